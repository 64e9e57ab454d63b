"""Logs exported as CSV by Innovasea's Fathom or vdat: detections and the receiver's records in one file.

An export may instead have a file for each type of record, or only a plain table of its detections.
"""

import re
from dataclasses import replace

import polars as pl

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.exports.cells import (
    UTC,
    cells_of,
    floats,
    full_codes,
    models_by_serial,
    raw_where_uncalibrated,
)
from apps.ingest.formats.exports.innovasea.fathom_events import read_events
from apps.ingest.formats.exports.innovasea.fathom_records import (
    DESCRIPTION,
    DETECTION,
    EVENT,
    TIME,
    TYPE,
    describes_detections,
    read_records,
    unread_columns,
)
from apps.ingest.formats.exports.logs import as_table, read_in_slices
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format, Reading, TextFormat
from apps.ingest.formats.text.tables import Table, first_rows
from apps.ingest.formats.values.columns import Columns
from apps.studies.identifiers import split_receiver

_SIGNATURE = re.compile(r"^\W*(VEMCO|INNOVASEA) DATA LOG\b", re.MULTILINE | re.IGNORECASE)
_SERIAL, _CODE = DETECTION["receiver"], DETECTION["tag"]


def _starts(text: str) -> bool:
    start = text[:10_000]
    if DESCRIPTION.search(start):
        return bool(_SIGNATURE.search(start)) or TIME in start
    return bool(_SIGNATURE.search(start)) and not any(TABLE.is_header(row.keys) for row in first_rows(start))


def _read(text: str, options: Options) -> Reading:
    heard, logged, delimiter, warnings = read_records(text)
    table, log = as_table(heard, delimiter), Columns(as_table(logged, delimiter), EVENT, ("time", "receiver"))
    del heard, logged
    repeats = _drop_repeats(table)
    options = replace(options, date_order=options.date_order or _order_of_dates(table, log.table))
    # If the detections were left out of the export, it does not show that the receiver heard nothing.
    lacks_detections = not (len(table) or options.old_rules or describes_detections(text))
    if lacks_detections and len(DESCRIPTION.findall(text)) == 1:  # one file of a split export
        return Reading(RECORDS, read_events(log, options), len(log.table), [*warnings, *log.table.problems])
    needed = ("time", "receiver", "tag")
    detections = read_in_slices(table, lambda some: _read_table(Columns(some, DETECTION, needed), options))
    detections.events = read_events(log, options)
    detections.models = detections.events.models | detections.models
    if repeats:
        detections.left_out["repeated"] = repeats
    detections.events.cut_short = _check_totals(table, log)
    if lacks_detections:
        detections.events.cut_short |= set(detections.events.frame["receiver"])
    _tell_of_own_codes(table, log.table)
    problems = [*warnings, *table.problems, *log.table.problems]
    return Reading(LOG, detections, len(table), problems, unread_columns=unread_columns(text, delimiter))


def _read_table(columns: Columns, options: Options) -> Detections:
    raw_where_uncalibrated(columns)
    usual = UTC if "utc" in columns.names["time"].lower() else None
    detections = read_detections(columns, options, full_codes(columns), usual)
    models = models_by_serial(cells_of(columns, "receiver"), cells_of(columns, "model"))
    detections.models = {serial: models.get(serial) or own for serial, own in detections.models.items()}
    return detections


def _drop_repeats(table: Table) -> int:
    """A sensor tag's detection may be logged twice: as DET, and with its calibrated value as DET_SENS."""
    if not (calibrated := table.column(TYPE) == "DET_SENS").any():
        return 0
    pings = table.cells.select(pl.concat_str(TIME, _SERIAL, _CODE, separator=" ")).to_series()
    return table.drop(~calibrated & pings.is_in(pings.filter(calibrated).implode()))


def _order_of_dates(*tables: Table) -> str:
    """As any record shows it, where a spreadsheet has rewritten the dates."""
    for table in tables:
        for order, start in [("dmy", ""), ("mdy", r"\d\d?[/.]")]:
            if table.column(TIME).str.contains(rf"^{start}(1[3-9]|2\d|3[01])[/.]").any():
                return order
    return ""


def _check_totals(table: Table, log: Columns) -> set[str]:
    """The receivers that counted more detections than the file holds."""
    offloads = pl.DataFrame(
        {
            "row": log.table.rows,
            "serial": cells_of(log, "receiver"),
            "total": floats(cells_of(log, "hr_total")).fill_null(0)
            + floats(cells_of(log, "ppm_total")).fill_null(0),
        }
    ).filter(log.table.column(TYPE) == "EVENT_OFFLOAD")
    found = dict(table.column(_SERIAL).value_counts().rows())
    cut_short = set()
    for row, serial, total in offloads.unique("serial", keep="last").rows():
        if (count := found.get(serial, 0)) < total:
            message = (
                f"Receiver {serial} counted {total:,.0f} detections at this download, but the file has "
                f"{count:,}. If it was cut short or filtered, export the whole log and load that too."
            )
            table.warn(message, row=row)
            cut_short.add(split_receiver(serial or "").serial)
    return cut_short


def _tell_of_own_codes(table: Table, log: Table) -> None:
    own = log.cells.filter(pl.col(TYPE) == "CFG_TRANSMITTER").select(_SERIAL, _CODE)
    if len(echoes := table.cells.select(_SERIAL, _CODE).join(own, on=[_SERIAL, _CODE], how="semi")):
        table.warn(
            f"{len(echoes):,} of the {len(table):,} detections are of the receiver's own transmitter "
            f"({', '.join(echoes[_CODE].unique().sort().head(4))}). They are kept as strays."
        )


LOG = TextFormat("fathom", "detections", "a Fathom CSV export", _starts, _read)
RECORDS = replace(LOG, kind="events")
TABLE = Format(
    name="fathom",
    kind="detections",
    title="a table of detections from Fathom",
    spellings=DETECTION
    | {
        "receiver": "Serial Number|serial|Receiver Serial|Receiver Serial Number|Receiver",
        "model": "Model|Receiver Model",
    },
    required=("time", "receiver", "tag"),
    read=_read_table,
)
