from datetime import datetime
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from apps.accounts.models import User
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study
from apps.studies.tagging import mark_predators
from apps.studies.times import read_time
from apps.tracks.predation import analysing
from apps.tracks.predation.formatting import shown, study_options
from smoltweb.common.errors import Refusal


@require_safe
@study_page()
def page(request: HttpRequest, study: Study) -> HttpResponse:
    return _page(request, study)


def _page(request: HttpRequest, study: Study, refusal: str = "") -> HttpResponse:
    named, remembered = analysing.named_lines(study, request.GET), analysing.remembered_lines(study)
    context: dict[str, Any] = {
        "study": study,
        "query": request.GET.urlencode(),
        "named": named,
        "is_remembered": all(set(named[part]) == set(remembered[part]) for part in named),
        "may_decide": may(request.user, study, Role.ANALYST),
        "river": request.GET.get("river"),
        "year": request.GET.get("year"),
        **study_options(study),
    }
    try:
        analysis = analysing.study_predation(study, request.GET)
    except Refusal as error:
        refusal = str(error)
    else:
        context |= shown(analysis, study, request.POST, request.POST.getlist("fish"))
        context |= {"river": analysis.choices.river, "year": str(analysis.choices.year)}
    status = 400 if refusal and (request.GET or request.POST) else 200
    return render(request, "tracks/predation/page.html", context | {"refusal": refusal}, status=status)


def _back(request: HttpRequest, study: Study) -> HttpResponse:
    return redirect(reverse("predation", args=[study.slug], query=request.GET))


@require_POST
@study_page(Role.ANALYST)
def confirm(request: HttpRequest, study: Study) -> HttpResponse:
    assert isinstance(request.user, User)
    try:
        times = _times(request, study)
        analysing.confirm(study, request.user, analysing.study_predation(study, request.GET), times)
    except Refusal as refusal:
        return _page(request, study, f"{refusal} Nothing was confirmed.")
    messages.success(request, f"{len(times):,} fish confirmed as eaten.")
    return _back(request, study)


def _times(request: HttpRequest, study: Study) -> dict[str, datetime]:
    times = {}
    for fish_id in request.POST.getlist("fish"):
        try:
            times[fish_id] = read_time(request.POST.get(f"time-{fish_id}", ""), study.zone)
        except ValidationError as error:
            raise Refusal(f"Fish {fish_id}: {error.messages[0]}") from error
    if not times:
        raise Refusal("Tick the fish to confirm.")
    return times


@require_POST
@study_page(Role.ANALYST)
def remember(request: HttpRequest, study: Study) -> HttpResponse:
    try:
        analysing.remember_lines(study, **analysing.named_lines(study, request.GET))
    except Refusal as refusal:
        return _page(request, study, str(refusal))
    messages.success(request, "The analysis will open with these grounds and this side branch.")
    return _back(request, study)


@require_POST
@study_page(Role.ANALYST)
def mark_species(request: HttpRequest, study: Study) -> HttpResponse:
    is_predator = "mark" in request.POST
    species = request.POST.get("mark" if is_predator else "unmark")
    if not species or species not in set(study.fish.values_list("species", flat=True)):
        return _page(request, study, "No fish of this study is of that species. Choose one from the list.")
    changed = mark_predators(study.fish.filter(species=species), is_predator)
    now = "predators, and in no new survival fit" if is_predator else "no longer predators"
    messages.success(request, f"{changed:,} fish of the species {species} are {now}.")
    return _back(request, study)
