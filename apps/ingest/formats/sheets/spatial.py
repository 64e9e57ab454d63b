"""actel's spatial.txt: which arrays adjoin, written from upstream to downstream."""

import re
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import islice, pairwise

from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Reading, TextFormat
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.values.columns import LONGEST_NAME

_LINK = re.compile(r"(<->|--|->|<-)")
_NAME = re.compile(r'[^\W_][^,;|<>"\x00-\x1f\x7f]*(?<!-)')
_AS_REACHES = (
    "so the arrays have no single downstream order. Give the network as a reaches sheet, with the columns "
    "from and to."
)

Link = tuple[str, str]


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's arrays, with the links between them. The wrapping of a DOT graph is passed over."""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip(" \t\r,;")
        if line and not re.fullmatch(r"(#|//).*|((strict )?(di)?graph\b[^-<]*)?[{}]", line):
            yield number, [part.strip().strip('"').strip() for part in _LINK.split(line)]


def _is_chain(parts: list[str]) -> bool:
    return len(parts) > 1 and all(len(name) <= LONGEST_NAME and _NAME.fullmatch(name) for name in parts[::2])


def _starts(text: str) -> bool:
    """A table's title may hold a dash too, but not most of its rows."""
    lines = list(islice(_lines(text), 20))
    return 2 * sum(_is_chain(parts) for _, parts in lines) > len(lines)


def _read(text: str, options: Options) -> Reading:
    lines = list(_lines(text))
    message = "Write the names of arrays with -- between them, from upstream to downstream."
    if bad := [Problem(message, row, value=" ".join(parts)) for row, parts in lines if not _is_chain(parts)]:
        raise Unreadable(*bad)
    one_way: dict[Link, int] = {}
    two_way: dict[Link, int] = {}
    for row, parts in lines:
        for left, link, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            if left != right:
                pair = (right, left) if link == "<-" else (left, right)
                (one_way if link in ("->", "<-") else two_way).setdefault(pair, row)
    links = one_way | two_way
    # Writing a link again the other way round says nothing new, where a chain is all that there is.
    if len(set(map(frozenset, links))) < len({name for pair in links for name in pair}):
        links = dict(one_way)
        for pair, row in two_way.items():
            if pair[::-1] not in links:
                links.setdefault(pair, row)
    chain = _order(links)
    steps = dict.fromkeys(pairwise(chain))
    message = "This link passes an array by. It makes no reach: a fish that takes it counts as missed there."
    problems = [
        Problem(message, row, value=" -- ".join(pair), level="warning")
        for pair, row in links.items()
        if pair not in steps
    ]
    reaches = [Row(links[start, end], {"from": start, "to": end}) for start, end in steps]
    return Reading(SPATIAL_TEXT, Sheet(reaches=reaches, chain=chain), len(lines), problems)


def _order(links: dict[Link, int]) -> list[str]:
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for start, end in links:
        sorter.add(end, start)
    try:
        sorter.prepare()
    except CycleError as error:
        raise Unreadable(f"The links lead round from {' to '.join(error.args[1])}, {_AS_REACHES}") from error
    chain = []
    while ready := sorter.get_ready():
        if len(ready) > 1:
            raise Unreadable(f'Neither "{ready[0]}" nor "{ready[1]}" lies below the other, {_AS_REACHES}')
        chain.append(ready[0])
        sorter.done(ready[0])
    if not chain:
        raise Unreadable(f"No line joins two arrays, {_AS_REACHES}")
    return chain


SPATIAL_TEXT = TextFormat("actel", "reaches", "actel's spatial.txt", _starts, _read)
