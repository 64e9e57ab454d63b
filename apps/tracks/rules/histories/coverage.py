"""Did each line listen while each cohort passed it?

The line's own detections cannot say when that was, since they stop when the line does. So a fish that it
did not hear is placed by where the fish was last known and by the time that others took from there.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache

from apps.tracks.rules.fieldwork import Fieldwork, FishRecord
from apps.tracks.rules.histories.listening import LineListening
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory
from smoltweb.common.text import natural

ENOUGH = 0.9

Tracked = list[tuple[FishRecord, FishHistory]]


def coverage_warnings(
    tracked: Tracked, fieldwork: Fieldwork, network: Network, listening: dict[str, LineListening]
) -> Iterator[str]:
    cohorts: dict[tuple[str, int], Tracked] = defaultdict(list)
    for fish, history in tracked:
        if not history.excluded:
            cohorts[fish.river, fish.release_year].append((fish, history))
    for line in network.lines:
        passage = _Passage(line, network, [each for _, each in tracked if line in each.arrivals])
        for river, year in sorted(cohorts, key=lambda cohort: (natural(cohort[0]), cohort[1])):
            en_route = [pair for pair in cohorts[river, year] if pair[0].release_site in passage.above]
            if all(
                line in each.not_listening or fieldwork.ruled_silent(line, fish) for fish, each in en_route
            ):
                continue
            times = [time for fish, history in en_route for time in passage.bounds(fish, history)]
            if times and (share := listening[line].share(min(times), max(times))) < ENOUGH:
                yield (
                    f"{line} listened for {int(share * 100)}% of the time in which the {year} fish of "
                    f"{river} passed (about {min(times):%Y-%m-%d} to {max(times):%Y-%m-%d}). Fish that "
                    "passed in gaps may look dead. Load any later download, or record a silent line for them."
                )


class _Passage:
    """When fish reached one line, or would have."""

    def __init__(self, line: str, network: Network, heard: list[FishHistory]) -> None:
        self.line = line
        self.above = network.above(line)
        self._below = set(network.below(line))
        self._same_route = self.above | self._below
        self._heard = heard
        self._usual_travel = cache(self._travel_times)

    def bounds(self, fish: FishRecord, history: FishHistory) -> tuple[datetime, ...]:
        """The earliest and latest likely times. Empty for a fish that tells nothing of them."""
        if self.line in history.arrivals:
            return (history.arrivals[self.line],)
        if not self._same_route.issuperset(history.heard):
            return ()
        place, earliest, later = fish.release_site, fish.release_time, None
        for line in history.heard:
            if line in self._below:
                later = history.arrivals[line]
                break
            if line != fish.release_site:
                place, earliest = line, history.arrivals[line]
        latest = max(earliest, later or fish.tag_end)
        if travel := self._usual_travel(place):
            return min(earliest + travel[0], latest), min(earliest + travel[1], latest)
        # A whole tag life is a poor guess, and is used only for a line that heard no fish at all.
        return (earliest, latest) if later or not self._heard else ()

    def _travel_times(self, place: str) -> tuple[timedelta, timedelta] | None:
        """The 10th and 90th percentiles, from the place to this line."""
        took = sorted(
            each.arrivals[self.line] - start
            for each in self._heard
            if (start := each.release_time if place == each.release_site else each.arrivals.get(place))
            and start <= each.arrivals[self.line]
        )
        return (took[len(took) // 10], took[-1 - len(took) // 10]) if took else None
