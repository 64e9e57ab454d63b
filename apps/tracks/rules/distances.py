"""The least distance that a fish must swim between two places."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import permutations

from apps.studies.positions import Position, great_circle_km
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import ReachRecord


class Distances:
    """Along the reaches, up or down. Where a length is missing, the straight line less the range."""

    def __init__(
        self, reaches: Sequence[ReachRecord], positions: Mapping[str, Sequence[Position]], range_km: float
    ) -> None:
        self._positions, self._range_km = positions, range_km
        self._next_to: dict[str, list[tuple[str, float | None]]] = defaultdict(list)
        for reach in reaches:
            self._next_to[reach.start].append((reach.end, reach.km))
            self._next_to[reach.end].append((reach.start, reach.km))
        self._reaches, self._network = reaches, Network((), reaches)
        self._along: dict[str, dict[str, tuple[float, bool]]] = {}
        self._known: dict[tuple[str, str], float | None] = {}

    def km(self, start: str, end: str) -> float | None:
        """None where neither lengths nor positions say anything."""
        if (start, end) not in self._known:
            if self._network.on_two_branches(start, end):
                along, is_measured = self._cutting_corners.along(start, end) or 0, False
            else:
                along, is_measured = self._from(start).get(end, (0, False))
            straight = None if is_measured else self._straight(start, end)
            self._known[start, end] = (
                max(along, straight or 0) if is_measured or along or straight is not None else None
            )
        return self._known[start, end]

    def along(self, start: str, end: str) -> float | None:
        """By the reaches alone. None where they do not join the two."""
        return self._from(start).get(end, (None,))[0]

    @cached_property
    def _cutting_corners(self) -> "Distances":
        """Channels part and meet somewhere between lines, so a fish need not swim to a line to change over.

        Two reaches from one place, or to one, may share all of the shorter one's water.
        """
        corners = Distances(self._reaches, self._positions, self._range_km)
        for one, other in permutations(self._reaches, 2):
            km = 0 if one.km is None or other.km is None else abs(one.km - other.km)
            if one.start == other.start:
                corners._next_to[one.end].append((other.end, km))
            elif one.end == other.end:
                corners._next_to[one.start].append((other.start, km))
        return corners

    def _straight(self, start: str, end: str) -> float | None:
        """Between their nearest stations, as a line can be wider than the reach to it is long."""
        pairs = [
            (one, other) for one in self._positions.get(start, ()) for other in self._positions.get(end, ())
        ]
        return max(0, min(great_circle_km(*pair) for pair in pairs) - self._range_km) if pairs else None

    def _from(self, start: str) -> dict[str, tuple[float, bool]]:
        """For each place, the shortest way there and whether all its reaches have a length."""
        if start not in self._along:
            reached: dict[str, tuple[float, bool]] = {}
            frontier = [(0.0, False, start)]
            while frontier:
                km, is_guessed, place = heapq.heappop(frontier)
                if place not in reached:
                    reached[place] = km, not is_guessed
                    for onward, length in self._next_to.get(place, ()):
                        step = (self._straight(place, onward) or 0) if length is None else length
                        heapq.heappush(frontier, (km + step, is_guessed or length is None, onward))
            self._along[start] = reached
        return self._along[start]
