from typing import cast

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.models import User
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study
from apps.survival.forms import SeasonForm
from apps.survival.models import Season
from apps.survival.results.headline import headline_of
from apps.survival.results.outlook import outlook_table, still_to_come
from apps.survival.season.choosing import choose_model, current_fit, fits_of, season_of, why_no_answer
from apps.survival.season.provisional import provisional_reason
from apps.survival.season.refitting import waiting_for
from smoltweb.common.errors import Refusal

RECENT = 10


@study_page()
def season_detail(request: HttpRequest, study: Study) -> HttpResponse:
    season = season_of(study)
    return _page(request, study, season, SeasonForm(instance=season))


@study_page(Role.ANALYST)
@require_POST
def season_settings(request: HttpRequest, study: Study) -> HttpResponse:
    if not (season := season_of(study)):
        raise Http404
    form = SeasonForm(request.POST, instance=season)
    if not form.is_valid():
        return _page(request, study, season_of(study), form)
    season.save(update_fields=SeasonForm.Meta.fields)  # a worker may have moved `answered` on
    messages.success(request, "Saved.")
    return redirect("study-season", study.slug)


@study_page(Role.ANALYST)
@require_POST
def season_choose(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits, pk=pk)
    try:
        choose_model(fit, cast(User, request.user))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(fit)
    messages.success(request, "The dashboard and the report now follow this model.")
    return redirect("study-season", study.slug)


def _page(request: HttpRequest, study: Study, season: Season | None, form: SeasonForm) -> HttpResponse:
    fit = current_fit(study)
    context = {
        "study": study,
        "season": season,
        "form": form,
        "fit": fit,
        "no_answer": "" if fit else why_no_answer(study),
        "provisional": provisional_reason(fit) if fit else "",
        "headline": headline_of(fit.result) if fit else None,
        "outlook": outlook_table(still_to_come(fit.result)) if fit else None,
        "waiting": waiting_for(season) if season else "",
        "fits": fits_of(study, season)[:RECENT] if season else [],
        "may_fit": may(request.user, study, Role.ANALYST),
    }
    return render(request, "survival/season.html", context)
