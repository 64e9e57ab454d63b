"""One river from two: the study's reaches and a file's, as pairs of names."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from itertools import pairwise

from apps.studies.positions import Position, great_circle_km

Ends = tuple[str, str]

# Positions settle an order if any other is longer by this share of it, and it is this nearly straight.
CLEAR_MARGIN, LONGEST_DETOUR = 0.05, 1.25
MOST_LINES_ORDERED = 100


class Network:
    def __init__(self, reaches: Iterable[Ends]) -> None:
        self.reaches = dict.fromkeys(reaches)
        self.below: dict[str, list[str]] = defaultdict(list)
        self.above: dict[str, list[str]] = defaultdict(list)
        for start, end in self.reaches:
            self.below[start].append(end)
            self.above[end].append(start)
        self.places = {place for ends in self.reaches for place in ends}

    def way(self, start: str, end: str, through: Collection[str] | None = None) -> list[str]:
        """The places on a way down, or none. With `through`, it passes some of those and no other."""
        came_from, queue = {start: start}, [start]
        for place in queue:
            for each in self.below[place]:
                if each == end and (through is None or place != start):
                    way = [end, place]
                    while way[-1] != start:
                        way.append(came_from[way[-1]])
                    return way[::-1]
                if each not in came_from and each != end and (through is None or each in through):
                    came_from[each] = place
                    queue.append(each)
        return []

    def in_order(self) -> list[str]:
        return list(TopologicalSorter({end: self.above[end] for _, end in self.reaches}).static_order())


@dataclass(frozen=True)
class Gap:
    """A stretch in which each side has lines that the other lacks. It is open where an end is None."""

    above: str | None
    below: str | None
    stored: tuple[str, ...]
    listed: tuple[str, ...]

    def reaches(self, lines: Iterable[str]) -> list[Ends]:
        return list(pairwise(filter(None, [self.above, *lines, self.below])))


def gaps(stored: Network, listed: Network, lines: Collection[str]) -> Iterator[Gap]:
    """Among `lines` only, since a release site above a line is in no order with other lines."""
    ours, theirs = _runs(stored, listed.places, lines), _runs(listed, stored.places, lines)
    for ends in ours:
        if len(ours[ends]) == len(theirs.get(ends, ())) == 1 and any(ends):
            yield Gap(ends[0], ends[1], ours[ends][0], theirs[ends][0])


def _runs(river: Network, shared: set[str], lines: Collection[str]) -> dict[tuple, list[tuple[str, ...]]]:
    """Each unbranched run of lines that are not shared, by the shared places at its ends."""

    def is_own(place: str) -> bool:
        return place in lines and place not in shared and len(river.below[place]) <= 1

    runs = defaultdict(list)
    for first in sorted(filter(is_own, river.places)):
        if any(map(is_own, river.above[first])):
            continue
        run = [first]
        while (after := river.below[run[-1]]) and is_own(after[0]):
            run.append(after[0])
        before = [each for each in river.above[first] if each in lines]
        before = before or [each for each in river.above[first] if each in shared][:1]
        if len(before) <= 1 and shared.issuperset([*before, *after]):
            runs[next(iter(before), None), next(iter(after), None)].append(tuple(run))
    return runs


def order_by_position(gap: Gap, positions: dict[str, Position]) -> list[str] | None:
    """The shortest way through the gap that keeps each side's order, if it is clearly the river's."""
    ends = [end for end in (gap.above, gap.below) if end in positions]
    lines = [*gap.stored, *gap.listed]
    if not ends or len(lines) > MOST_LINES_ORDERED or any(line not in positions for line in lines):
        return None

    def km(*way: str | None) -> float:
        return sum(
            great_circle_km(*each) for each in pairwise(positions[at] for at in way if at in positions)
        )

    @cache
    def two_shortest(last: str | None, stored: tuple[str, ...], listed: tuple[str, ...]) -> list[tuple]:
        if not (stored and listed):
            return [(km(last, *stored, *listed, gap.below), (*stored, *listed))]
        steps = [(stored[0], stored[1:], listed), (listed[0], stored, listed[1:])]
        return sorted(
            (km(last, step[0]) + length, (step[0], *way))
            for step in steps
            for length, way in two_shortest(*step)
        )[:2]

    (length, way), (second, _) = two_shortest(gap.above, gap.stored, gap.listed)
    alone = max(km(gap.above, *side, gap.below) for side in (gap.stored, gap.listed))
    is_clear = second - length > CLEAR_MARGIN * length and length <= LONGEST_DETOUR * alone
    return list(way) if is_clear else None


def merged(
    stored: Network, listed: Network, orders: dict[Gap, list[str]], real: Collection[str]
) -> list[Ends]:
    """Every reach of both, less each that only steps over lines which its own side lacks.

    Only the study's `real` lines are stepped over: the others may be slips that the file mends.
    """
    woven = [ends for gap, order in orders.items() for ends in gap.reaches(order)]
    both = Network([*stored.reaches, *listed.reaches, *woven])
    new, absent = listed.places - stored.places, (stored.places - listed.places) & set(real)
    ordered = {line for order in orders.values() for line in order}

    def is_stepped_over(ends: Ends) -> bool:
        if len(both.below[ends[0]]) == 1 or ends in woven:
            return False
        if ends not in listed.reaches:
            return bool(both.way(*ends, through=new | (absent & ordered) if ordered else new))
        if ends not in stored.reaches:
            return bool(both.way(*ends, through=absent | (new & ordered) if ordered else absent))
        return False

    return [ends for ends in both.reaches if not is_stepped_over(ends)]


def without(river: Network, lines: Iterable[str]) -> Network:
    """With each of these taken out, and its neighbours joined."""
    for line in lines:
        joined = [(start, end) for start in river.above[line] for end in river.below[line]]
        rest = Network(ends for ends in river.reaches if line not in ends)
        river = Network([*rest.reaches, *(ends for ends in joined if not rest.way(*ends))])
    return river


def reordered(river: Network, like: Network, lines: Collection[str]) -> Network:
    """With the lines that both have in the other's order. Release sites enter where they did."""
    shared = river.places & like.places & set(lines)
    orders = ([place for place in each.in_order() if place in shared] for each in (river, like))
    swap = dict(zip(*orders, strict=True))
    return Network(
        (swap.get(start, start), swap.get(end, end)) if start in lines else (start, end)
        for start, end in river.reaches
    )
