"""From a file's bytes to a table of text, however it was saved.

table = read_table(data, is_header=lambda keys: "ch" in keys)
for row, history in zip(table.rows, table.column("ch")): ...
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from apps.ingest.formats import limits
from apps.ingest.formats.problems import Level, Problem, Unlisted, Unreadable
from apps.ingest.formats.text.decoding import START_CHARACTERS, Text
from apps.ingest.formats.text.headers import Header, HeaderTest, column_key, find_header, first_rows
from apps.ingest.formats.text.pieces import WholeFile
from apps.ingest.formats.text.shaping import Shaper, without_notes
from apps.ingest.formats.text.splitting import MISSING, split_pieces

__all__ = [
    "MISSING",
    "Header",
    "Table",
    "column_key",
    "find_header",
    "first_rows",
    "read_table",
    "split_table",
]

MOST_ROWS_LISTED = 10_000  # for one fault in one column


@dataclass
class Table:
    """Cells are trimmed text, and null where empty or `NA`."""

    cells: pl.DataFrame  # its columns are named as the file names them
    rows: pl.Series  # each row's number in the file
    delimiter: str = ","
    problems: list[Problem] = field(default_factory=list)
    whole: WholeFile = field(default_factory=WholeFile)  # a table of detections may be a piece of its file
    asked_for: set[str] = field(default_factory=set, compare=False)  # the columns that a reader has taken

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        return self.cells.columns

    def find(self, *names: str) -> str | None:
        """The file's own name for the first of these columns that it has."""
        written = {column_key(name): name for name in self.names}
        return next((written[key] for key in map(column_key, names) if key in written), None)

    def column(self, name: str) -> pl.Series:
        name = name if name in self.names else self.find(name) or name
        self.asked_for.add(name)
        return self.cells.get_column(name)

    def drop(self, unwanted: pl.Series) -> int:
        """Take rows out, and say how many."""
        kept = ~unwanted.fill_null(False)
        self.cells, self.rows = self.cells.filter(kept), self.rows.filter(kept)
        return len(kept) - len(self.rows)

    def flag(
        self,
        name: str,
        bad: pl.Series,
        message: str | pl.Series,
        level: Level = "error",
        options: Sequence[str] = (),
    ) -> None:
        """Record a problem for each row where `bad` holds."""
        if bad.any():
            self._list(name, self.column(name), bad, message, level, options)

    def _list(
        self,
        name: str | None,
        cells: pl.Series,
        bad: pl.Series,
        message: str | pl.Series,
        level: Level,
        options: Sequence[str] = (),
    ) -> None:
        at = bad.fill_null(False).arg_true()
        fault = ("listed", name, message if isinstance(message, str) else None, level)
        found = self.whole.count(fault, rows=len(at))
        listed = at.head(max(0, MOST_ROWS_LISTED - found["rows"] + len(at)))
        texts = [message] * len(listed) if isinstance(message, str) else message.gather(listed).to_list()
        for row, value, text in zip(self.rows.gather(listed), cells.gather(listed), texts, strict=True):
            self.problems.append(Problem(text, row, name, value, level, options=list(options)))

        def unlisted() -> list[Problem]:
            more = found["rows"] - MOST_ROWS_LISTED
            if more > 0 and level == "warning" and isinstance(message, str):
                return [Unlisted(message, None, name, None, level, rows=more)]
            return (
                [Problem(f"{more:,} more rows are not listed.", None, name, None, level)] if more > 0 else []
            )

        self.problems += self.whole.once(fault, unlisted)

    def warn(
        self, message: str, column: str | None = None, row: int | None = None, options: Sequence[str] = ()
    ) -> None:
        """Of the pieces of a file, only the first to give this warning is heard."""
        self.tell(Problem(message, row, column, level="warning", options=list(options)))

    def tell(self, problem: Problem, key: str | None = None) -> None:
        """A problem that a file has once. `key` says which, where the message differs from piece to piece."""
        self.problems += self.whole.once(key or (problem.message, problem.column), lambda: [problem])

    def warn_of_rows(self, odd: pl.Series, message: str, column: str | None = None) -> None:
        """One warning at the first row where `odd` holds. `{count}` in the message is the file's count."""
        if not odd.any():
            return
        row, found = self.rows.filter(odd)[0], self.whole.count((message, column), rows=int(odd.sum()))
        self.problems += self.whole.once(
            (message, column),
            lambda: [Problem(message.replace("{count}", f"{found['rows']:,}"), row, column, None, "warning")],
        )


def read_table(data: bytes, is_header: HeaderTest | None = None, encoding: str = "") -> Table:
    """The table under the first row whose `column_key`s pass `is_header`, or else under the likeliest header.

    A file with no table, or with rows that do not fit it, raises Unreadable. `problems` holds warnings.
    """
    source = Text(data, encoding)
    text = source.whole()
    table = split_table(text, find_header(text, is_header))
    table.problems[:0] = source.warnings
    if any(problem.level == "error" for problem in table.problems):
        raise Unreadable(*table.problems)
    return table


def split_table(text: str, header: Header) -> Table:
    return whole_table([text], header, text[:START_CHARACTERS])


def whole_table(texts: Iterable[str], header: Header, start: str, is_sheet: bool = False) -> Table:
    """`start` is the first of the text."""
    most = limits.MOST_WHOLE_CELLS // len(header.names)
    most = min(most, limits.MOST_SHEET_ROWS) if is_sheet else most
    pieces, rows = [], 0
    for piece in split_pieces(texts, header):
        pieces.append(piece)
        if (rows := rows + len(piece)) > most:
            raise Unreadable(
                f"A table of this kind and width may have {most:,} rows. Split it into several files."
            )
    [table] = tables_of([pl.concat(pieces)], header, start, WholeFile())
    return table


def tables_of(
    pieces: Iterable[pl.DataFrame], header: Header, start: str, whole: WholeFile
) -> Iterator[Table]:
    """A table for each piece that `split_pieces` gives."""
    shaper = Shaper(header, start, whole)
    too_many = (
        f"This row has more cells than the {len(header.names)} that row {header.row} names. "
        f'Name the column, or put quotes round a value that holds "{header.delimiter}".'
    )
    for piece, problems in without_notes(pieces):
        piece = shaper.without_row_names(piece)
        table = Table(shaper.named_columns(piece, problems), piece["row"], header.delimiter, problems, whole)
        if (spilled := piece[shaper.spill]).count():
            table._list(None, spilled, spilled.is_not_null(), too_many, "error")
        yield table
