"""When each line listened, and which downloads are still to come."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from apps.tracks.rules.fieldwork import DeploymentRecord, Fieldwork, OutageRecord, Silence
from apps.tracks.rules.records import SpellRecord

Period = tuple[datetime, datetime]


class LineListening:
    """A line listens whenever any of its receivers does."""

    def __init__(self, deployments: list[DeploymentRecord], by_station: dict[str, list[Period]]) -> None:
        self.unfinished = [each for each in deployments if each.has_more_to_tell]
        self.silences = [(each, silence) for each in deployments for silence in each.silences]
        self._downloaded = [(each.start, until) for each in deployments if (until := each.listened_until)]
        self._of_stations = [period for own in by_station.values() for period in _joined(own)]
        self.periods = _joined(self._of_stations)
        self._ends = [end for _, end in self.periods]

    def listened(self, start: datetime, end: datetime) -> bool:
        index = bisect_right(self._ends, start)
        return index < len(self.periods) and self.periods[index][0] < end

    def share(self, start: datetime, end: datetime) -> float:
        """The share of this time in which the line listened."""
        if start == end:
            return float(any(first <= start <= last for first, last in self.periods))
        overlaps = (min(end, last) - max(start, first) for first, last in self.periods)
        return sum((each for each in overlaps if each > timedelta()), timedelta()) / (end - start)

    def awaits_download(self, start: datetime, end: datetime) -> bool:
        """Whether one is owed for a silence in this time, or is to come and would reach further into it."""
        if any(silence.start < end and start < silence.end for _, silence in self.silences):
            return True
        return any(each.overlaps(start, end) for each in self.unfinished) and not any(
            since < end <= until for since, until in self._downloaded
        )

    def spells(self, start: datetime, end: datetime) -> tuple[SpellRecord, ...]:
        """Within this time. Two receivers on one mooring hear the same water, so stations are counted."""
        return summed(
            SpellRecord(max(first, start), min(last, end), 1)
            for first, last in self._of_stations
            if first < end and start < last
        )

    def awaited_from(self, start: datetime, end: datetime) -> datetime | None:
        """The earliest moment in this time for which a download is still to come."""
        owed = [each.listened_until or each.start for each in self.unfinished if each.overlaps(start, end)]
        owed += [silence.start for _, silence in self.silences if start < silence.end]
        return min((max(start, time) for time in owed if time < end), default=None)


def summed(overlapping: Iterable[SpellRecord]) -> tuple[SpellRecord, ...]:
    """In order and without overlap."""
    changes: Counter[datetime] = Counter()
    for spell in overlapping:
        changes[spell.start] += spell.stations
        changes[spell.end] -= spell.stations
    spells, stations = [], 0
    for first, last in pairwise(sorted(time for time, change in changes.items() if change)):
        if stations := stations + changes[first]:
            spells.append(SpellRecord(first, last, stations))
    return tuple(spells)


def _joined(periods: Iterable[Period]) -> list[Period]:
    joined: list[Period] = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def listening_by_line(fieldwork: Fieldwork, lines: Iterable[str]) -> dict[str, LineListening]:
    outages: dict[str, list[OutageRecord]] = defaultdict(list)
    for outage in fieldwork.outages:
        outages[outage.receiver].append(outage)
    deployments: dict[str | None, list[DeploymentRecord]] = defaultdict(list)
    periods: dict[str | None, dict[str, list[Period]]] = defaultdict(lambda: defaultdict(list))
    for deployment in fieldwork.deployments:
        deployments[deployment.line].append(deployment)
        periods[deployment.line][deployment.station] += _periods(deployment, outages[deployment.receiver])
    return {line: LineListening(deployments[line], periods[line]) for line in lines}


def _periods(deployment: DeploymentRecord, outages: list[OutageRecord]) -> Iterator[Period]:
    start, end = deployment.start, deployment.listened_until
    if end is None:
        return
    gaps: list[OutageRecord | Silence] = [*outages, *deployment.silences]
    for gap in sorted(gaps, key=lambda gap: gap.start):
        if start < (stop := min(gap.start, end)):
            yield start, stop
        start = max(start, gap.end)
    if start < end:
        yield start, end
