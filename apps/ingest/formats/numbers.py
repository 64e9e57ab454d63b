"""Numbers, with a decimal point or a decimal comma."""

import math
import re

import polars as pl

from apps.ingest.formats.tables import Table

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
# 1,234 and 1.234 are each a little over one, or a little over a thousand.
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
# Leading zeros, more digits than a float holds, or a hexadecimal code such as 3E78.
_IDENTIFIER = r"^(0[0-9]+|[0-9]{16,}|[0-9]+[eE][0-9]+)$"


def read_numbers(table: Table, name: str) -> pl.Series:
    """A column as floats. Each cell that is no number is null, and a problem of the table."""
    cells = table.column(name)
    values = {text: _number(text) for text in cells.drop_nulls().unique()}
    unread = [text for text, value in values.items() if value is None]
    table.flag(name, cells.is_in(unread), "This is not a number. Give the number alone, with no unit.")
    for mark in ".,":
        if unclear := [text for text in values if mark in text and re.match(_EITHER, text)]:
            decimal = _decimal_mark(table, cells, mark)
            if decimal != mark:
                message = (
                    f'The "{mark}" could mark decimals or thousands. Write the number with no mark for '
                    "thousands, or with one more decimal place."
                )
                table.flag(name, cells.is_in(unclear), message)
    if not values:
        return cells.cast(pl.Float64)
    return cells.replace_strict(values, default=None, return_dtype=pl.Float64)


def is_not_number(cells: pl.Series) -> pl.Series:
    return cells.is_in([text for text in cells.drop_nulls().unique() if _number(text) is None])


def holds_identifiers(cells: pl.Series) -> bool:
    return cells.str.contains(_IDENTIFIER).any()


def _number(text: str) -> float | None:
    text = text.replace("−", "-")
    if not _PLAIN.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        text = text.replace(grouped[1], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def _decimal_mark(table: Table, cells: pl.Series, seen: str) -> str | None:
    """As the column's other numbers show it, or else the table's, or else the delimiter."""
    for columns in ([cells], table.cells.get_columns()):
        marks = {mark for mark in ".," if any(_shows_decimals(column, mark) for column in columns)}
        if marks:
            return marks.pop() if len(marks) == 1 else "."
    return "," if table.delimiter == ";" and seen == "," else "."


def _shows_decimals(cells: pl.Series, mark: str) -> bool:
    return (cells.str.contains(rf"^[+-]?[0-9]*[{mark}][0-9]+$") & ~cells.str.contains(_EITHER)).any()
