"""The three shapes of reader, and what each gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.records import Sheet
from apps.ingest.formats.text.tables import Table, column_key
from apps.ingest.formats.values.codes import cut_to_spaces
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.times import without_zone

Book = dict[str, str]  # a workbook's sheets by name, each as CSV text with the sheet's own row numbers


class Kept(Protocol):
    """Content that makes no records, and is read again when it is needed, as capture histories are."""

    def summary(self) -> dict[str, Any]: ...


Content = Sheet | Detections | Events | Kept


@dataclass(frozen=True)
class Format:
    """A table, known by its columns. One of detections may be given to `read` a piece at a time."""

    name: str
    kind: str
    title: str  # as in "this looks like ..."
    spellings: dict[str, str]  # each field's column, with `|` between alternatives
    required: tuple[str, ...]
    read: Callable[[Columns, Options], Content]
    marks: tuple[str, ...] = ()  # further columns that tell it from other formats; their cells may be empty
    # Takes out the rows that are not its records, before any is checked, and counts them by what they are.
    sift: Callable[[Table, Options], dict[str, int]] | None = None
    fits: Callable[[set[str]], bool] | None = None  # a further test of the columns' keys
    gives_way: bool = False  # to any format whose columns are all there, since others may have its own too

    def is_header(self, keys: set[str]) -> bool:
        return not self.lacks(keys) and (self.fits is None or self.fits(keys))

    def lacks(self, keys: Iterable[str]) -> list[str]:
        present = set(map(without_zone, keys))
        choices = [
            names.split("|") for names in (*map(self.spellings.__getitem__, self.required), *self.marks)
        ]
        return [
            names[0] for names in choices if present.isdisjoint(without_zone(column_key(n)) for n in names)
        ]


@dataclass(frozen=True)
class TextFormat:
    """A file that is not one table, known by how it starts."""

    name: str
    kind: str
    title: str
    starts: Callable[[str], bool]
    read: Callable[[str, Options], "Reading"]


@dataclass(frozen=True)
class BookFormat:
    """A workbook whose sheets must be read together. Each reading names its sheet in `part`."""

    name: str
    kind: str
    title: str
    fits: Callable[[Book], bool]
    read: Callable[[Book, Options], list["Reading"]]


@dataclass
class Reading:
    format: Format | TextFormat | BookFormat
    content: Content
    rows: int  # its records, duplicates and bad ones included
    problems: list[Problem]
    columns: Columns | None = None  # a field sheet's, so that a later check can quote a cell
    part: str | None = None  # the sheet, in a workbook
    unread_sheets: list[str] = field(default_factory=list)  # the workbook's others, of no known format
    unread_columns: list[str] | None = None  # of a log that is not one table, and so has no `columns`

    def problem(self, row: int | None, field: str | None, message: str) -> Problem:
        """An error that quotes the file's own column and cell."""
        if self.columns is None or not (name := self.columns.names.get(field or "")):
            return Problem(message, row)
        table = self.columns.table
        return Problem(message, row, name, table.column(name)[table.rows.search_sorted(row)] if row else None)


def read_columns(layout: Format, table: Table, options: Options) -> Reading:
    left_out = layout.sift(table, options) if layout.sift else {}
    columns = Columns(table, layout.spellings, layout.required)
    cut_to_spaces(columns, options)
    content = layout.read(columns, options)
    if isinstance(content, Detections):
        content.left_out |= left_out
    return Reading(layout, content, len(table), table.problems, columns)
