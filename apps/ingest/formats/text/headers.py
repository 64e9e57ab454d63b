"""Find the row that names a table's columns."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice, zip_longest

from apps.ingest.formats.problems import Unreadable

DELIMITERS = ",;\t|"
HEADER_WITHIN_ROWS = 50

HeaderTest = Callable[[set[str]], bool]


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """What is left of a name without case, spaces and punctuation, or R's remains of a byte-order mark."""
    return re.sub(r"^(ï\.\.|ï»¿|x\.u\.feff\.)|[\W_]", "", name.strip().lower())


@dataclass(frozen=True)
class Header:
    names: list[str]
    row: int
    delimiter: str

    @cached_property
    def keys(self) -> set[str]:
        return {column_key(name) for name in self.names} - {""}


def first_rows(text: str) -> Iterator[Header]:
    """Each of the first rows from the top, split in each possible way, the way with most names first."""
    start = text[: 1 << 16]
    readers = [csv.reader(io.StringIO(start), delimiter=each, skipinitialspace=True) for each in DELIMITERS]
    for row, splits in enumerate(islice(zip_longest(*readers, fillvalue=()), HEADER_WITHIN_ROWS), 1):
        ways = [
            Header([" ".join(cell.split()) for cell in cells], row, delimiter)
            for cells, delimiter in zip(splits, DELIMITERS, strict=True)
        ]
        yield from sorted((way for way in ways if way.keys), key=lambda way: -len(way.keys))


def find_header(text: str, is_header: HeaderTest | None = None) -> Header:
    rows = []
    for row in first_rows(text):
        if is_header and is_header(row.keys):
            return row
        rows.append(row)
    if not rows:
        raise Unreadable("The file is empty, or has no column names near its top. Save it again as CSV.")
    widest = max(len(row.keys) for row in rows)
    return next(row for row in rows if 2 * len(row.keys) > widest)
