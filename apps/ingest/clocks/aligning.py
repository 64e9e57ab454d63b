"""Find the same pings in two exports of one receiver's log, whose times differ by an offset or a drift.

To take real pings for copies loses data, so a match must be nearly complete, and too irregular to come from
a tag that pings like a clock.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apps.ingest.clocks.corrections import FASTEST_DRIFT
from apps.ingest.clocks.periods import HOUR, MINUTE, SECOND

Integers = NDArray[np.int64]

LARGEST_DRIFT = 20 * MINUTE
LARGEST_SHIFT = 14 * HOUR + LARGEST_DRIFT  # the furthest zone from UTC
ROUNDING = 1.25 * SECOND  # each export may round to the second
LEAST_SHARE = 0.9  # of the pings that both could hold
FEWEST_PINGS, MANY_PINGS = 5, 20
ALIKE_GAPS = 3 * SECOND
ANCHORS, GUESSES_EACH, LINES_TRIED, REFITS, MOST_STRETCHES = 24, 2, 4, 8, 20
_NEIGHBOURS = (-2, -1, 1, 2, 3)
_MILLISECOND, _TIME_BITS = 1000, 44  # a key is a code and a time, which leaves 19 bits for codes


@dataclass(frozen=True)
class Pings:
    """In order of code, and then of time."""

    codes: Integers
    times: Integers
    rows: Integers  # where each is in the caller's table

    @classmethod
    def of(cls, codes: Integers, times: Integers) -> "Pings":
        order = np.lexsort((times, codes))
        return cls(codes[order], times[order], order)

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, wanted: NDArray[np.bool_]) -> "Pings":
        return Pings(self.codes[wanted], self.times[wanted], self.rows[wanted])

    def within(self, first: float, last: float) -> NDArray[np.bool_]:
        return (self.times >= first) & (self.times <= last)


class Line(NamedTuple):
    """What is added to one export's times to give the other's."""

    anchor: float = 0
    shift: float = 0
    rate: float = 0

    def moved(self, times: Integers) -> Integers:
        return times + np.rint(self.shift + (times - self.anchor) * self.rate).astype(np.int64)


class _Match(NamedTuple):
    ours: Integers  # positions in each, pair by pair
    theirs: Integers
    line: Line


def same_pings(ours: Pings, theirs: Pings) -> tuple[Integers, Integers]:
    """The rows of each that are one ping, pair by pair. Each stretch of a log may have its own drift."""
    found: list[tuple[Integers, Integers]] = [(ours.rows[:0], theirs.rows[:0])]
    for _ in range(MOST_STRETCHES):
        ours, theirs = _comparable(ours, theirs)
        if not len(ours) or not len(theirs) or not (match := _best_match(ours, theirs)):
            break
        found.append((ours.rows[match.ours], theirs.rows[match.theirs]))
        ours, theirs = _outside(ours, match.ours), _outside(theirs, match.theirs)
    return np.concatenate([each[0] for each in found]), np.concatenate([each[1] for each in found])


def _outside(pings: Pings, matched: Integers) -> Pings:
    return pings.only(~pings.within(pings.times[matched].min(), pings.times[matched].max()))


def _comparable(ours: Pings, theirs: Pings) -> tuple[Pings, Pings]:
    """Of the codes that both have, since either may be filtered. The codes are numbered afresh."""
    common = np.intersect1d(ours.codes, theirs.codes)
    ours, theirs = (each.only(np.isin(each.codes, common)) for each in (ours, theirs))
    if len(common):
        first = max(ours.times.min(), theirs.times.min()) - LARGEST_SHIFT
        last = min(ours.times.max(), theirs.times.max()) + LARGEST_SHIFT
        ours, theirs = (each.only(each.within(first, last)) for each in (ours, theirs))
    ours, theirs = (Pings(np.searchsorted(common, e.codes), e.times, e.rows) for e in (ours, theirs))
    return ours, theirs


def _best_match(ours: Pings, theirs: Pings) -> _Match | None:
    plain = _pair(ours, theirs, Line())
    if len(plain.ours) and max(_shares(ours, theirs, plain)) == 1:
        own, other = ours.times[plain.ours], theirs.times[plain.theirs]
        is_rounded = (own % SECOND).any() != (other % SECOND).any() and np.abs(own - other).max() < SECOND
        if is_rounded or (own == other).all():
            return plain
    matches = [_grown(ours, theirs, line) for line in (Line(), *_likely_lines(ours, theirs))]
    copies = [match for match in matches if _is_copy(ours, theirs, match)]
    return max(copies, key=lambda match: len(match.ours), default=None)


def _key(codes: Integers, times: Integers) -> Integers:
    return (codes << _TIME_BITS) + times // _MILLISECOND


def _pair(ours: Pings, theirs: Pings, line: Line) -> _Match:
    """Each of ours with the nearest of theirs, and none twice."""
    keys, wanted = _key(theirs.codes, theirs.times), _key(ours.codes, line.moved(ours.times))
    after = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    before = (after - 1).clip(min=0)
    nearest = np.where(np.abs(keys[before] - wanted) <= np.abs(keys[after] - wanted), before, after)
    apart = np.abs(keys[nearest] - wanted)
    close = np.flatnonzero(apart <= ROUNDING / _MILLISECOND)
    close = close[np.lexsort((apart[close], nearest[close]))]
    close = close[np.diff(nearest[close], prepend=-1) > 0]
    return _Match(close, nearest[close], line)


def _grown(ours: Pings, theirs: Pings, line: Line) -> _Match:
    """Fit the line to its pairs, for as long as that finds more."""
    match = _pair(ours, theirs, line)
    for _ in range(REFITS if len(match.ours) > 1 else 0):
        times = ours.times[match.ours]
        shifts, along = theirs.times[match.theirs] - times, times - times.mean()
        rate = np.clip(
            along @ (shifts - shifts.mean()) / max(along @ along, 1), -FASTEST_DRIFT, FASTEST_DRIFT
        )
        better = _pair(ours, theirs, Line(times.mean(), shifts.mean(), rate))
        if len(better.ours) <= len(match.ours):
            break
        match = better
    return match


def _likely_lines(ours: Pings, theirs: Pings) -> Iterator[Line]:
    """Those that pass through the most guesses at single pings."""
    if len(ours) <= len(theirs):
        guesses = list(_guesses(ours, theirs))
    else:
        guesses = [(own, other, weight) for other, own, weight in _guesses(theirs, ours)]
    if not guesses:
        return
    times, others, weights = np.array(guesses, dtype=float).T
    shifts = others - times
    one, other = np.triu_indices(len(times))
    rates = (shifts[other] - shifts[one]) / np.where(
        times[other] == times[one], np.inf, times[other] - times[one]
    )
    one, rates = one[np.abs(rates) <= FASTEST_DRIFT], rates[np.abs(rates) <= FASTEST_DRIFT]
    expected = shifts[one, None] + (times - times[one, None]) * rates[:, None]
    fits = np.abs(expected - shifts) <= ROUNDING
    for _ in range(LINES_TRIED):
        votes = fits @ weights
        if not votes.any():
            return
        best = np.lexsort((np.abs(rates), np.abs(shifts[one]) // MINUTE, -votes))[0]
        yield Line(times[one[best]], shifts[one[best]], rates[best])
        weights = np.where(fits[best], 0, weights)


def _guesses(few: Pings, many: Pings) -> Iterator[tuple[int, int, int]]:
    """For some pings, the times of those whose neighbours are spaced most alike, and how alike."""
    is_first = np.diff(few.codes, prepend=-1) > 0
    silences = np.where(is_first, np.iinfo(np.int64).max, np.diff(few.times, prepend=0))
    spread = np.argsort(few.times)[np.linspace(0, len(few) - 1, ANCHORS).astype(int)]
    keys = _key(many.codes, many.times)
    for at in np.union1d(spread, np.argsort(-silences, kind="stable")[:ANCHORS]):
        time = few.times[at]
        ends = _key(few.codes[[at, at]], np.array([time - LARGEST_SHIFT, time + LARGEST_SHIFT]))
        rivals = np.arange(*np.searchsorted(keys, ends))
        alike = np.ones(len(rivals), dtype=np.int64)
        for step in _NEIGHBOURS:
            if 0 <= at + step < len(few):
                gap = few.times[at + step] - time
                gaps = many.times[(rivals + step).clip(0, len(many) - 1)] - many.times[rivals]
                alike += np.abs(gaps - gap) <= ROUNDING + abs(gap) * FASTEST_DRIFT
        for best in np.lexsort((np.abs(many.times[rivals] - time), -alike))[:GUESSES_EACH]:
            yield time, many.times[rivals[best]], alike[best]


def _shares(ours: Pings, theirs: Pings, match: _Match, of_stretch: bool = False) -> tuple[float, float]:
    """How much is paired of what each has in the time that both cover, or else that the pairs do."""
    moved, paired = match.line.moved(ours.times), theirs.times[match.theirs]
    first, last = max(moved.min(), theirs.times.min()), min(moved.max(), theirs.times.max())
    if of_stretch:
        first, last = paired.min(), paired.max()

    def share(times: Integers, pairs: Integers) -> float:
        unpaired = np.delete(times, pairs)
        return len(pairs) / (len(pairs) + int(((unpaired >= first) & (unpaired <= last)).sum()))

    return share(moved, match.ours), share(theirs.times, match.theirs)


def _is_copy(ours: Pings, theirs: Pings, match: _Match) -> bool:
    if (pings := len(match.ours)) < FEWEST_PINGS:
        return False
    times = ours.times[match.ours]
    shifts = theirs.times[match.theirs] - times
    shift, shares, rhythms = np.abs(shifts).max(), _shares(ours, theirs, match), _rhythms(ours, match)
    if np.ptp(times) <= 2 * shift:
        # These could be one download and the next, so only the tags' own uneven pings can tell.
        from_zone = np.abs((shifts + HOUR // 2) % HOUR - HOUR // 2).max()
        is_likely = from_zone <= LARGEST_DRIFT or not (shifts % (15 * MINUTE)).any()
        return is_likely and min(shares) >= LEAST_SHARE and rhythms >= 4
    # Both tell of the same hours, and a receiver keeps one log at a time.
    variety = rhythms + len(np.unique(ours.codes[match.ours])) - 1
    if pings >= MANY_PINGS and rhythms >= 8:  # so sure that one may be thinned, or drift otherwise elsewhere
        return max(_shares(ours, theirs, match, of_stretch=True)) >= LEAST_SHARE
    return min(shares) >= LEAST_SHARE and variety >= 1


def _rhythms(ours: Pings, match: _Match) -> int:
    """How many lengths of gap the tags show in both, beyond one each. It is 0 for regular beacons."""
    codes = ours.codes[match.ours]
    is_next = (np.diff(match.ours) == 1) & (np.diff(match.theirs) == 1) & (np.diff(codes) == 0)
    gaps = np.diff(ours.times[match.ours])[is_next] // SECOND * SECOND
    count, last_code, last_gap = 0, -1, 0
    for key in np.unique(_key(codes[1:][is_next], gaps)).tolist():
        code, gap = key >> _TIME_BITS, key % (1 << _TIME_BITS) * _MILLISECOND
        if code != last_code or gap - last_gap > ALIKE_GAPS:
            count, last_code, last_gap = count + (code == last_code), code, gap
    return count
