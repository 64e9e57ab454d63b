"""How many fish some receivers should have heard in a time in which they heard nothing.

Passages are counted in ways that do not rest on those receivers: the fish known to have passed, and those
due from above by the usual travel times. If the receivers heard k fish of W passages just around a silence,
and G passages fall within it, they should have heard kG/W. The chance that all k lie outside it is
(W / (W + G))^k. Only the nearest fish are used, since survival and detection drift through a season.

A passage counts by the chance that its tag still works, and only while the receivers count as listening.
If the nearest fish were already fewer than those due, the forecast is running late, and G is cut to match.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from apps.ingest.clocks.periods import DAY, HOUR, NEVER, Periods, clipped, joined, without
from apps.tracks.rules.histories.passing import Passing

NEAREST_FISH = 16  # on each side of a silence
QUANTILES = 20  # that stand for a distribution of travel times
FEWEST_TRAVEL_TIMES = 5  # for a year to have its own
SEASON = 120 * DAY
# Fish that are heard so soon after a gap may have come during it, and stayed.
AFTER_A_GAP = 6 * HOUR
# Travel times are whole if a line could have heard fish this many times slower, or faster, than it did.
ROOM_TO_SPARE = 1.5
WORTH_WEIGHING = 0.5  # a likelier silence is given no support, which takes time to work out


class Quiet(NamedTuple):
    """A time in which some receivers gave no sign of listening."""

    start: int
    end: int
    is_final: bool  # nor did they afterwards

    @property
    def periods(self) -> Periods:
        """Without the detections that bound it."""
        return [[self.start, self.end - 1]]


class Shortfall(NamedTuple):
    fish: float  # that should have been heard
    chance: float  # of hearing none of them
    # The log likelihood ratio, on which fish were ever heard, of their being lost to their being held up.
    support: float


class Cohort(NamedTuple):
    """Fish that are placed at a line alike, whether or not it heard them."""

    fish: np.ndarray
    times: np.ndarray  # fish by quantiles: when each would arrive
    working: np.ndarray  # the chance that its tag works then
    in_order: np.ndarray  # the times, sorted
    running: np.ndarray  # the passages before each of those, and in all: as many as the line heard

    def passages(self, periods: Periods) -> float:
        totals = self.running[np.searchsorted(self.in_order, np.ravel(periods), side="right")]
        return float((totals[1::2] - totals[::2]).sum())


class Traffic:
    """The fish that came to one line. `origins` are the lines above from which they are followed."""

    def __init__(self, passing: Passing, line: str, origins: set[str]) -> None:
        self._passing, self._line, self._origins = passing, line, origins
        self.arrivals = passing.at(line)

    @cached_property
    def heard(self) -> np.ndarray:
        return np.sort(self.arrivals)

    @cached_property
    def stays(self) -> Periods:
        return joined(self._passing.stays(self._line))

    @cached_property
    def set_out(self) -> np.ndarray:
        """When each fish left the nearest place above, of those known to have."""
        return self._starts(self._origins)[1]

    @cached_property
    def seen_below(self) -> np.ndarray:
        """When each fish that must have passed it was next heard."""
        return np.where(self._passing.bound_for(self._line), self._passing.next_known(self._line)[1], np.nan)

    @cached_property
    def due(self) -> list[Cohort]:
        return list(self._due_from(self._origins))

    @cached_property
    def counts(self) -> list[list[Cohort]]:
        """Each way of placing fish. Following them from release holds those that the lines above missed."""
        return [self.due, list(self._due_from(set())) if self._origins else [], list(self._passed())]

    def shows_slow_fish(self, until: int, quiet: Quiet) -> bool:
        """Whether the travel times that bear on a later time are whole, and not cut off at `until`."""
        if not len(fish := self._standing_for(quiet, self.arrivals <= until)):
            return False
        released = self._passing.released[fish]
        slowest = _quantiles(self.arrivals[fish] - released)[-1]
        return bool(ROOM_TO_SPARE * slowest <= until - np.sort(released)[FEWEST_TRAVEL_TIMES - 1])

    def shows_fast_fish(self, since: int, quiet: Quiet) -> bool:
        """The same for an earlier time, of a line that listened only from `since`."""
        if not len(fish := self._standing_for(quiet, self.arrivals >= np.maximum(since, self.set_out))):
            return False
        fastest = _quantiles(self.arrivals[fish] - self.set_out[fish])[0]
        return bool(fastest / ROOM_TO_SPARE >= since - np.sort(self.set_out[fish])[-FEWEST_TRAVEL_TIMES])

    def _standing_for(self, quiet: Quiet, heard: np.ndarray) -> np.ndarray:
        """Those heard, of that season's fish. None if they are few, or a release site has none."""
        passing = self._passing
        lasting = passing.released_above(self._line) & (quiet.start < passing.carried_until)
        at_large = lasting & (passing.released < quiet.end)
        fish = np.flatnonzero(heard & lasting & (passing.released < quiet.end + SEASON))
        is_enough = (
            len(fish) >= 2 * FEWEST_TRAVEL_TIMES and np.isin(passing.site[at_large], passing.site[fish]).all()
        )
        return fish if is_enough else fish[:0]

    def _starts(self, origins: set[str]) -> tuple[np.ndarray, np.ndarray]:
        passing = self._passing
        places, times = passing.last_known(origins)
        # A fish that none of them heard may be dead, and so is not like those that they did.
        is_due = passing.released_above(self._line).copy()
        for line in origins:
            is_due &= ~passing.released_above(line) | (places < len(passing.column))
        return places, np.where(is_due, times, np.nan)

    def _due_from(self, origins: set[str]) -> Iterator[Cohort]:
        places, starts = self._starts(origins)
        took, years = self.arrivals - starts, self._passing.years
        for place in np.unique(places[took >= 0]):
            there = (places == place) & ~np.isnan(starts)
            known, counts = np.unique(years[there & (took >= 0)], return_counts=True)
            has_own = np.isin(years, known[counts >= FEWEST_TRAVEL_TIMES])
            year = np.where(has_own, years, known[counts.argmax()])
            for each in np.unique(year[there]):
                fish = np.flatnonzero(there & (year == each))
                times = starts[fish, None] + _quantiles(took[fish])
                yield self._cohort(fish, times, self._passing.working(fish, times))

    def _passed(self) -> Iterator[Cohort]:
        """The fish heard below. Each divides its time on the way as those did that the line heard."""
        passing = self._passing
        above, left = passing.last_known(passing.network.above(self._line))
        way = self.seen_below - left
        pairs = np.where(way > 0, above * len(passing.column) + passing.next_known(self._line)[0], -1)
        shares = (self.arrivals - left) / np.where(way > 0, way, np.nan)
        for pair in np.unique(pairs[shares >= 0]):
            fish = np.flatnonzero(pairs == pair)
            times = left[fish, None] + way[fish, None] * _quantiles(shares[fish])
            yield self._cohort(fish, times, np.ones(times.shape))

    def _cohort(self, fish: np.ndarray, times: np.ndarray, working: np.ndarray) -> Cohort:
        heard = np.count_nonzero(~np.isnan(self.arrivals[fish]))
        order = np.argsort(times, axis=None)
        running = np.append(0, np.cumsum(working.ravel()[order]))
        return Cohort(fish, times, working, times.ravel()[order], running * heard / max(running[-1], 1))


class Record:
    """What some of a line's receivers heard. `heard` is by fish; `on` is when they are taken to listen."""

    def __init__(self, traffic: Traffic, heard: np.ndarray, on: Periods) -> None:
        self.traffic, self.heard, self.on = traffic, heard, on
        self._settled = [[first + AFTER_A_GAP, last] for first, last in on if first + AFTER_A_GAP < last]
        self._all_hits = np.sort(traffic.arrivals[heard])
        self._hits = self._all_hits[_within(self._all_hits, self._settled)]

    def heard_near(self, quiet: Quiet) -> int:
        return _count(self._all_hits, [_season(quiet)])

    def shortfalls(self, quiet: Quiet) -> Iterator[Shortfall]:
        """By the fish that their neighbours heard, and by each way of placing fish."""
        around = self._around(quiet)
        outside, within = (_count(self.traffic.heard, periods) for periods in (around, self._during(quiet)))
        yield _shortfall(_count(self._hits, around), outside, within, support=np.inf)
        for cohorts in self.traffic.counts:
            yield self.shortfall(quiet, cohorts)

    def shortfall(self, quiet: Quiet, cohorts: list[Cohort]) -> Shortfall:
        # Only the hits among these cohorts tell how well their passages are heard.
        hits = [np.sort(self.traffic.arrivals[each.fish[self.heard[each.fish]]]) for each in cohorts]

        def tally(periods: Periods) -> tuple[int, float]:
            return sum(_count(each, periods) for each in hits), sum(
                each.passages(periods) for each in cohorts
            )

        during = self._during(quiet)
        near, outside = tally(self._around(quiet))
        nearer, just_outside = tally(self._around(quiet, NEAREST_FISH // 2))
        in_all, in_season = tally(without(clipped(self._settled, *_season(quiet)), quiet.periods))
        within = tally(during)[1]
        if just_outside and in_all:
            # One fish more for the smaller count, so that chance alone seldom makes the run seem to fade.
            within *= min(1, min(near / outside, (nearer + 1) / just_outside) * in_season / in_all)
        found = _shortfall(near, outside, within, support=0)
        if found.chance > WORTH_WEIGHING:
            return found
        return found._replace(support=sum(self._support(each, during) for each in cohorts))

    def _during(self, quiet: Quiet) -> Periods:
        return clipped(self.on, *quiet.periods[0])

    def _around(self, quiet: Quiet, fish: int = NEAREST_FISH) -> Periods:
        """The time in which they heard the nearest fish."""
        before, after = np.searchsorted(self._hits, quiet.periods[0], side="right")
        since = self._hits[before - fish - 1] if before > fish else -NEVER
        around = clipped(self._settled, int(since), quiet.start)
        if quiet.is_final:
            return around
        until = self._hits[after + fish - 1] if len(self._hits) >= after + fish else NEVER
        return around + clipped(self._settled, quiet.end - 1, int(until))

    def _support(self, cohort: Cohort, silence: Periods) -> float:
        """Fish wait for a spate, and late ones hurry. They are then heard at another time, but are heard."""
        heard = self.heard[cohort.fish]
        audible, lost = (
            (cohort.working * _within(cohort.times, each)).mean(axis=1) for each in (self.on, silence)
        )

        def log_likelihood(share: np.ndarray) -> float:
            chance = np.clip(share * heard.sum() / max(share.sum(), 1e-9), 0.02, 0.98)
            return float(np.log(np.where(heard, chance, 1 - chance)).sum())

        return log_likelihood(audible - lost) - log_likelihood(audible)


def _season(quiet: Quiet) -> list[int]:
    return [quiet.start - SEASON, min(quiet.end, quiet.start + SEASON) + SEASON]


def _shortfall(hits: int, around: float, within: float, support: float) -> Shortfall:
    if not (hits and around):
        return Shortfall(0, 1, 0)
    return Shortfall(hits * within / around, (around / (around + within)) ** hits, support)


def _quantiles(values: np.ndarray) -> np.ndarray:
    known = np.sort(values[values >= 0])
    return known[((np.arange(QUANTILES) + 0.5) * len(known) / QUANTILES).astype(int)]


def _count(times: np.ndarray, periods: Periods) -> int:
    """Of these sorted times, those after the start of a period and not after its end."""
    places = np.searchsorted(times, np.ravel(periods), side="right")
    return int(places[1::2].sum() - places[::2].sum())


def _within(times: np.ndarray, periods: Periods) -> np.ndarray:
    return np.searchsorted(np.ravel(periods), times) % 2 == 1
