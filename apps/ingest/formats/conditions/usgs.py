"""USGS daily values: NWIS's RDB text, dataRetrieval's tables, and the Water Data API's CSV."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from apps.ingest.formats.conditions.days import read_days, refuse_too_many
from apps.ingest.formats.conditions.gauges import NOT_DAILY, PARAMETERS, Gauges, cells_or_blank, read_values
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Format, Reading, TextFormat
from apps.ingest.formats.records import Sheet
from apps.ingest.formats.text.tables import Header, Table, column_key, first_rows, split_table
from apps.ingest.formats.values.columns import Columns

MOST_TABLES = 200
INSTANTANEOUS = ("00000", "00011")

_COMMENT = re.compile(r'^[ \t]*"?#(?![A-Z/0]+[!?]|N/A).*$', re.MULTILINE)  # #REF! starts a row
_HEADER = re.compile(r"^.*?\bsite[_ .]?no\b.*$", re.MULTILINE | re.IGNORECASE)
# dataRetrieval writes some codes as words: Flow, Wtemp_Max, 00060_Mean.
_PARAMETER_WORDS = {"flow": "00060", "wtemp": "00010", "gh": "00065"}
_STATISTIC_WORDS = {
    **{"mean": "00003", "max": "00001", "maximum": "00001", "min": "00002", "minimum": "00002"},
    **{"median": "00008", "inst": "00000", "": "00003"},
}
_CODED = re.compile(rf"(?:.*_)?(\d{{5}})_(?:.*_)?(\d{{5}}|{'|'.join(filter(None, _STATISTIC_WORDS))})")
_WORDED = re.compile(rf"(?:.*_)?({'|'.join(_PARAMETER_WORDS)})_?({'|'.join(_STATISTIC_WORDS)})")


def _codes(column: str) -> tuple[str, str] | None:
    """The parameter and statistic. In 12345_00060_00003, the first number is the sensor's."""
    name = re.sub(r"[ .-]", "_", column.lower())
    if not (found := _CODED.fullmatch(name) or _WORDED.fullmatch(name)):
        return None
    return _PARAMETER_WORDS.get(found[1], found[1]), _STATISTIC_WORDS.get(found[2], found[2])


def _headers(text: str) -> Iterator[tuple[int, Header]]:
    """Where each table starts, in text with no comments. Each gauge has a table of its own."""
    for line in _HEADER.finditer(text):
        header = next(first_rows(line[0]))
        is_coded = any(_CODED.fullmatch(name.lower()) for name in header.names)
        is_dated = header.keys & {"date", "datetime"}
        if "siteno" in header.keys and is_dated and (is_coded or "agencycd" in header.keys):
            yield line.start(), header


def _read_tables(text: str, options: Options) -> Reading:
    text = _COMMENT.sub("", text)
    starts: list[tuple[int, Header]] = []
    for found in _headers(text):
        starts.append(found)
        if len(starts) > MOST_TABLES:
            raise Unreadable(f"This file has over {MOST_TABLES} gauges. Download only those of the study.")
    gauges, rows = Gauges(options), 0
    problems: list[Problem] = []
    ends = [*(start for start, _ in starts[1:]), len(text)]
    for (start, header), end in zip(starts, ends, strict=True):
        above = text.count("\n", 0, start)
        table = split_table("\n" * above + text[start:end], replace(header, row=above + 1))
        _read_table(table, gauges)
        rows, problems = rows + len(table), problems + table.problems
    return Reading(NWIS, gauges.sheet(problems), rows, problems)


def _read_table(table: Table, gauges: Gauges) -> None:
    if table.find("tz_cd"):
        raise Unreadable(NOT_DAILY)
    table.drop(table.column("site_no").str.contains(r"^[0-9]+[sS]$"))  # RDB's row of widths and types
    columns = Columns(table, {"site": "site_no", "date": "datetime|date"}, ("site", "date"))
    days = read_days(table, columns.names["date"], gauges.options)
    for name in columns.unused():
        if not (codes := _codes(name)):
            if not column_key(name).endswith("cd"):
                gauges.unread[f"the column {name}"] = None
            continue
        if codes[1] in INSTANTANEOUS:
            raise Unreadable(NOT_DAILY)
        if not gauges.reads(*codes):
            continue
        refuse_too_many(len(gauges.values) + len(table))
        said = cells_or_blank(table, table.find(f"{name}_cd"))
        cells = zip(table.rows, table.column("site_no"), days, read_values(table, name), said, strict=True)
        for row, site, day, value, qualifiers in cells:
            if site and day:
                gauges.add((row, name), site, codes, day, value, qualifiers)


def _read_water_data(columns: Columns, options: Options) -> Sheet:
    table, names, gauges = columns.table, columns.names, Gauges(options)

    def cells(field: str) -> pl.Series:
        return cells_or_blank(table, names.get(field))

    # A spreadsheet takes the codes for numbers.
    parameters, statistics = (cells(field).str.zfill(5) for field in ("parameter", "statistic"))
    if len(table) and statistics.is_in(INSTANTANEOUS).all():
        raise Unreadable(NOT_DAILY)
    rows = zip(
        table.rows,
        cells("site"),
        zip(parameters, statistics, strict=True),
        read_days(table, names["time"], options),
        read_values(table, names["value"]),
        cells("approval") + " " + cells("qualifier"),
        cells("unit"),
        strict=True,
    )
    for row, site, codes, day, value, said, unit in rows:
        if not (day and gauges.reads(*codes)):
            continue
        if unit and column_key(unit) != column_key(usual := PARAMETERS[codes[0]].unit):
            message = f"USGS gives parameter {codes[0]} in {usual}. Load the file as it was downloaded."
            table.problems.append(Problem(message, row, names["unit"], unit))
        gauges.add((row, names["value"]), site, codes, day, value, said)
    return gauges.sheet(table.problems)


NWIS = TextFormat(
    "usgs",
    "environment",
    "USGS daily values",
    lambda start: any(_headers(_COMMENT.sub("", start))),
    _read_tables,
)
WATER_DATA = Format(
    "usgs",
    "environment",
    "daily values from the USGS Water Data API",
    {
        **{"site": "monitoring_location_id", "parameter": "parameter_code", "statistic": "statistic_id"},
        **{"time": "time|date", "value": "value", "unit": "unit_of_measure"},
        **{"approval": "approval_status|approvals_status", "qualifier": "qualifier"},
    },
    ("site", "parameter", "statistic", "time"),
    _read_water_data,
    marks=("value",),
)
