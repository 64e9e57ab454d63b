"""Detections exported from Innovasea's VUE, in any of its layouts, or saved again by Excel or R."""

import re
from dataclasses import replace
from datetime import date

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.exports.cells import cells_of, full_codes, innovasea_zone, rewrite
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.times import zone_in_header
from apps.studies.identifiers import ReceiverName, split_receiver

_FILE_NAME = re.compile(
    r"((?:VR|HR|VMT)[A-Z0-9]*(?:-\d+)?)[_ ](\d{3,})[_ ](20\d\d)-?(\d\d)-?(\d\d)(?!\d)",
    re.IGNORECASE | re.ASCII,
)


def _read(columns: Columns, options: Options) -> Detections:
    return read_detections(columns, options, full_codes(columns), innovasea_zone(columns, options))


def _read_with_codes_apart(columns: Columns, options: Options) -> Detections:
    detections = _read(columns, options)
    for serial, model in map(split_receiver, cells_of(columns, "name").drop_nulls().unique().sort()):
        if model and serial in detections.models:
            detections.models[serial] = model
    return detections


def _read_with_dates_apart(columns: Columns, options: Options) -> Detections:
    # A spreadsheet pads a date with midnight, and a time of day with its own first day.
    days = cells_of(columns, "date").str.replace(r"[ T]0?0:00(:00)?$", "")
    times = cells_of(columns, "time").str.replace(r"^1899-12-3[01][ T]", "")
    date_name, time_name = columns.names["date"], columns.names["time"]
    if zone_in_header(time_name) is None and zone_in_header(date_name) is not None and not options.old_rules:
        columns.names["time"] = date_name  # whose header has the zone
    rewrite(columns, "time", days + " " + times)
    return _read(columns, options)


def download_in_name(file_name: str) -> tuple[ReceiverName, date] | None:
    """The receiver and the day of the download, from a name such as VR2W_109924_20110718_1.csv."""
    if not (match := _FILE_NAME.search(file_name)):
        return None
    try:
        return ReceiverName(match[2], match[1]), date(int(match[3]), int(match[4]), int(match[5]))
    except ValueError:
        return None


DETECTIONS = Format(
    name="vue",
    kind="detections",
    title="a VUE detection export",
    spellings={
        "time": "Date and Time",
        "receiver": "Receiver",
        "tag": "Transmitter",
        "sensor_value": "Sensor Value",
        "sensor_unit": "Sensor Unit",
    },
    required=("time", "receiver", "tag"),
    read=_read,
)
WITH_DATES_APART = replace(
    DETECTIONS,
    spellings=DETECTIONS.spellings | {"date": "Date", "time": "Time"},
    required=("date", "time", "receiver", "tag"),
    read=_read_with_dates_apart,
)
WITH_CODES_APART = replace(
    DETECTIONS,
    spellings={
        "time": "Date/Time|Date and Time",
        "space": "Code Space",
        "tag": "ID",
        "receiver": "Receiver S/N|Receiver Name",
        "name": "Receiver Name",
        "sensor_value": "Sensor 1",
        "sensor_unit": "Units 1",
    },
    required=("time", "space", "tag", "receiver"),
    read=_read_with_codes_apart,
)
