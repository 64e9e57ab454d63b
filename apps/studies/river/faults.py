"""What is wrong with a river, or missing from it."""

from dataclasses import dataclass

from apps.studies.river.survey import RiverSurvey
from smoltweb.common.text import some_of


@dataclass(frozen=True)
class Fault:
    title: str
    names: list[str]
    remedy: str
    is_serious: bool = True

    @property
    def named(self) -> str:
        return some_of(self.names)


def faults_of(river: RiverSurvey) -> list[Fault]:
    lines = [place.name for place in river.places if place.is_line]
    sites = [place.name for place in river.places if place.is_release_site]
    tops = [name for name in river.leaving if name not in river.reached and name not in sites]
    faults = [
        Fault(
            "No reach leaves these release sites",
            [name for name in sites if river.released.get(name) and name not in river.leaving],
            "Add a reach from each to the first line below it.",
        ),
        Fault(
            "No reach joins these lines to the river",
            [name for name in lines if name not in river.reached and name not in river.leaving],
            "Add the reaches to and from each.",
        ),
        Fault(
            "No reach leads to these lines",
            [name for name in tops if name in lines],
            "If fish can come down to one, add a reach to it from the line or release site above.",
        ),
        Fault(
            "Reaches start at these places, where no fish was released",
            [name for name in tops if name not in lines and river.released],
            "If one is a release site under another spelling, correct its reach.",
        ),
        Fault(
            "These lines have no station",
            [name for name in lines if name in river.reached and name not in river.stations],
            "Name them in the line column of a stations sheet, or check their spelling.",
        ),
        Fault(
            "These stations are on no line",
            river.stations.get(None, []),
            "What is heard there is not used until a stations sheet gives each its line.",
        ),
        Fault(
            "These reaches have no length",
            [str(reach) for reach in river.reaches if not reach.km],
            "Survival per km needs it; survival by reach does not.",
            is_serious=False,
        ),
    ]
    return [fault for fault in faults if fault.names]
