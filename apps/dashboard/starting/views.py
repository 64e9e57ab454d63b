from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from apps.dashboard.overview import Overview, study_overview
from apps.dashboard.starting.steps import needs_of
from apps.studies.access import Visitor, may
from apps.studies.decorators import study_page
from apps.studies.models import Role, Study
from apps.studies.river.faults import faults_of
from apps.studies.river.survey import survey_river


def state_of(study: Study, overview: Overview, user: Visitor) -> dict[str, Any]:
    river = survey_river(study)
    return {
        "needs": needs_of(overview),
        "may_upload": may(user, study, Role.CREW),
        "has_reaches": bool(river.reaches),
        "faults": faults_of(river),
    }


@study_page()
def starting_progress(request: HttpRequest, study: Study) -> HttpResponse:
    """The parts of the page that change as files load."""
    overview = study_overview(study)
    context = {"study": study, "overview": overview, "start": state_of(study, overview, request.user)}
    return render(request, "dashboard/starting/progress.html", context)
