import json
from typing import cast

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.models import User
from apps.jobs.views import progress_reply
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study
from apps.survival.forms import FitSetForm
from apps.survival.results.page import paged
from apps.survival.sensitivity.creating import LABELS, start_fit_set
from apps.survival.sensitivity.side_by_side import cautions, side_by_side, tables
from smoltweb.common.errors import Refusal

MOST_LISTED, OPEN_UP_TO_ROWS = 50, 24


@study_page()
def fit_set_list(request: HttpRequest, study: Study) -> HttpResponse:
    context = {
        "study": study,
        "fit_sets": study.fit_sets.select_related("created_by")[:MOST_LISTED],
        "form": FitSetForm(study),
        "may_fit": may(request.user, study, Role.ANALYST),
    }
    return render(request, "survival/fit_set_list.html", context)


@study_page(Role.ANALYST)
@require_POST
def fit_set_new(request: HttpRequest, study: Study) -> HttpResponse:
    form = FitSetForm(study, request.POST)
    try:
        if not form.is_valid():
            raise Refusal("Choose a view, and the default model or a fit of this study's own fish.")
        fit, user = form.cleaned_data["fit"], cast(User, request.user)
        return redirect(start_fit_set(study, form.cleaned_data["across"], fit.spec if fit else {}, user))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect("survival-views", study.slug)


@study_page(Role.ANALYST)
@require_POST
def fit_set_again(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    old = get_object_or_404(study.fit_sets, pk=pk)
    try:
        return redirect(start_fit_set(study, old.across, old.spec, cast(User, request.user), old.name))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(old)


@study_page()
def fit_set_detail(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit_set = get_object_or_404(study.fit_sets, pk=pk)
    if reply := progress_reply(request, fit_set.job):
        return reply
    rows = [] if fit_set.job.is_active else side_by_side(fit_set)
    first = {member.fit_id: member.way for member in reversed(fit_set.ways)}
    context = {
        "study": study,
        "fit_set": fit_set,
        "job": fit_set.job,
        "ways": [
            (LABELS[each.way], each, "" if first[each.fit_id] == each.way else LABELS[first[each.fit_id]])
            for each in fit_set.ways
        ],
        "tables": [
            paged(
                each, f"ways-{order}", request.GET, is_open=order == 1 and len(each.rows) <= OPEN_UP_TO_ROWS
            )
            for order, each in enumerate(tables(fit_set, rows), start=1)
        ],
        "cautions": cautions(fit_set, rows),
        "fit_warnings": list(
            dict.fromkeys(text for fit in fit_set.fits if fit.result for text in fit.result["warnings"])
        ),
        "spec": json.dumps(fit_set.spec, indent=2, ensure_ascii=False),
        "may_fit": may(request.user, study, Role.ANALYST),
    }
    return render(request, "survival/fit_set_detail.html", context)
