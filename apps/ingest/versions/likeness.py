"""Whether one sheet is a new version of another, judged by their rows and helped by their names."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import chain
from typing import Any

from apps.ingest.formats.records import Row
from apps.studies.identifiers import same_serial, split_receiver

NEARLY_ALL, MOST_OF_BOTH = 0.9, 0.75
LONGEST_SURE_SLIP = timedelta(days=1)  # in a start. A later one may be the receiver's next deployment.

_MENDING_WORDS = re.compile(
    r"v|ver|version|rev|revised|copy|of|new|old|final|draft|latest|fixed|mended|corrected|updated?|edited|clean"
)
_YEAR = re.compile(r"(19|20)\d\d")

Values = dict[str, Any]


def plain_serial(receiver: str) -> str:
    return same_serial(split_receiver(receiver)[0]).lstrip("0")


def _serial(values: Values) -> str:
    return plain_serial(values["receiver"])


def _position(values: Values) -> Hashable:
    return values.get("latitude"), values.get("longitude")


def _place_marks(values: Values) -> list[Hashable]:
    return [_position(values) if values.get("latitude") is not None else values.get("line")]


# For each of a Sheet's lists: what names a row's record, and what the row still has if that was mistyped.
# A tag-life test is left out, since its sheet replaces the whole test.
_MARKS: dict[str, tuple[Callable[[Values], Hashable], Callable[[Values], list[Hashable]]]] = {
    "fish": (lambda v: (v["fish_id"], v["release_time"].year), lambda v: [(v["tag"], v["release_time"])]),
    "stations": (lambda v: v["station"], _place_marks),
    "release_sites": (lambda v: v["station"], _place_marks),
    "reaches": (lambda v: (v["from"], v["to"]), lambda v: [("from", v["from"]), ("to", v["to"])]),
    "deployments": (
        lambda v: (_serial(v), v["start"]),
        lambda v: [(v["station"], v["start"]), v.get("end") and (_serial(v), v["station"], v["end"])],
    ),
    "tags": (lambda v: tuple(v["tag"]), lambda v: [v.get("serial")]),
    "receivers": (_serial, lambda v: []),
    "reach_events": (
        lambda v: (v["from"], v["to"], v["kind"], v["first_year"]),
        lambda v: [],
    ),
    "conditions": (lambda v: (v["river"], v["series"], v["date"]), lambda v: []),
}
LISTS = tuple(_MARKS)


@dataclass
class Likeness:
    """The rows of an old and a new sheet, in pairs or alone."""

    again: list[tuple[Row, Row]] = field(default_factory=list)  # they name one record
    mended: list[tuple[Row, Row]] = field(default_factory=list)  # one seems a correction of the other
    dropped: list[Row] = field(default_factory=list)
    added: list[Row] = field(default_factory=list)


def compare(kind: str, old: list[Row], new: list[Row]) -> Likeness:
    name_of, marks_of = _MARKS[kind]
    olds, news = ({name_of(row.values): row for row in rows} for rows in (old, new))
    found = Likeness(again=[(row, news[name]) for name, row in olds.items() if name in news])
    unpaired = {id(row): row for name, row in news.items() if name not in olds}

    def pair_off(rows: list[Row], marks: Callable[[Values], list], fits: Callable[[Row, Row], bool]) -> None:
        marked: dict[Hashable, list[Row]] = defaultdict(list)
        for row in reversed(unpaired.values()):
            for mark in filter(None, marks(row.values)):
                marked[mark].append(row)
        found.dropped = []
        for row in rows:
            alike = chain.from_iterable(reversed(marked[mark]) for mark in marks(row.values))
            if other := next((each for each in alike if id(each) in unpaired and fits(row, each)), None):
                found.mended.append((row, unpaired.pop(id(other))))
            else:
                found.dropped.append(row)

    pair_off([row for name, row in olds.items() if name not in news], marks_of, lambda *_: True)
    if kind == "deployments":
        slip = timedelta.max if found.again else LONGEST_SURE_SLIP
        pair_off(
            found.dropped, lambda v: [_serial(v)], lambda old, new: at_once(old.values, new.values, slip)
        )
    found.added = list(unpaired.values())
    return found


def at_once(one: Values, other: Values, slip: timedelta = timedelta.max) -> bool:
    """Whether two deployments overlap, and start no further apart than the slip."""
    first, second = sorted((one, other), key=lambda values: values["start"])
    # One that ends on the day on which the next starts was serviced then.
    margin = LONGEST_SURE_SLIP if second["start"] - first["start"] > LONGEST_SURE_SLIP else timedelta()
    overlaps = not first.get("end") or first["end"] - margin > second["start"]
    return overlaps and second["start"] - first["start"] <= slip


def is_new_version(kind: str, found: Likeness, named_alike: bool) -> bool:
    held = len(found.again) + len(found.mended)
    if not held or not (found.again or named_alike or kind == "deployments"):
        return False
    share = held / (held + len(found.dropped))
    if share < 0.5 or (share == 0.5 and not named_alike):
        return False
    if not found.dropped:
        if len(found.added) > held and not named_alike:
            return False  # a list of everything, which takes nothing from one crew's own sheet
        return bool(found.again) or kind != "reaches"  # any two reaches from one release site pair off
    if kind == "conditions":  # a later download of a gauge starts later, and corrects nothing by that
        first = min(new.values["date"] for _, new in found.again)
        return named_alike and any(row.values["date"] >= first for row in found.dropped)
    if found.added:  # it has rows of its own and lacks some, as another crew's or another year's does
        # Those of fish and tags differ wholly from year to year. The others have rows that last.
        return (named_alike and kind in ("fish", "tags")) or min(
            share, held / (held + len(found.added))
        ) >= MOST_OF_BOTH
    if any(_said(old) == _said(new) for old, new in found.again):
        return True
    # Each of its rows changes something, as in a sheet of corrections or of one more column.
    has_all_columns = all(_columns(old) <= _columns(new) for old, new in found.again)
    return has_all_columns and (named_alike or share >= NEARLY_ALL)


def _said(row: Row) -> Values:
    return {name: value for name, value in (row.values | row.covariates).items() if value not in (None, "")}


def _columns(row: Row) -> set[str]:
    return {name.lower() for name in (*row.values, *row.covariates)}


def _words(name: str) -> Iterator[str]:
    stem = name.rpartition("/")[2].partition(".")[0]
    yield from re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?i)(v|version|rev)[ _-]?\d{1,2}\b|\(\d+\)", "", stem))


def are_named_alike(one: str, other: str) -> bool:
    """As `fish.csv`, `Fish_v2.xlsx` and `fish (1).csv` are."""
    first, second = (
        [word for word in _words(name.casefold()) if not _MENDING_WORDS.fullmatch(word)]
        for name in (one, other)
    )
    shorter, longer = sorted((first, second), key=len)
    return longer[: len(shorter)] == shorter and all(word.isdigit() for word in longer[len(shorter) :])


def name_other_years(one: str, other: str) -> bool:
    """As `2024/stations.csv` and `stations_2025.csv` do."""
    first, second = (
        {each for each in re.findall(r"\d+", name) if _YEAR.fullmatch(each)} for name in (one, other)
    )
    return bool(first and second) and first.isdisjoint(second)
