"""Numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable
from functools import partial

import polars as pl

from apps.ingest.formats.text.tables import Table

_SIMPLE = r"^-?[0-9]{1,20}([.,][0-9]{1,20})?$"  # polars reads these
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
# 1,234 and 1.234 are each a little over one, or a little over a thousand.
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
# Leading zeros, more digits than a float holds, or a hexadecimal code such as 3E78.
_IDENTIFIER = r"^(0[0-9]+|[0-9]{16,}|[0-9]+[eE][0-9]+)$"


def read_numbers(table: Table, name: str) -> pl.Series:
    """A column as floats. Each cell that is no number is null, and a problem of the table."""
    cells = table.column(name)
    distinct = cells.drop_nulls().unique()
    is_simple = distinct.str.contains(_SIMPLE)
    simple, others = distinct.filter(is_simple), distinct.filter(~is_simple)
    distinct = pl.concat([simple, others])
    values = pl.concat(
        [
            simple.str.replace(",", ".", literal=True).cast(pl.Float64),
            pl.Series(name, [_number(text) for text in others], pl.Float64),
        ]
    )

    def flag(bad: pl.Series, message: str) -> None:
        if bad.any():
            table.flag(name, cells.is_in(distinct.filter(bad).implode()), message)

    flag(values.is_null(), "This is not a number. Give the number alone, with no unit.")
    decimal_mark = _decimal_mark(table, name, distinct)
    for mark in ".,":
        unclear = distinct.str.contains(_EITHER) & distinct.str.contains(mark, literal=True)
        if (
            unclear.any()
            and table.whole.decide(("decimals", name, mark), partial(decimal_mark, mark)) != mark
        ):
            message = (
                f'The "{mark}" could mark decimals or thousands. Write the number with no mark for '
                "thousands, or with one more decimal place."
            )
            flag(unclear, message)
    if distinct.is_empty():
        return cells.cast(pl.Float64)
    return cells.replace_strict(distinct, values, default=None, return_dtype=pl.Float64)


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


def _decimal_mark(table: Table, name: str, distinct: pl.Series) -> Callable[[str], str]:
    """For a mark that is seen: as the column's other numbers show it, or the table's, or the delimiter."""
    whole, delimiter = table.whole, table.delimiter
    in_column = whole.count(("decimals", name), **{mark: _shows_decimals(distinct, mark) for mark in ".,"})
    unclear = whole.count(("unclear", name), pieces=distinct.str.contains(_EITHER).any())
    # Going through every column is slow, so it is done only for a file that needs it.
    needed = whole.decide(("unclear", name), lambda: unclear["pieces"] > 0 and not in_column.total())
    columns = table.cells.get_columns() if needed else []
    in_table = whole.count(
        ("decimals in table", name),
        **{mark: any(_shows_decimals(column, mark) for column in columns) for mark in ".,"},
    )

    def decide(seen: str) -> str:
        if marks := list(+in_column or +in_table):
            return marks[0] if len(marks) == 1 else "."
        return "," if delimiter == ";" and seen == "," else "."

    return decide


def _shows_decimals(cells: pl.Series, mark: str) -> bool:
    return (cells.str.contains(rf"^[+-]?[0-9]*[{mark}][0-9]+$") & ~cells.str.contains(_EITHER)).any()
