"""A study's river as its records have it, which may be unfinished."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Count

from apps.studies.models import Place, Reach, Study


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
