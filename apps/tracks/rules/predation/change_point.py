"""When a fish was eaten. Visits that begin at or after that time are dropped, and earlier ones stay.

The method is our own: from the first sign of a predator, the change point is moved back to the stop that
maximises the cumulative log likelihood ratio of predator to smolt. Stay, speed and direction are each taken
as high or not, and as independent (naive Bayes, with Laplace's add-one smoothing).
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, log

import numpy as np

from apps.tracks.rules.predation.moves import Move, MoveFinder, Way
from apps.tracks.rules.predation.results import TagResult
from apps.tracks.rules.tracks import Status, Track, Visit
from smoltweb.common.text import duration
from smoltweb.common.times import DAY_US, SECOND_US, to_microseconds

ROOM = 1.5  # times the smolts' 90th percentile is high, and times their 99th is a sign by itself
SHORTEST_ODD_STAY_US = DAY_US // 4
FEWEST_TO_COMPARE = 10
COMMON_SHARE = 0.05  # an upstream move that so many smolts make is the tide's


@dataclass(frozen=True)
class Change:
    time_us: int  # a whole second, so that it survives being shown and typed
    words: str
    is_clear: bool = True


def _second_after(time_us: int) -> int:
    return (time_us // SECOND_US + 1) * SECOND_US


def _second_of(time_us: int, track: Track) -> int:
    return max(time_us // SECOND_US * SECOND_US, to_microseconds(track.fish.release_time))


def sensor_change(track: Track) -> Change | None:
    """A digested tag sends nothing else, so its ordinary code heard later casts doubt on a hit."""
    hits = [
        (each.predation_us, each)
        for each in track.visits
        if each.predation_us is not None and each.status is not Status.REJECTED
    ]
    if not hits:
        return None
    last_alive = max((each.first_us for each in track.accepted if each.predation_us is None), default=0)
    lasting = [hit for hit in hits if hit[0] >= last_alive]
    time_us, visit = min(lasting or hits, key=lambda hit: hit[0])
    if not lasting:
        doubt = ", but its ordinary code was heard later, so the detection may be false"
    elif len(lasting) == 1 and time_us == visit.last_us:
        doubt = ", but only once, so the detection may be false"
    else:
        doubt = ""
    return Change(
        _second_of(time_us, track),
        f"Its predation code was heard at {visit.line}{doubt}. "
        "Digestion takes hours, so the code lags behind the attack.",
        is_clear=not doubt,
    )


@dataclass(frozen=True)
class _Stop:
    """A tag's time at one line, and the move by which it left."""

    line: str
    came_us: int
    stay_us: int
    onward: Move | None

    @property
    def downstream_m_s(self) -> float | None:
        return self.onward.speed_m_s if self.onward and self.onward.way is Way.DOWN else None


def _stops(visits: list[Visit], moves: list[Move]) -> list[_Stop]:
    line, came_us = (moves[-1].end, moves[-1].arrived_us) if moves else (visits[0].line, visits[0].first_us)
    left_us = max(each.last_us for each in visits if each.line == line)
    stops = [_Stop(move.start, move.came_us, move.left_us - move.came_us, move) for move in moves]
    return [*stops, _Stop(line, came_us, left_us - came_us, None)]


class _Trait:
    """One trait of a stop, in smolts and in predators. By default it is told by being well above smolts'."""

    def __init__(
        self,
        trait: Callable[[_Stop], float | None],
        smolts: list[_Stop],
        predators: list[_Stop],
        high: float | None = None,
    ) -> None:
        usual, theirs = (
            [float(each) for each in map(trait, group) if each is not None] for group in (smolts, predators)
        )
        common, self.limit = inf, inf
        if len(usual) >= FEWEST_TO_COMPARE:
            common, self.limit = (ROOM * np.percentile(usual, [90, 99])).tolist()
        self._trait, self._high = trait, common if high is None else high
        self._shares = [
            (1 + sum(each > self._high for each in group)) / (2 + len(group)) for group in (theirs, usual)
        ]
        self._is_known = min(len(usual), len(theirs)) >= FEWEST_TO_COMPARE

    def log_odds(self, stop: _Stop) -> float:
        """The log likelihood ratio, for a predator against a smolt."""
        if (value := self._trait(stop)) is None or not self._is_known:
            return 0
        predators, smolts = self._shares
        return log(predators / smolts if value > self._high else (1 - predators) / (1 - smolts))


class ChangeDetector:
    """What the smolts that are not proposed do, and what predators do, against which a change is told."""

    def __init__(self, smolts: Sequence[TagResult], others: Sequence[TagResult], finder: MoveFinder) -> None:
        """`others` are tagged predators, and suspects, which count from their first move upstream."""
        self._finder = finder
        usual = [stop for tag in smolts for stop in _stops(tag.visits, tag.moves)]
        hunting = []
        for tag in others:
            turns = (at for at, move in enumerate(tag.moves, 1) if move.way is Way.UP)
            hunting += _stops(tag.visits, tag.moves)[0 if tag.is_predator else next(turns, len(tag.visits)) :]
        self._stay = _Trait(lambda stop: stop.stay_us, usual, hunting)
        self._speed = _Trait(lambda stop: stop.downstream_m_s, usual, hunting)
        self._way = _Trait(
            lambda stop: stop.onward.way is Way.UP if stop.onward else None, usual, hunting, high=0
        )
        made = Counter(pair for tag in smolts for pair in {(move.start, move.end) for move in tag.moves})
        self._common = {pair for pair, n in made.items() if n >= max(2, COMMON_SHARE * len(smolts))}

    def change(self, track: Track) -> Change:
        """The first thing that smolts do not do, or else the first move upstream.

        It takes the whole track, since the change may lie before a period that a person has set.
        """
        visits, site = track.accepted, track.fish.release_site
        first = visits[0]
        if self._finder.way(site, first.line) is Way.UP and not self._finder.is_one_place(site, first.line):
            words = f"It was first heard at {first.line}, upstream of its way to the sea."
            return Change(_second_of(first.first_us, track), words)
        stops = _stops(visits, self._finder.moves(visits))
        for find in (self._sign, _turn):
            for at, stop in enumerate(stops):
                if sign := find(stop):
                    return self._traced_back(sign, stops[: at + 1], track)
        return Change(
            _second_after(max(each.last_us for each in visits)),
            "Its track shows no one point of change, so this time is after its last visit and drops none.",
            is_clear=False,
        )

    def _sign(self, stop: _Stop) -> Change | None:
        if stop.stay_us > max(self._stay.limit, SHORTEST_ODD_STAY_US):
            stay = duration(stop.stay_us / SECOND_US)
            words = f"It stayed at {stop.line} for {stay}, far longer than smolts do."
            return Change(_second_after(stop.came_us), words)
        if not (move := stop.onward):
            return None
        if (speed := stop.downstream_m_s or 0) > self._speed.limit:
            words = f"It went from {move.start} to {move.end} at {speed:.2g} m/s, far faster than smolts go."
            return Change(_second_after(move.left_us), words)
        return None if (move.start, move.end) in self._common else _turn(stop)

    def _traced_back(self, sign: Change, stops: list[_Stop], track: Track) -> Change:
        """A predator may have had the tag before any one sign of it. Find where the odds are greatest."""
        best, total, change = 0.0, 0.0, sign
        for stop in reversed(stops):
            if stop is not stops[-1]:
                total += self._way.log_odds(stop) + self._speed.log_odds(stop)
                if total > best and (turn := _turn(stop)):
                    best, change = total, turn
            total += self._stay.log_odds(stop)
            if (odds := total + log(0.5)) > best:  # a predator is as likely to have gone the other way
                words = f"From its arrival at {stop.line}, it stayed and moved as a predator does."
                best, change = odds, Change(_second_of(stop.came_us, track), f"{words} {sign.words}")
        return change


def _turn(stop: _Stop) -> Change | None:
    move = stop.onward
    if move is None or move.way is not Way.UP:
        return None
    return Change(_second_after(move.left_us), f"It turned upstream from {move.start} to {move.end}.")
