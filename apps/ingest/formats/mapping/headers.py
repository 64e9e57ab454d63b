"""A name for every column, so that a mapping can point at one that is repeated or has none."""

import re
from collections import Counter
from dataclasses import replace

from apps.ingest.formats.text.headers import Header, column_key, first_rows


def key_of(name: str) -> str:
    return column_key(name) or name


def nth(count: int, name: str) -> str:
    # In front, because a zone is looked for at the end of a name.
    ending = "th" if 10 < count % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(count % 10, "th")
    return f"{count}{ending} {name}"


def named_apart(header: Header) -> Header:
    """The second `date` is `2nd date`, and the fifth column, if it has no name, `5th column`."""
    taken, names = {key_of(name) for name in header.names}, []
    seen: Counter[str] = Counter()
    for place, written in enumerate(header.names, 1):
        seen[key_of(written)] += 1
        name = written
        if not written or seen[key_of(written)] > 1:
            name = nth(seen[key_of(written)], written) if written else nth(place, "column")
            while key_of(name) in taken:
                name = nth(place, name)
            taken.add(key_of(name))
        names.append(name)
    return replace(header, names=names)


def may_be_made_up(name: str) -> bool:
    """Whether a header's own keys might not show this column."""
    return not column_key(name) or bool(re.match(r"\d+(st|nd|rd|th)", column_key(name)))


def lacking(columns: list[str], header: Header) -> list[str]:
    keys = set(map(key_of, named_apart(header).names))
    return [name for name in columns if key_of(name) not in keys]


def header_with(columns: list[str], text: str) -> Header | None:
    """The first row that has them all."""
    return next((row for row in first_rows(text) if not lacking(columns, row)), None)
