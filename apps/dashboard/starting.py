"""What a study needs before it can be fitted, in the order in which a crew usually has it."""

from dataclasses import dataclass
from typing import Any

from apps.dashboard.overview import Overview
from apps.studies.access import Visitor, may
from apps.studies.models import Role, Study
from apps.studies.river.survey import faults_of, survey_river

ABOUT = {
    "Fish": "One row for each tagged fish: its tag, and where and when it was released.",
    "Reaches": "Which release site or line leads to which line, going downstream.",
    "Stations": "The listening places, and the line that each belongs to.",
    "Deployments": "Which receiver was at which station, and when.",
    "Detections": "The receivers’ downloads, as their software exports them.",
}


@dataclass(frozen=True)
class Need:
    name: str
    about: str
    done: bool
    is_next: bool

    @property
    def sheet(self) -> str:
        return self.name.lower()


def needs_of(overview: Overview) -> list[Need]:
    first = next((step for step in overview.steps if not step.done), None)
    return [Need(step.name, ABOUT[step.name], step.done, step is first) for step in overview.steps]


def starting_state(study: Study, overview: Overview, user: Visitor) -> dict[str, Any]:
    river = survey_river(study)
    return {
        "needs": needs_of(overview),
        "may_upload": may(user, study, Role.CREW),
        "has_reaches": bool(river.reaches),
        "faults": faults_of(river),
    }
