"""All that the dashboard takes from a study's records, worked out once for each revision."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from django.core.cache import cache

from apps.dashboard.overview import CACHE_SECONDS
from apps.dashboard.panels.arrivals import Season, seasons
from apps.dashboard.panels.course import course
from apps.dashboard.panels.filters import LABELS, Cohort, Filters
from apps.dashboard.panels.heard import RiverCount, river_counts
from apps.dashboard.panels.places import Spot, spots
from apps.dashboard.panels.receivers import deployments_for
from apps.studies.models import Study
from apps.tracks.passages.histories import study_histories, study_snapshot
from apps.tracks.rules.fieldwork import DeploymentRecord, OutageRecord
from apps.tracks.rules.histories.sheet import NoChain, chain
from apps.tracks.rules.histories.tally import released_fish
from apps.tracks.rules.network import Network
from smoltweb.queries.sharing import shared

T = TypeVar("T")


@dataclass(frozen=True)
class Counted:
    """Of the fish that the filters keep."""

    fish: int
    held_visits: int
    lines: list[str]
    links: list[tuple[str, str]]
    rivers: list[RiverCount]
    seasons: list[Season]
    spots: list[Spot]
    deployments: list[DeploymentRecord]
    outages: list[OutageRecord]


def remembered(name: str, version: object, work_out: Callable[[], T], revision: int | None = None) -> T:
    """Until the version changes. With a revision, readers share work done for that one or a later one."""
    key = f"dashboard:{hashlib.sha256(name.encode()).hexdigest()}"  # a name can hold users' words

    def keep() -> T:
        cache.set(key, (version, found := work_out()), CACHE_SECONDS)
        return found

    if (known := cache.get(key)) and known[0] == version:
        return known[1]
    return keep() if revision is None else shared(key, revision, keep)


def _of_study(study: Study, name: str, work_out: Callable[[], T]) -> T:
    return remembered(f"{study.pk}:{name}", study.revision, work_out, study.revision)


def study_cohorts(study: Study) -> list[Cohort]:
    def work_out() -> list[Cohort]:
        fish = released_fish(study_histories(study))
        distinct = {tuple(str(each.covariates[name]) for name in LABELS) for each in fish}
        return [dict(zip(LABELS, values, strict=True)) for values in distinct]

    return _of_study(study, "cohorts", work_out)


def rivers_for_mark(study: Study) -> list[str]:
    """Those whose histories can be written as an .inp file."""

    def can_be_written(river: str) -> bool:
        histories = study_histories(study)
        fish = [each for each in histories.fish if each.covariates["river"] == river and not each.excluded]
        try:
            chain(Network(histories.lines, histories.reaches), fish)
        except NoChain:
            return False
        return True

    def work_out() -> list[str]:
        return list(filter(can_be_written, {each["river"] for each in study_cohorts(study)}))

    return _of_study(study, "mark", work_out)


def counted(study: Study, filters: Filters) -> Counted:
    return _of_study(study, f"counted:{filters.query}", lambda: _count(study, filters))


def _count(study: Study, filters: Filters) -> Counted:
    snapshot = study_snapshot(study)
    histories, fieldwork = snapshot.histories, snapshot.fieldwork
    network = Network(histories.lines, histories.reaches)
    fish = [each for each in released_fish(histories) if filters.keeps(each.covariates)]
    fitted = [each for each in fish if not each.excluded]
    lines = list(course(network, (each.release_site for each in fish)))
    if filters:
        records = [snapshot.tracks[each.fish_id].fish for each in fish]
        deployments = deployments_for(records, fieldwork, network)
    else:
        lines, deployments = list(dict.fromkeys([*lines, *network.lines])), fieldwork.deployments
    rivers = river_counts(histories, fish, network)
    return Counted(
        fish=len(fish),
        held_visits=sum(len(fieldwork.held.get(each.fish_id, ())) for each in fitted),
        lines=lines,
        links=[(each.start, each.end) for each in network.reaches],
        rivers=rivers,
        seasons=seasons(study, fitted, lines),
        spots=spots(study, fish, rivers, lines, {each.station for each in deployments} if filters else None),
        deployments=deployments,
        outages=fieldwork.outages,
    )
