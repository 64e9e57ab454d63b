"""When each line listened, and which downloads are still to come."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from apps.tracks.rules.fieldwork import DeploymentRecord, Fieldwork, OutageRecord

Period = tuple[datetime, datetime]


class LineListening:
    """A line listens whenever any of its receivers does."""

    def __init__(self, deployments: list[DeploymentRecord], periods: Iterable[Period]) -> None:
        self.unfinished = [each for each in deployments if each.has_more_to_tell]
        self._downloaded = [(each.start, until) for each in deployments if (until := each.listened_until)]
        self.periods: list[Period] = []
        for start, end in sorted(periods):
            if self.periods and start <= self.periods[-1][1]:
                self.periods[-1] = self.periods[-1][0], max(end, self.periods[-1][1])
            else:
                self.periods.append((start, end))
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
        """Whether a download is still to come for this time, which runs on past the line's latest one."""
        return any(each.overlaps(start, end) for each in self.unfinished) and not any(
            since < end <= until for since, until in self._downloaded
        )


def listening_by_line(fieldwork: Fieldwork, lines: Iterable[str]) -> dict[str, LineListening]:
    outages: dict[str, list[OutageRecord]] = defaultdict(list)
    for outage in sorted(fieldwork.outages, key=lambda outage: outage.start):
        outages[outage.receiver].append(outage)
    deployments: dict[str | None, list[DeploymentRecord]] = defaultdict(list)
    periods: dict[str | None, list[Period]] = defaultdict(list)
    for deployment in fieldwork.deployments:
        deployments[deployment.line].append(deployment)
        periods[deployment.line] += _periods(deployment, outages[deployment.receiver])
    return {line: LineListening(deployments[line], periods[line]) for line in lines}


def _periods(deployment: DeploymentRecord, outages: list[OutageRecord]) -> Iterator[Period]:
    start, end = deployment.start, deployment.listened_until
    if end is None:
        return
    for outage in outages:
        if start < (stop := min(outage.start, end)):
            yield start, stop
        start = max(start, outage.end)
    if start < end:
        yield start, end
