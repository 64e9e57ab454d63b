"""How often one code is heard once at a line, for each day: because its fish came, or falsely.

Both rates are estimated from one year's arrivals. A lone hit counts towards each by the chance that it is of
that kind, and is left out of the rates by which it is itself judged.
"""

from dataclasses import dataclass

import numpy as np

from apps.tracks.rules.screening.arrivals import Arrivals
from smoltweb.common.times import DAY_US

FEWEST_TRAVEL_TIMES = 5  # for percentiles that mean something
# Travel times are smoothed on this grid of log(days + SHORTEST_DAYS).
SHORTEST_DAYS, STEP = 0.01, 0.1
GRID = np.log(SHORTEST_DAYS) + STEP * np.arange(120)
LEAST_BANDWIDTH, LEAST_SPREAD = 0.15, 0.4
OTHER_WAY = 0.1  # fish supposed to turn back or change branch between two lines, where none is seen to
SUPPOSED_FISH = 4  # with travel times like the others', beside one whose time is twice as uncertain
LEAST_LONE_SHARE = 0.03  # of real passages, however few lone hits a line has had
# Before any evidence, as if so many false hits had been found among so many more fish.
PRIOR_HITS, PRIOR_FISH = 1.0, 50
MOST_DAYS = 1000  # of a year's calendar; a later hit is taken to fall on its last day


@dataclass(frozen=True)
class Legs:
    """How the fish came to each row, by the rows that are believed so far."""

    is_believed: np.ndarray
    start: np.ndarray  # the row at which the fish was last known
    first: np.ndarray  # by fish and place, the first row that is believed
    is_new: np.ndarray  # it is no release, and the fish had not yet been known at that line

    @classmethod
    def of(cls, arrivals: Arrivals, is_believed: np.ndarray, places: int) -> "Legs":
        first, rows = arrivals.first_rows(is_believed, places), np.arange(len(is_believed))
        at_line = first[arrivals.fish, arrivals.place]
        return cls(
            at_line == rows, arrivals.latest(at_line == rows), first, (at_line >= rows) & ~arrivals.is_release
        )


class RealRate:
    """Of one river's fish: the hazard of being next heard at a line, by a lone hit, so long after the last.

    That is the number of fish that went from the one place to the other unheard, times the share of passages
    that are lone hits, times the density of the travel time, over the fish that had not been heard by then.
    """

    def __init__(self, arrivals: Arrivals, legs: Legs, fish: np.ndarray, is_below: np.ndarray) -> None:
        """`fish` are the river's, in order. `is_below[a, b]` says that place b lies below place a."""
        self._arrivals, self._legs, self._is_below = arrivals, legs, is_below
        self._first = legs.first[fish]
        self._is_known = self._first < len(arrivals.fish)

    def travel_days(self, start: int, end: int) -> np.ndarray:
        """Of the fish that were known at both, whether or not they were heard in between."""
        both = self._is_known[:, end] & (self._first[:, start] < self._first[:, end])
        return self._arrivals.days(self._first[both, end], self._first[both, start])

    def at(self, hits: np.ndarray) -> np.ndarray:
        arrivals, legs, places = self._arrivals, self._legs, len(self._is_below)
        came = self._first[self._is_known]
        came = came[~arrivals.is_release[came]]
        came_from, came_to = arrivals.place[legs.start[came]], arrivals.place[came]
        went = np.bincount(came_from * places + came_to, minlength=places**2).reshape(places, places)
        start, end, own = arrivals.place[legs.start[hits]], arrivals.place[hits], legs.is_believed[hits]

        lone = np.bincount(came_to, arrivals.is_lone[came], places)
        anywhere = (lone.sum() - own + 1) / (len(came) - own + 2)
        share = (lone[end] - own + 3 * anywhere) / (went.sum(axis=0)[end] - own + 3)
        # Among few fish, a leg that skips lines may by chance have been taken by none.
        others = np.maximum(went[start, end] - own, self._expected(went)[start, end])
        rate = others * np.maximum(share, LEAST_LONE_SHARE)

        days, came_days = arrivals.days(hits, legs.start[hits]), arrivals.days(came, legs.start[came])
        for place in np.unique(start):
            here = start == place
            gone = np.searchsorted(np.sort(came_days[came_from == place]), days[here])
            rate[here] /= np.maximum(self._is_known[:, place].sum() - gone, 1)
            for line in np.unique(end[here]):
                these = here & (end == line)
                rate[these] *= _density(self.travel_days(place, line), days[these], own[these])
        return rate

    def _expected(self, went: np.ndarray) -> np.ndarray:
        """The fish that would take each leg, if each line missed its share of them independently."""
        below = self._is_below.astype(float)
        skipped, heard = ((went @ below.T) * below).sum(axis=0), went.sum(axis=0)
        missed = (skipped + 1) / (skipped + heard + 2)
        released = np.bincount(self._arrivals.place[self._first.min(axis=1)], minlength=len(went))
        known = (released + (1 - missed) * (released @ below)) / released.sum()
        unheard = np.exp((below * np.log(missed)) @ below)
        return np.where(self._is_below, known[:, None] * unheard * (heard + 1), OTHER_WAY)


def _density(sample: np.ndarray, days: np.ndarray, is_in_sample: np.ndarray) -> np.ndarray:
    """A kernel estimate on the log scale, for each day. Supposed fish fill its gaps and tails."""
    logs, at = np.log(sample + SHORTEST_DAYS), _on_grid(days)
    if len(sample) < FEWEST_TRAVEL_TIMES:
        middle, spread = (np.median(logs), 1.0) if len(sample) > 1 else (GRID[at], 3.0)
    else:
        low, middle, high = np.sort(logs)[[len(logs) // 4, len(logs) // 2, 3 * len(logs) // 4]]
        spread = (high - low) / 1.35
    bandwidth = max(LEAST_BANDWIDTH, spread * max(len(sample), 1) ** -0.2)
    kernel = np.exp(-0.5 * (STEP * np.arange(1 - len(GRID), len(GRID)) / bandwidth) ** 2)
    kernel /= kernel.sum() * STEP
    others = np.convolve(np.bincount(_on_grid(sample), minlength=len(GRID)), kernel, "valid")[at]
    others = np.maximum(others - is_in_sample * kernel.max(), 0)
    scale = max(spread, LEAST_SPREAD)
    supposed = SUPPOSED_FISH * _student(GRID[at] - middle, scale) + _student(GRID[at] - middle, 2 * scale)
    return (others + supposed) / (len(sample) - is_in_sample + SUPPOSED_FISH + 1) / (days + SHORTEST_DAYS)


def _student(distance: np.ndarray, scale: float) -> np.ndarray:
    """The density of Student's t with three degrees of freedom."""
    scale *= np.sqrt(3)
    return 2 / (np.pi * scale * (1 + (distance / scale) ** 2) ** 2)


def _on_grid(days: np.ndarray) -> np.ndarray:
    return np.minimum(np.rint(np.log1p(days / SHORTEST_DAYS) / STEP).astype(int), len(GRID) - 1)


class FalseRate:
    """A sum of three spreads over the calendar: even throughout, even over the run, and as the line is busy.

    Each line has its own number of false hits of each kind, drawn towards the mean of all the lines.
    """

    def __init__(self, arrivals: Arrivals, legs: Legs, hits: np.ndarray, is_below: np.ndarray) -> None:
        places, start_us = len(is_below), arrivals.time_us.min() // DAY_US * DAY_US
        day = np.minimum((arrivals.time_us - start_us) // DAY_US, MOST_DAYS)
        days, came = day.max() + 1, legs.is_believed & ~arrivals.is_release
        spreads = np.ones((3, places, days))
        spreads[1, :, int(np.percentile(day[legs.is_believed], 98)) + 1 :] = 0
        busy = np.bincount(arrivals.place[came] * days + day[came], minlength=places * days)
        busy = np.pad(busy.reshape(places, days), [(0, 0), (1, 1)])
        spreads[2] = busy[:, :-2] + 2 * busy[:, 1:-1] + busy[:, 2:] + 4 / days
        sums = spreads.sum(axis=2)
        spreads /= sums[..., None]

        # A code is exposed at a line from its release until its fish is known to be there.
        releases = np.flatnonzero(arrivals.is_release)
        on_way = is_below[arrivals.place[releases]]
        fish, line = np.nonzero(on_way)
        until = np.append(day, days)[legs.first[fish, line]]
        changes = np.bincount(line * (days + 1) + day[releases[fish]], minlength=places * (days + 1))
        changes -= np.bincount(line * (days + 1) + until, minlength=places * (days + 1))
        exposed = changes.reshape(places, days + 1).cumsum(axis=1)[:, :-1]
        self._exposure = (spreads * exposed).sum(axis=2)
        self._total = self._exposure.sum(axis=1, keepdims=True) + PRIOR_FISH * on_way.any(axis=0).sum()
        self._line = arrivals.place[hits]
        self._spread = spreads[:, self._line, day[hits]]
        self._spread[2] -= 2 * legs.is_believed[hits] / sums[2, self._line]  # it does not collide with itself

    def at(self, chances: np.ndarray) -> np.ndarray:
        """By spread and hit, from the chance that each hit is a false one of each spread."""
        found = np.array([np.bincount(self._line, each)[self._line] for each in chances]) - chances
        mean = (chances.sum(axis=1, keepdims=True) - chances + PRIOR_HITS / 3) / self._total
        return self._spread * (found + 1) / (self._exposure[:, self._line] + 1 / mean)
