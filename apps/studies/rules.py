"""Rules that span records. The models' clean() and the loading of whole sheets both use them."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

T = TypeVar("T")


def overlaps(periods: Iterable[tuple[datetime, datetime | None, T]]) -> Iterator[tuple[T, T]]:
    """Pairs (earlier, later) of (start, end, item) that share time. One may start as another ends."""
    still_open: list[tuple[datetime | None, T]] = []
    for start, end, item in sorted(periods, key=lambda period: period[0]):
        still_open = [(until, other) for until, other in still_open if until is None or until > start]
        for _, other in still_open:
            yield other, item
        still_open.append((end, item))


def find_loop(reaches: Iterable[tuple[str, str]]) -> list[str]:
    """The places of one loop among (from, to) pairs, the first repeated at the end. Empty if none."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for start, end in reaches:
        sorter.add(end, start)
    try:
        sorter.prepare()
    except CycleError as error:
        return list(error.args[1])
    return []
