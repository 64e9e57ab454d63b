"""Read ready-made capture histories: a CSV with `ch`, an optional `freq`, and covariates."""

import re

import polars as pl

from apps.ingest.formats.numbers import is_not_number, read_numbers
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.tables import Table, column_key, read_table
from apps.survival.engine.data import HEARD, MISSED, SILENT, Animal, FitData
from apps.survival.engine.variables import FISH_CATEGORIES
from apps.tracks.rules.records import ReachRecord

MAX_OCCASIONS = 200
MARK_RECORD = re.compile(rb"^\s*[\w.]+(\s+-?[\d.]+)+\s*;", re.MULTILINE)


def read_histories(content: bytes) -> FitData:
    table = _table(content)
    freq = read_numbers(table, "freq") if table.find("freq") else pl.Series([1.0] * len(table))
    if table.find("freq"):
        unusable = table.column("freq").is_null() | (freq != freq.round()) | (freq.abs() > 1e9)
        table.flag("freq", unusable, "Give the whole number of animals that have this history.")
    counted = freq.fill_null(1) != 0
    occasions = _check_histories(table, counted)
    covariates = {
        _name(name): _values(table, name) for name in table.names if column_key(name) not in ("ch", "freq")
    }
    if errors(table.problems):
        raise Unreadable(*table.problems)

    lines = tuple(str(occasion + 1) for occasion in range(occasions))
    animals = []
    for index, (row, history, count) in enumerate(zip(table.rows, table.column("ch"), freq, strict=True)):
        if count < 0:  # MARK's loss on capture: it could not be heard again
            history = history[: history.rindex(HEARD) + 1].ljust(occasions, SILENT)
        if count:
            known = {name: value for name, own in covariates.items() if (value := own[index]) is not None}
            animals.append(Animal(f"row {row}", lines[history.index(HEARD)], history, known, abs(int(count))))
    reaches = tuple(map(ReachRecord, lines, lines[1:]))
    return FitData(lines, reaches, tuple(animals), ready_made=True, warnings=tuple(map(str, table.problems)))


def _table(content: bytes) -> Table:
    try:
        table = read_table(content, is_header=lambda keys: "ch" in keys)
        if not table.find("ch"):
            raise Unreadable("There is no column `ch`. It holds the capture histories, such as 10110.")
    except Unreadable:
        if MARK_RECORD.search(content[:100_000]):
            raise Unreadable(
                "MARK's .inp files are not read yet. Save the histories as CSV, with `ch` and `freq`."
            ) from None
        raise
    if not len(table):
        raise Unreadable("The file has no histories under its header.")
    return table


def _check_histories(table: Table, counted: pl.Series) -> int:
    """The number of occasions."""
    histories = table.column("ch")
    lengths = histories.filter(counted).str.len_chars().drop_nulls()
    if lengths.is_empty():
        raise Unreadable(
            "No row has a history. From a study of several rivers, write one: `histories --csv --river`."
        )
    usual = lengths.mode().sort()[-1]
    is_plain = histories.str.contains(f"^[{HEARD}{MISSED}{SILENT}]+$")
    for bad, message in (
        (histories.is_null(), "The history is empty. Fill it in, or give the row a `freq` of 0."),
        (
            ~is_plain,
            "Use only 1 (heard), 0 (not heard) and . (not listening). States are not offered yet.",
        ),
        (
            is_plain & ~histories.str.contains(HEARD),
            "This animal is never released. Its first 1 is its release.",
        ),
        (
            is_plain & (histories.str.len_chars() != usual),
            f"Most have {usual} occasions. If a spreadsheet dropped leading zeros, format it as text.",
        ),
    ):
        table.flag("ch", counted & bad, message)
    if not 2 <= usual <= MAX_OCCASIONS:
        table.problems += Unreadable(
            f"Histories need from 2 to {MAX_OCCASIONS} occasions, not {usual}."
        ).problems
    return usual


def _name(column: str) -> str:
    """`Year` is the year, which the default model looks for."""
    return next((name for name in FISH_CATEGORIES if column_key(name) == column_key(column)), column)


def _values(table: Table, column: str) -> list[str | float | None]:
    cells = table.column(column)
    is_label = _name(column) in FISH_CATEGORIES and _name(column) != "year"
    return (cells if is_label or is_not_number(cells).any() else read_numbers(table, column)).to_list()
