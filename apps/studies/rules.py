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


def off_its_way(line: str, release_site: str, reaches: Iterable[tuple[str, str]]) -> str | None:
    """Why no fish from this site can be recovered at this line. None too while the reaches cannot tell."""
    pairs = list(reaches)
    if line == release_site or release_site not in _reached_from(line, pairs):
        return None
    return (
        f'"{line}" lies above the release site, "{release_site}", so it is in no history of this fish. '
        "Correct one of them, or leave recovered_at empty."
    )


def _reached_from(place: str, reaches: list[tuple[str, str]]) -> set[str]:
    reached = {place}
    while more := {end for start, end in reaches if start in reached} - reached:
        reached |= more
    return reached
