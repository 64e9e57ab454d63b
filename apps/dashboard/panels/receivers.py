"""Which receivers are in the water, and how far their downloads reach."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime

from apps.tracks.rules.fieldwork import DeploymentRecord, Fieldwork, FishRecord, OutageRecord
from apps.tracks.rules.network import Network

IN_WATER, OWED, LOST, OUT, PLANNED = "in_water", "owed", "lost", "out", "planned"


@dataclass(frozen=True)
class Deployments:
    """Of one line, or of all. A receiver that went in each spring counts once for each."""

    line: str | None
    in_water: int
    in_outage: int  # of those in the water
    never_downloaded: int  # likewise
    owed: int  # recovered, with no download or with a silence that none explains
    lost: int
    out: int  # recovered and downloaded
    planned: int
    downloads_reach: datetime | None  # the earliest of those in the water; with none there, the latest


@dataclass(frozen=True)
class Listening:
    total: Deployments
    lines: list[Deployments]
    owed: list[str]  # each by its station and receiver


def deployments_for(fish: list[FishRecord], fieldwork: Fieldwork, network: Network) -> list[DeploymentRecord]:
    """Those on the way of any of these fish while its tag lived."""
    seasons: dict[tuple[str, int], tuple[datetime, datetime]] = {}
    for each in fish:
        key = each.release_site, each.release_year
        start, end = seasons.get(key, (each.release_time, each.tag_end))
        seasons[key] = min(start, each.release_time), max(end, each.tag_end)
    return [
        each
        for each in fieldwork.deployments
        if any(
            each.overlaps(*season) and each.line in network.way_from(site)
            for (site, _), season in seasons.items()
        )
    ]


def state_of(deployment: DeploymentRecord, now: datetime) -> str:
    if deployment.lost:
        return LOST
    if deployment.start > now:
        return PLANNED
    if deployment.end is None or deployment.end > now:
        return IN_WATER
    return OWED if deployment.has_more_to_tell or deployment.silences else OUT


def listening(
    deployments: list[DeploymentRecord], outages: list[OutageRecord], order: list[str], now: datetime
) -> Listening:
    deaf = {each.receiver for each in outages if each.start <= now < each.end}
    by_line: dict[str | None, list[DeploymentRecord]] = defaultdict(list)
    for each in deployments:
        by_line[each.line].append(each)
    lines = [line for line in dict.fromkeys([*order, *by_line]) if line in by_line]
    return Listening(
        total=_summed(None, deployments, deaf, now),
        lines=[_summed(line, by_line[line], deaf, now) for line in lines],
        owed=[each.name for each in deployments if each.silences or state_of(each, now) == OWED],
    )


def _summed(
    line: str | None, deployments: list[DeploymentRecord], deaf: set[str], now: datetime
) -> Deployments:
    states = Counter(state_of(each, now) for each in deployments)
    wet = [each for each in deployments if state_of(each, now) == IN_WATER]
    if wet:  # not `listened_until`, which would take a recovery planned for next month as done
        reach = min((each.latest_download for each in wet if each.latest_download), default=None)
    else:
        reach = max((each.listened_until for each in deployments if each.listened_until), default=None)
    return Deployments(
        line,
        in_outage=sum(each.receiver in deaf for each in wet),
        never_downloaded=sum(not each.latest_download for each in wet),
        downloads_reach=reach,
        **{state: states[state] for state in (IN_WATER, OWED, LOST, OUT, PLANNED)},
    )
