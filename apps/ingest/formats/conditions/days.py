"""Daily values, from whichever layout: one for each river, series and day, with the gaps named."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

import polars as pl

from apps.ingest.formats import limits
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable, errors
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.numbers import read_numbers
from apps.ingest.formats.values.times import read_times, zone_in_header
from smoltweb.common.text import counted

CUBIC_METRES_IN_CUBIC_FOOT = 0.3048**3
NO_VALUE_MARKS = (-999, -9999, -99999, -999999)
WARMEST_RIVER = 40  # °C
MOST_GAPS_IN_WARNING = 12

_OFFSET = r"(?i)(:[0-9]{2}(?:\.[0-9]+)?) ?(?:z|utc|gmt|(?:utc|gmt)?[+-][0-9]{1,2}(?::?[0-9]{2})?)$"


class Daily(NamedTuple):
    row: int
    column: str
    river: str | None  # None for every river
    series: str
    day: date
    value: float | None  # None where the file has the day, and no value for it


def from_cubic_feet(value: float) -> float:
    return float(f"{value * CUBIC_METRES_IN_CUBIC_FOOT:.10g}")


def from_fahrenheit(value: float) -> float:
    return round((value - 32) / 1.8, 8)


def read_days(table: Table, name: str, options: Options) -> list[date | None]:
    """The calendar day as it is written: no zone or offset moves it."""
    table.cells = table.cells.with_columns(table.column(name).str.replace(_OFFSET, "${1}"))
    [times] = read_times(table, [name], timedelta(), options.date_order)
    return (times + (zone_in_header(name) or timedelta())).dt.date().to_list()


def read_series(table: Table, name: str) -> pl.Series:
    """Flows run to thousands, and a spreadsheet that writes semicolons may write a thousand as 1.000."""
    cells = table.column(name)
    grouped = cells.str.contains(r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$")
    if table.delimiter == ";" and not (cells.str.contains(".", literal=True) & ~grouped).any():
        message = (
            'The "." could mark decimals or thousands. Write no mark for thousands, or one more decimal.'
        )
        table.flag(name, grouped, message)
        table.cells = table.cells.with_columns(cells.set(grouped.fill_null(False), None))
    return read_numbers(table, name)


def refuse_too_many(values: int) -> None:
    if values > limits.MOST_SHEET_ROWS:
        raise Unreadable(
            f"A file may have {limits.MOST_SHEET_ROWS:,} daily values. Keep the years and series that the "
            "study needs, or split it into several files."
        )


def daily_sheet(values: Iterable[Daily], problems: list[Problem], remedy: str) -> Sheet:
    """Adds to `problems`. `remedy` is for two values on one day."""
    bad = {problem.row for problem in errors(problems)}
    by_series: dict[tuple[str | None, str], list[Daily]] = defaultdict(list)
    for each in values:
        if each.row not in bad:
            by_series[each.river, each.series].append(each)
    sheet = Sheet(facts={"series": {}, "missing_days": {}, "gaps": {}})
    for (river, series), listed in by_series.items():
        label = f"{series} in {river}" if river else series
        known = _one_a_day(listed, label, problems, remedy)
        days = {each.day: each for each in listed} | known
        sheet.conditions += [
            Row(each.row, {"river": river, "series": series, "date": day, "value": each.value})
            for day, each in days.items()
        ]
        sheet.facts["series"][label] = len(known)
        if not bad and (gaps := list(_gaps(min(days), max(days), known))):
            missing = sheet.facts["missing_days"][label] = sum((b - a).days + 1 for a, b in gaps)
            sheet.facts["gaps"][label] = [[str(first), str(last)] for first, last in gaps]
            problems.append(Problem(_of_gaps(label, missing, gaps), level="warning"))
        warm = (each for each in known.values() if (each.value or 0) > WARMEST_RIVER)
        if series == "temperature" and (first := next(warm, None)):
            message = (
                f"{first.value:g} °C is too warm for a river. If these are Fahrenheit, name the column "
                "temperature (F), and load the file again."
            )
            problems.append(Problem(message, first.row, first.column, level="warning"))
    return sheet


def _one_a_day(listed: list[Daily], label: str, problems: list[Problem], remedy: str) -> dict[date, Daily]:
    known: dict[date, Daily] = {}
    repeats: list[tuple[Daily, Daily]] = []
    clashes: list[tuple[Daily, Daily]] = []
    for each in listed:
        if each.value is not None and (first := known.setdefault(each.day, each)) is not each:
            (repeats if first.value == each.value else clashes).append((each, first))
    if repeats:
        message = f"{counted(len(repeats), 'day')} of {label} repeated with the same value, and counted once."
        problems.append(Problem(message, repeats[0][0].row, level="warning"))
    for each, first in clashes[:100]:
        other = f"Row {first.row}" if first.row != each.row else f"Column {first.column}"
        message = f"{other} gives another value of {label} for {each.day}. {remedy}"
        problems.append(Problem(message, each.row, each.column))
    if more := len(clashes[100:]):
        problems.append(Problem(f"{more:,} more such values of {label} are not listed."))
    return known


def _gaps(first: date, last: date, known: dict[date, Daily]) -> Iterator[tuple[date, date]]:
    days = (first + timedelta(days) for days in range((last - first).days + 1))
    for is_known, run in groupby(days, known.__contains__):
        if not is_known:
            gap = list(run)
            yield gap[0], gap[-1]


def _of_gaps(label: str, missing: int, gaps: list[tuple[date, date]]) -> str:
    spans = [str(a) if a == b else f"{a} to {b}" for a, b in gaps[:MOST_GAPS_IN_WARNING]]
    if more := len(gaps[MOST_GAPS_IN_WARNING:]):
        spans.append(f"and {more:,} more gaps")
    return (
        f"This file has no value of {label} for {counted(missing, 'day')}: {', '.join(spans)}. "
        "Gaps are not filled. Load values for any days that a model needs."
    )
