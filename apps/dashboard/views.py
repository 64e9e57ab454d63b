from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from apps.dashboard.board import Dashboard
from apps.dashboard.figures.map import tiles_fault
from apps.dashboard.health.checks import study_health
from apps.dashboard.overview import Overview, record_links, study_overview
from apps.dashboard.panels.counting import rivers_for_mark
from apps.dashboard.starting import starting_state
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study


@study_page()
def study_detail(request: HttpRequest, study: Study) -> HttpResponse:
    overview = study_overview(study)
    context = _board_context(request, study, overview) | {
        "start": None if overview.is_ready else starting_state(study, overview, request.user),
        "records": record_links(study),
    }
    return render(request, "dashboard/study_detail.html", context)


def _board_context(request: HttpRequest, study: Study, overview: Overview) -> dict[str, Any]:
    return {
        "study": study,
        "overview": overview,
        "board": Dashboard(study, request.GET),
        "rivers_for_mark": rivers_for_mark(study),
        "tiles_fault": tiles_fault(),
        "may_upload": may(request.user, study, Role.CREW),
        "may_fit": may(request.user, study, Role.ANALYST),
    }


@study_page()
def health(request: HttpRequest, study: Study) -> HttpResponse:
    context = {
        "study": study,
        "health": study_health(study),
        "may_upload": may(request.user, study, Role.CREW),
    }
    return render(request, "dashboard/health.html", context)


@study_page()
def starting_progress(request: HttpRequest, study: Study) -> HttpResponse:
    """The parts of the page that change as files load."""
    overview = study_overview(study)
    start = starting_state(study, overview, request.user)
    context = _board_context(request, study, overview) | {"start": start}
    return render(request, "dashboard/starting/refresh.html", context)
