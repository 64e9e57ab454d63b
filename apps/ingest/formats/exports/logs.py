"""Logs that are not one table, split a few megabytes at a time so that only the wanted cells stay."""

import re
from collections.abc import Callable, Generator, Iterator, Mapping

import polars as pl

from apps.ingest.formats.detections import Detections, compact
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.pieces import WholeFile, read_until_settled
from apps.ingest.formats.text.tables import MISSING, Table

CHARACTERS_AT_ONCE = 1 << 22
ROWS_AT_ONCE = 100_000
LINE = pl.col("line")


def lines_of(text: str) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `line`, with no empty lines. There is always at least one frame."""
    start, row = 0, 1
    while start <= len(text):
        end = text.find("\n", start + CHARACTERS_AT_ONCE)
        end = len(text) if end < 0 else end
        lines = pl.Series("line", text[start:end].split("\n")).to_frame()
        yield lines.with_columns(row=pl.int_range(row, row + len(lines))).filter(LINE.str.contains(r"\w"))
        start, row = end + 1, row + len(lines)


def pick(lines: pl.DataFrame, delimiter: str, places: Mapping[str, int | None]) -> pl.DataFrame:
    """`row`, and the cell at each place, counted from 0. A place that is None gives nulls."""
    mark = re.escape(delimiter)
    if lines["line"].str.contains('"', literal=True).any():
        split = (LINE + delimiter).str.extract_all(rf' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}')
    else:
        split = LINE.str.split(delimiter)
    cells = pl.col("cells").list
    nothing = pl.lit(None, pl.String)
    return lines.select("row", cells=split).select(
        "row",
        **{
            name: nothing
            if at is None
            else cells.get(at, null_on_oob=True).str.strip_chars(f'" \t{delimiter}')
            for name, at in places.items()
        },
    )


def as_table(rows: pl.DataFrame, delimiter: str = ",") -> Table:
    cell = pl.all()
    cells = rows.drop("row").select(pl.when(~cell.is_in(MISSING)).then(cell).name.keep())
    return Table(cells, rows["row"], delimiter)


def read_in_slices(table: Table, read: Callable[[Table], Detections]) -> Detections:
    """Reading times takes several times the memory of their text, so only some rows are read at once."""

    def slices(whole: WholeFile) -> Generator[tuple[Detections, list[Problem]], None, None]:
        for at in range(0, max(1, len(table)), ROWS_AT_ONCE):
            rows = slice(at, at + ROWS_AT_ONCE)
            some = Table(table.cells[rows], table.rows[rows], table.delimiter, whole=whole)
            detections = read(some)
            yield Detections(compact(detections.frame), detections.models), some.problems

    parts, last_problems = read_until_settled(slices)
    table.problems += [problem for _, problems in parts for problem in problems] + last_problems
    models = dict(sorted({pair for part, _ in parts for pair in part.models.items()}))
    return Detections(pl.concat([part.frame for part, _ in parts], rechunk=False), models)
