"""Which places lie below which."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from graphlib import TopologicalSorter

from apps.tracks.rules.records import ReachRecord
from smoltweb.common.text import natural


class Network:
    """Places are ordered by the most reaches that lead to them, then by name. Unjoined lines come last."""

    def __init__(self, lines: Iterable[str], reaches: Sequence[ReachRecord]) -> None:
        starts: dict[str, list[str]] = defaultdict(list)
        for reach in reaches:
            starts[reach.end].append(reach.start)
        depth: dict[str, int] = {}
        for place in TopologicalSorter(starts).static_order():
            depth[place] = max((depth[start] + 1 for start in starts.get(place, ())), default=0)

        every_line = {*lines, *starts}
        self.unjoined = sorted(every_line - depth.keys(), key=natural)
        self.places = [*sorted(depth, key=lambda place: (depth[place], natural(place))), *self.unjoined]
        self.lines = tuple(place for place in self.places if place in every_line)

        position = {place: index for index, place in enumerate(self.places)}
        # A stable sort: at a fork the route listed first is a model's reference.
        self.reaches = tuple(sorted(reaches, key=lambda reach: position[reach.start]))
        self.has_forks = len({reach.start for reach in reaches}) < len(reaches)
        below: dict[str, set[str]] = defaultdict(set)
        for reach in reversed(self.reaches):
            below[reach.start] |= {reach.end, *below[reach.end]}
        self._below = {place: tuple(sorted(ends, key=position.__getitem__)) for place, ends in below.items()}

    def below(self, place: str) -> tuple[str, ...]:
        """The lines that a fish at this place may yet pass, in downstream order."""
        return self._below.get(place, ())

    def above(self, line: str) -> set[str]:
        """The lines and release sites from which a fish may reach this line."""
        return {place for place, ends in self._below.items() if line in ends}

    def on_one_route(self, place: str, other: str) -> bool:
        """Whether a fish can pass both without turning back."""
        return place == other or other in self.below(place) or place in self.below(other)

    def on_two_branches(self, line: str, other: str) -> bool:
        """Whether a fish from somewhere above can pass either, but not both."""
        return not (self.on_one_route(line, other) or self.above(line).isdisjoint(self.above(other)))

    def way_from(self, release_site: str) -> tuple[str, ...]:
        """The lines of a history: those below the site, after the site itself if it is a line."""
        below = self.below(release_site)
        return (release_site, *below) if release_site in self.lines else below
