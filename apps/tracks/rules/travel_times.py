"""What a travel time is, for fits and the migration tables alike.

The clock stops at a fish's first detection at a line. It starts at release, or at the line above:

- `arrival`: at its first detection there (Chaput et al. 2019);
- `departure`: at the end of its last visit there that began before it was heard further down (after the
  Seymour River steelhead study).
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from apps.tracks.rules.tracks import Track
from smoltweb.common.times import from_microseconds, to_microseconds

CLOCK_STARTS = ARRIVAL, DEPARTURE = "arrival", "departure"


def with_onward_departures(histories: StudyHistories, tracks: Mapping[str, Track]) -> StudyHistories:
    """With the departures that start the clock, in place of each line's last detection.

    A fish that comes back, as on a flood tide, is timed from when it first went on. One that a line heard
    only after it had been further down has no departure from that line.
    """
    network = Network(histories.lines, histories.reaches)

    def onward(fish: FishHistory) -> FishHistory:
        departures = {}
        for visit in tracks[fish.fish_id].accepted if fish.heard else ():
            further = (fish.arrivals[line] for line in network.below(visit.line) if line in fish.arrivals)
            if visit.line in fish.heard and all(visit.first_us <= to_microseconds(time) for time in further):
                departures[visit.line] = min(from_microseconds(visit.last_us), fish.departures[visit.line])
        return replace(fish, departures=departures)

    return replace(histories, fish=tuple(map(onward, histories.fish)))


def timed(days: np.ndarray) -> np.ndarray:
    """Which fish count: all whose clock both started and stopped. The others' days are NaN.

    A time of zero or less counts as it is. Where lines hear the same water such times are the quickest
    fish's, so to drop them would lengthen the typical time and raise survival per day.
    """
    return np.isfinite(days)


def typical_days(days: np.ndarray, clock_start: str) -> np.ndarray:
    """The d of survival per day, S^(1/d), along the last axis: each source's own median or mean."""
    return np.mean(days, axis=-1) if clock_start == DEPARTURE else np.median(days, axis=-1)


def speeds(km: float, days: np.ndarray) -> np.ndarray:
    """In km a day. A time of zero or less has none."""
    return km / days[days > 0]
