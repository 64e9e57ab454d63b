"""The environment sheet: a date, perhaps a river, and a column for each series."""

import re
import unicodedata
from collections.abc import Callable

from apps.ingest.formats.conditions.days import (
    NO_VALUE_MARKS,
    Daily,
    daily_sheet,
    from_cubic_feet,
    from_fahrenheit,
    read_days,
    read_series,
    refuse_too_many,
)
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.readers import Format
from apps.ingest.formats.records import Sheet
from apps.ingest.formats.text.tables import Table, column_key
from apps.ingest.formats.values.columns import VARIABLES, Columns, formula_name
from apps.ingest.formats.values.numbers import is_not_number

_SERIES = re.compile(
    r"discharge|flow|temp|turbidity|salinity|oxygen|spill|rain|precip|conductiv|level|^stage"
)
# Tagging sheets and receivers' logs have dates, rivers and temperatures too, and are matched by a mapping.
_OF_OTHER_SHEETS = re.compile(
    r"^(tag|pit|fl(mm|cm)?$|id$|code|time$|mass)|fish|animal|species|receiver|transmitter|signal|serial"
    r"|(?<!day)length|weight|^release(d|site|time|date|group)?$|deploy|tag(id|code|no|number)?$"
)
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")
_UNITS: dict[str, tuple[str, Callable[[float], float]] | None] = {
    **dict.fromkeys(["m3s", "m3s1", "m3sec", "cms", "cumecs", "c", "oc", "degc", "celsius"]),
    **dict.fromkeys(["cfs", "ft3s"], ("cubic feet per second to m³/s", from_cubic_feet)),
    **dict.fromkeys(["f", "of", "degf", "fahrenheit"], ("°F to °C", from_fahrenheit)),
}


def has_series(keys: set[str]) -> bool:
    is_named = any(map(_SERIES.search, keys)) or ("river" in keys and len(keys) > 2)
    return is_named and not any(map(_OF_OTHER_SHEETS.search, keys))


def _read(columns: Columns, options: Options) -> Sheet:
    names = [name for name in columns.table.names if name not in map(columns.names.get, ("date", "river"))]
    return read_daily(columns, options, [(name, name) for name in names])


def read_daily(columns: Columns, options: Options, meanings: list[tuple[str, str]]) -> Sheet:
    """`meanings` has each column of values, with the series and unit that it holds: `discharge (cfs)`."""
    table = columns.table
    refuse_too_many(len(table) * len(meanings))
    days = read_days(table, columns.names["date"], options)
    rivers = _rivers(columns, options)
    values: list[Daily] = []
    taken: dict[str, str] = {}
    for name, meaning in meanings:
        if not (found := _series(table, name, meaning)):
            continue
        series, numbers = found
        if taken.setdefault(series, name) != name:
            message = f"This and the column {taken[series]} would both be the series {series}. Rename one."
            table.problems.append(Problem(message, column=name))
            continue
        cells = zip(table.rows, rivers, days, numbers, strict=True)
        values += [Daily(row, name, river, series, day, value) for row, river, day, value in cells if day]
    if len(table) and not taken:
        table.problems.append(Problem("No column holds a series. Give one of numbers, such as discharge."))
    return daily_sheet(values, table.problems, "Give one value a day, such as the day's mean.")


def _rivers(columns: Columns, options: Options) -> list[str | None]:
    if (rivers := columns.text("river")) is not None:
        if options.river:
            columns.table.warn("This sheet names its own rivers, so the option river was not used for it.")
        return rivers.to_list()
    if options.gauges:
        message = "The option river names gauges, and this sheet has none. Give it a river column."
        columns.table.problems.append(Problem(message))
    return [options.river_name] * len(columns.table)


def _series(table: Table, name: str, meaning: str) -> tuple[str, list[float | None]] | None:
    """A column's name in formulas, and its values. None if it is no series."""
    cells, parts = table.column(name), _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", meaning))
    unit = column_key(parts[2]) if parts else ""
    series = formula_name(parts[1] if parts and unit in _UNITS else meaning).lower()
    if not cells.count() or series == "year":  # which the date gives
        return None
    if series in VARIABLES or not series:
        table.warn("A series cannot have this name in a formula, so the column was left out.", name)
        return None
    if series not in ENVIRONMENT.spellings and 2 * is_not_number(cells).sum() > cells.count():
        table.warn("This column holds text, so it is no series and was left out.", name)
        return None
    numbers = read_series(table, name)
    marks = numbers.is_in([float(mark) for mark in NO_VALUE_MARKS])
    table.flag(name, marks, "This looks like a mark for a missing value. Empty the cell.")
    if not (conversion := _UNITS.get(unit)):
        return series, numbers.to_list()
    table.warn(f"These values were converted from {conversion[0]}.", name)
    return series, [None if number is None else conversion[1](number) for number in numbers]


ENVIRONMENT = Format(
    "smoltweb",
    "environment",
    "an environment sheet",
    {name: name for name in ("date", "river", "discharge", "temperature")},
    ("date",),
    _read,
    fits=has_series,
)
