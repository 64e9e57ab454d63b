"""actel's distances.csv: a square matrix of metres between stations and release sites."""

from dataclasses import replace

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Reading, TextFormat
from apps.ingest.formats.records import Sheet
from apps.ingest.formats.text.tables import Header, column_key, first_rows, split_table
from apps.ingest.formats.values.numbers import read_numbers

_LABELS = "row label"
_SHORTEST_LIKELY_SPAN = 100  # metres


def label_key(label: str) -> str:
    """R puts an X before a column's name that starts with a digit."""
    key = column_key(label)
    return key[1:] if key[:1] == "x" and key[1:2].isdigit() else key


def _header(text: str) -> Header | None:
    widest = 0
    for row in first_rows(text):
        if "st1" in row.keys and len(row.keys) > max(
            widest, 1
        ):  # not a row of a table that names stations so
            return row if "st2" in row.keys or not row.names[0] else None
        if (widest := max(widest, len(row.keys))) > 2:
            break
    return None


def _read(text: str, options: Options) -> Reading:
    header = _header(text)
    assert header
    names = header.names
    below = next(
        (r for r in first_rows(text) if r.row > header.row and r.delimiter == header.delimiter), None
    )
    label = label_key(below.names[0]) if below else ""
    if label == label_key(names[0]) != "":
        names = [_LABELS, *names]  # R's write.table names no column of labels
    elif label in map(label_key, names):
        names = [_LABELS, *names[1:]]
    elif (
        "" in names
        and below
        and any(cell for cell, name in zip(below.names, names, strict=False) if not name)
    ):
        names = [_LABELS if at == names.index("") else name for at, name in enumerate(names)]
    table = split_table(text, replace(header, names=names))
    columns = [name for name in table.names if name != _LABELS]
    labels = table.column(_LABELS).fill_null("").to_list() if _LABELS in table.names else columns
    if len(table) != len(columns) or sorted(map(label_key, labels)) != sorted(map(label_key, columns)):
        message = (
            "The rows and the columns of a matrix of distances must have the same labels. Make it again."
        )
        raise Unreadable(*table.problems, Problem(message, header.row))
    metres: dict[tuple[str, str], float | None] = {}
    for name in columns:
        values = read_numbers(table, name)
        table.flag(name, values < 0, "A distance cannot be negative.")
        itself = pl.Series([label_key(each) == label_key(name) for each in labels])
        table.flag(
            name,
            itself & (values > 0),
            "This is from a place to itself, so it must be 0. Make the matrix again.",
        )
        metres |= {
            (label_key(start), label_key(name)): each for start, each in zip(labels, values, strict=True)
        }
    if 0 < max(filter(None, metres.values()), default=0) < _SHORTEST_LIKELY_SPAN:
        table.warn("These distances are read as metres, but are all under 100. If they are km, convert them.")
    return Reading(DISTANCES, Sheet(metres=metres), len(table), table.problems)


DISTANCES = TextFormat("actel", "distances", "actel's distances", lambda text: bool(_header(text)), _read)
