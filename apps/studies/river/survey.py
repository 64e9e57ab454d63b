"""A study's river as its records have it, and what is wrong with it or missing from it."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

from django.db.models import Count

from apps.studies.models import Place, Reach, Study
from smoltweb.common.text import some_of


@dataclass(frozen=True)
class RiverSurvey:
    reaches: list[Reach]  # in the order of their making, so the first from a fork is its reference route
    places: list[Place]
    stations: dict[str | None, list[str]]  # by line
    released: dict[str, int]  # fish, by release site

    @cached_property
    def leaving(self) -> dict[str, list[Reach]]:
        by_start: dict[str, list[Reach]] = {}
        for reach in self.reaches:
            by_start.setdefault(reach.start.name, []).append(reach)
        return by_start

    @cached_property
    def reached(self) -> set[str]:
        return {reach.end.name for reach in self.reaches}

    @property
    def forks(self) -> list[list[Reach]]:
        return [routes for routes in self.leaving.values() if len(routes) > 1]

    @cached_property
    def references(self) -> list[Reach]:
        return [routes[0] for routes in self.forks]

    @cached_property
    def depths(self) -> dict[str, int]:
        """For each place on a reach, the most reaches that lie above it."""
        above: dict[str, list[str]] = defaultdict(list)
        for reach in self.reaches:
            above[reach.end.name].append(reach.start.name)
        depths: dict[str, int] = {}
        for name in TopologicalSorter(above).static_order():
            depths[name] = max((depths[each] + 1 for each in above[name]), default=0)
        return depths

    @property
    def reaches_downstream(self) -> list[Reach]:
        """A later year's may lie above the first year's. A fork's routes keep their order."""
        return sorted(self.reaches, key=lambda reach: self.depths[reach.start.name])

    @property
    def lines_downstream(self) -> list[Place]:
        lines = (place for place in self.places if place.is_line)
        return sorted(lines, key=lambda line: self.depths.get(line.name, len(self.depths)))


def survey_river(study: Study) -> RiverSurvey:
    stations: dict[str | None, list[str]] = defaultdict(list)
    for line, station in study.stations.order_by("name").values_list("line__name", "name"):
        stations[line].append(station)
    groups = study.release_groups.order_by().values_list("release_site__name").annotate(count=Count("fish"))
    return RiverSurvey(
        reaches=list(study.reaches.select_related("start", "end").order_by("pk")),
        places=list(study.places.all()),
        stations=dict(stations),
        released=dict(groups),
    )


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
