"""From visits to moves between lines. Lines that hear a fish at once show no movement."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import Enum
from itertools import combinations

from apps.tracks.rules.distances import Distances
from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import AT_ONCE_US, Visit
from smoltweb.common.times import SECOND_US

EARSHOT_SHARE = 0.2  # of the tags heard at both lines


class Way(Enum):
    DOWN = "downstream"
    UP = "upstream"
    ACROSS = "across"  # neither line lies below the other


@dataclass(frozen=True, slots=True)
class Move:
    start: str
    end: str
    came_us: int  # when the tag had come to `start`
    left_us: int
    arrived_us: int
    way: Way
    km: float | None

    @property
    def speed_m_s(self) -> float | None:
        return None if self.km is None else 1000 * self.km * SECOND_US / (self.arrived_us - self.left_us)


class MoveFinder:
    """`tags` are each tag's accepted visits, which show what lines are within earshot of each other."""

    def __init__(
        self,
        fieldwork: Fieldwork,
        thresholds: Thresholds,
        side_branch: Collection[str],
        tags: Iterable[list[Visit]],
    ) -> None:
        self.network = Network(fieldwork.lines, fieldwork.reaches)
        self._distances = Distances(fieldwork.reaches, fieldwork.positions, thresholds.detection_range_km)
        self._fastest_m_s, self._side_branch = thresholds.fastest_m_s, side_branch
        at_both: Counter[frozenset[str]] = Counter()
        at_once: Counter[frozenset[str]] = Counter()
        for visits in tags:
            at_both.update(map(frozenset, combinations({each.line for each in visits}, 2)))
            at_once.update(self._heard_at_once(visits))
        # One tag alone may be a false detection.
        self.earshot = {pair for pair, n in at_once.items() if n >= max(2, EARSHOT_SHARE * at_both[pair])}

    @property
    def lines(self) -> tuple[str, ...]:
        """In downstream order, with a side branch next to where it joins."""
        order = self.network.lines

        def position(line: str) -> float:
            main = [each for each in self.network.below(line) if each not in self._side_branch]
            return order.index(main[0]) - 0.5 if main and line in self._side_branch else order.index(line)

        return tuple(sorted(order, key=position))

    def _heard_at_once(self, visits: list[Visit]) -> set[frozenset[str]]:
        pairs = set()
        left: dict[str, int] = {}
        for visit in visits:
            for line, left_us in left.items():
                if line != visit.line and self._is_too_soon(line, left_us, visit):
                    pairs.add(frozenset((line, visit.line)))
            left[visit.line] = visit.last_us
        return pairs

    def _is_too_soon(self, line: str, left_us: int, visit: Visit) -> bool:
        least_us = 1000 * (self._distances.km(line, visit.line) or 0) / self._fastest_m_s * SECOND_US
        return visit.first_us - left_us < max(least_us, AT_ONCE_US)

    def is_one_place(self, line: str, other: str) -> bool:
        return (
            line == other or frozenset((line, other)) in self.earshot or self._distances.km(line, other) == 0
        )

    def way(self, start: str, end: str) -> Way:
        if end in self.network.below(start):
            return Way.DOWN
        if start in self.network.below(end):
            return Way.UP
        enters, leaves = end in self._side_branch, start in self._side_branch
        return Way.ACROSS if enters == leaves else Way.UP if enters else Way.DOWN

    def moves(self, visits: list[Visit]) -> list[Move]:
        """A tag stays at a line until it is heard out of earshot, late enough to have swum there."""
        if not visits:
            return []
        moves = []
        here, came_us, left_us = visits[0].line, visits[0].first_us, visits[0].last_us
        for visit in visits[1:]:
            if visit.line == here:
                left_us = visit.last_us
            elif not (self.is_one_place(here, visit.line) or self._is_too_soon(here, left_us, visit)):
                way, km = self.way(here, visit.line), self._distances.km(here, visit.line)
                moves.append(Move(here, visit.line, came_us, left_us, visit.first_us, way, km))
                here, came_us, left_us = visit.line, visit.first_us, visit.last_us
        return moves
