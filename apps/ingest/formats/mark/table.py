"""Ready-made capture histories as a table: `ch`, an optional `freq`, and covariates."""

import re
from dataclasses import replace

import polars as pl

from apps.ingest.formats.mark.captures import (
    CATEGORIES,
    MOST_ANIMALS,
    WHOLE_NUMBER,
    Capture,
    Histories,
    check_histories,
    level_name,
    variable_name,
)
from apps.ingest.formats.mark.counts import count_column
from apps.ingest.formats.mark.sites import SITES_COLUMN, read_sites
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.readers import Format
from apps.ingest.formats.text.tables import MOST_ROWS_LISTED, Table, column_key
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.numbers import is_not_number, read_numbers


def _is_no_row_of_data(keys: set[str]) -> bool:
    """A row may hold CH as Chinook's code, and then has a date too."""
    return not any(re.match(r"[0-9]{5}", key) for key in keys)


def _read(columns: Columns, options: Options) -> Histories:
    table = columns.table
    if not len(table):
        raise Unreadable("The file has no histories under its header.")
    if options.groups or options.covariates:
        table.warn("A table names its own columns, so the options groups and covariates were not used.")
    (freq, question), sites = count_column(table), table.find(SITES_COLUMN)
    counts, written = _counts(table, freq), table.column("ch")
    message = "The history is empty. Fill it in, or give the row a `freq` of 0."
    table.flag("ch", (counts != 0) & written.is_null(), message)
    covariates = {
        variable_name(name): _values(table, name)
        for name in table.names
        if column_key(name) != "ch" and name not in (freq, sites)
    }
    captures = [
        Capture(
            row, history, count, {name: own[at] for name, own in covariates.items() if own[at] is not None}
        )
        for at, (row, history, count) in enumerate(zip(table.rows, written, counts, strict=True))
        if count and history
    ]
    if not captures:
        raise Unreadable(
            "No row has a history. From a study of several rivers, export the histories of one river. "
            "A river that forks has none: fit the study itself."
        )
    found = check_histories([(each.row, each.history) for each in captures], "ch")
    table.problems += list(found)[:MOST_ROWS_LISTED]
    histories = Histories(
        written.fill_null("").to_list(), captures, covariates=list(covariates), unnamed=question
    )
    if question:
        table.problems.append(replace(question, level="warning"))
    if sites:
        table.problems += read_sites(histories, table.column(sites).drop_nulls().unique())
    return histories


def _counts(table: Table, column: str | None) -> pl.Series:
    """One that is refused counts as 1, so that its history is still checked."""
    if not column:
        return pl.Series([1] * len(table))
    freq = read_numbers(table, column)
    unusable = table.column(column).is_null() | (freq != freq.round()) | (freq.abs() > MOST_ANIMALS)
    table.flag(column, unusable, WHOLE_NUMBER)
    return freq.set(unusable.fill_null(True), 1).cast(pl.Int64)


def _values(table: Table, column: str) -> list:
    cells = table.column(column)
    is_label = variable_name(column) in (*CATEGORIES, "tag_lot") and variable_name(column) != "year"
    if is_label or is_not_number(cells).any():
        return [cell and level_name(cell) for cell in cells]
    return read_numbers(table, column).to_list()


TABLE = Format(
    "smoltweb",
    "histories",
    "a table of capture histories",
    {},
    (),
    _read,
    marks=("ch",),
    fits=_is_no_row_of_data,
    gives_way=True,
)
