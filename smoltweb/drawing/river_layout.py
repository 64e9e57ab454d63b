"""Where the places and reaches of a river stand in a diagram: in rows going downstream, and in columns.

Places take the even rows. A reach has a spot in every row that it passes, which leaves room for its label.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import combinations, pairwise

import numpy as np
from scipy import sparse

Link = tuple[str, str]  # a reach, from and to
Spot = str | tuple[Link, int]  # a place, or a reach in one row
Segment = tuple[Spot, Spot]
Position = tuple[int, int]  # column and row
Constraint = tuple[dict[int, int], float, float]  # weights by variable, and the limits of their sum

MOST_PAIRS = 1500  # side by side. With more, the best order would take too long to find.
MOST_BRANCHINGS = 200  # of that search
# Further rows below forks and above confluences. A creek inside an island may need them to fit there.
STRETCHES = ((0, 0), (4, 0), (0, 4))


@dataclass(frozen=True)
class Layout:
    places: dict[str, Position]
    reaches: dict[Link, list[Position]]  # from one end to the other

    def crossings(self) -> int:
        segments = [segment for way in self.reaches.values() for segment in pairwise(way)]
        return sum(
            a[1] == c[1] and (a[0] - c[0]) * (b[0] - d[0]) < 0 for (a, b), (c, d) in combinations(segments, 2)
        )


def lay_out(links: Sequence[Link]) -> Layout:
    """Of layouts that are equally good, what is listed first runs straight."""
    if not links:
        return Layout({}, {})
    tried = []
    for stretch in STRETCHES:
        tried.append(_in_rows(links, _rows(links, *stretch)))
        if not tried[-1].crossings():
            break
    return min(tried, key=Layout.crossings)


def _in_rows(links: Sequence[Link], row_of: dict[Spot, int]) -> Layout:
    ways: dict[Link, list[Spot]] = {}
    for link in links:
        between = {(link, row): row for row in range(row_of[link[0]] + 1, row_of[link[1]])}
        ways[link] = [link[0], *between, link[1]]
        row_of.update(between.items())
    segments = [segment for way in ways.values() for segment in pairwise(way)]
    rows: list[list[Spot]] = [[] for _ in range(max(row_of.values()) + 1)]
    for spot in upstream_first(segments):
        rows[row_of[spot]].append(spot)
    column_of = _columns(_untangled(rows, segments, row_of), segments)
    at = {spot: (column_of[spot], row) for spot, row in row_of.items()}
    return Layout(
        {place: at[place] for link in links for place in link},
        {link: [at[spot] for spot in way] for link, way in ways.items()},
    )


def upstream_first(segments: Sequence[Segment]) -> list[Spot]:
    """Each after all that lies above it, and a whole branch at a time."""
    above: dict[Spot, list[Spot]] = {}
    for start, end in segments:
        above.setdefault(end, []).append(start)
    starts = {start for start, _ in segments}
    done: dict[Spot, None] = {}
    waiting = [spot for spot in reversed(above) if spot not in starts]
    while waiting:
        if undone := [spot for spot in above.get(waiting[-1], ()) if spot not in done]:
            waiting.append(undone[0])
        else:
            done[waiting.pop()] = None
    return list(done)


def _rows(links: Sequence[Link], at_forks: int, at_confluences: int) -> dict[Spot, int]:
    """A tributary starts just above its confluence, and a channel that never rejoins just below its fork."""
    above: dict[str, list[str]] = {place: [] for link in links for place in link}
    below: dict[str, list[str]] = {place: [] for place in above}
    for start, end in links:
        above[end].append(start)
        below[start].append(end)
    order = list(TopologicalSorter(above).static_order())
    rows: dict[str, int] = {}
    is_loose: dict[str, bool] = {}
    for place in reversed(order):
        room = at_forks if len(below[place]) > 1 else 0
        tops = (rows[end] - (at_confluences if len(above[end]) > 1 else 0) for end in below[place])
        rows[place] = min(tops, default=2) - 2 - room
        is_loose[place] = len(above[place]) == 1 and all(is_loose[end] for end in below[place])
    for place in order:
        if is_loose[place] or not below[place]:
            rows[place] = max(rows[start] for start in above[place]) + 2
    top = min(rows.values())
    return {place: row - top for place, row in rows.items()}


def _untangled(rows: list[list[Spot]], segments: list[Segment], row_of: dict[Spot, int]) -> list[list[Spot]]:
    """An integer program, with a variable for each pair in a row that is 1 if the two change sides."""
    pairs = {pair: index for index, pair in enumerate(p for row in rows for p in combinations(row, 2))}
    leaving: dict[int, list[Segment]] = {}
    for segment in segments:
        leaving.setdefault(row_of[segment[0]], []).append(segment)
    rivals = []
    for own in leaving.values():
        for (a, b), (c, d) in combinations(own, 2):
            if a != c and b != d:
                upper, lower = pairs.get((a, c), pairs.get((c, a))), pairs.get((b, d), pairs.get((d, b)))
                rivals.append((upper or 0, lower or 0, ((a, c) in pairs) != ((b, d) in pairs)))
    if len(pairs) > MOST_PAIRS or not any(crosses for _, _, crosses in rivals):
        return rows
    constraints: list[Constraint] = [
        ({pairs[a, b]: 1, pairs[b, c]: 1, pairs[a, c]: -1}, 0, 1)
        for row in rows
        for a, b, c in combinations(row, 3)
    ]
    for crossing, (one, other, crosses) in enumerate(rivals, len(pairs)):
        for sign in (1, -1):
            weights = {one: sign, other: sign if crosses else -sign, crossing: 1}
            constraints.append((weights, sign * crosses, np.inf))
    solved = _solve([0.0] * len(pairs) + [1.0] * len(rivals), constraints, len(pairs), 1)
    if solved is None:
        return rows
    to_the_left = dict.fromkeys(row_of, 0)
    for (a, b), index in pairs.items():
        to_the_left[a if solved[index] else b] += 1
    return [sorted(row, key=to_the_left.__getitem__) for row in rows]


def _columns(rows: list[list[Spot]], segments: list[Segment]) -> dict[Spot, int]:
    """A linear program for the least bending. A channel bends only where it forks or joins, if it can."""
    number = {spot: index for index, spot in enumerate(spot for row in rows for spot in row)}
    if all(len(row) == 1 for row in rows):
        return dict.fromkeys(number, 0)
    constraints: list[Constraint] = [
        ({number[right]: 1, number[left]: -1}, 1, np.inf) for row in rows for left, right in pairwise(row)
    ]
    starts, ends = ([segment[side] for segment in segments] for side in (0, 1))
    costs = [1e-3 / len(number)] * len(number)
    for order, (start, end) in enumerate(segments):
        for sign in (1, -1):
            constraints.append(({number[start]: sign, number[end]: -sign, len(costs): 1}, 0, np.inf))
        is_plain = starts.count(start) == ends.count(end) == 1
        costs.append(8 if is_plain else 1.2 - 0.2 * order / len(segments))
    solved = _solve(costs, constraints, len(number), np.inf)
    assert solved is not None  # columns can always be spread out
    return {spot: solved[index] for spot, index in number.items()}


def _solve(costs: list[float], constraints: list[Constraint], whole: int, most: float) -> list[int] | None:
    """The first `whole` variables, which are integers, at the least cost. Each is from 0 to `most`."""
    from scipy.optimize import milp  # it is slow to import, and a chain needs none

    weights, lower, upper = zip(*constraints, strict=True)
    values, *where = zip(
        *((value, row, column) for row, own in enumerate(weights) for column, value in own.items()),
        strict=True,
    )
    found = milp(
        costs,
        constraints=(sparse.csr_array((values, where), shape=(len(weights), len(costs))), lower, upper),
        integrality=np.arange(len(costs)) < whole,
        bounds=(0, most),
        options={"node_limit": MOST_BRANCHINGS},
    )
    return None if found.x is None else [round(value) for value in found.x[:whole]]
