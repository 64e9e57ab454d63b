"""Detections from the databases of the tracking networks: OTN, GLATOS and ETN. All keep UTC."""

from dataclasses import replace

import polars as pl

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.exports.cells import UTC, cells_of, column_of, full_codes, raw_where_uncalibrated
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.text.tables import Table, column_key
from apps.ingest.formats.values.clocks import zones_of_rows
from apps.ingest.formats.values.columns import Columns

_OTN_RECEIVER = "receiver|receiverSerial|collectornumber"


def _read(columns: Columns, options: Options, receivers: pl.Series | None = None) -> Detections:
    is_local = "local" in columns.names["time"].lower() and not options.old_rules
    if not (is_local or options.old_rules or _unknown_zones(columns).any()):
        options = replace(options, stated_zone=options.stated_zone or "UTC")
    found = read_detections(columns, options, full_codes(columns), None if is_local else UTC, receivers)
    # OTN's qualified and unqualified extracts are of other people's tags, on a project's own receivers.
    return replace(found, is_extract=column_key(columns.names["tag"]) != "fieldnumber")


def _unknown_zones(columns: Columns) -> pl.Series:
    """Rows whose zone is a word such as ADT, which is not UTC but does not say what it is."""
    cells, known = cells_of(columns, "zone"), zones_of_rows(columns.table)
    return cells.is_not_null() & (known is None or known.is_null())


def _sift_releases(table: Table, options: Options) -> dict[str, int]:
    receivers = column_of(table, _OTN_RECEIVER)
    count = table.drop(receivers.str.to_lowercase() == "release")
    return {"release": count} if count else {}


def _read_otn(columns: Columns, options: Options) -> Detections:
    if not options.clock and "zone" in columns.names:
        message = "OTN's times are in UTC. If these are not, set clock (--clock) to their zone."
        columns.table.flag(columns.names["zone"], _unknown_zones(columns), message, options=["clock"])
    receivers = columns.identifier("receiver")
    assert receivers is not None
    serials = receivers.str.replace(r"(?i)(\w)\s*\(lost/found\)$", "${1}")
    raw_where_uncalibrated(columns)
    return _read(columns, options, serials)


OTN = Format(
    name="otn",
    kind="detections",
    title="an OTN detection extract",
    spellings={
        "time": "dateCollected",
        "zone": "timezone",
        "receiver": _OTN_RECEIVER,
        "tag": "tagName|fieldnumber",
        "space": "codeSpace",
        "raw": "sensorRaw",
        "sensor_value": "sensorValue",
        "sensor_unit": "sensorUnit",
    },
    required=("time", "receiver", "tag"),
    read=_read_otn,
    sift=_sift_releases,
)
GLATOS = Format(
    name="glatos",
    kind="detections",
    title="a GLATOS detection export",
    spellings={
        "time": "detection_timestamp_utc",
        "receiver": "receiver_sn",
        "space": "transmitter_codespace",
        "tag": "transmitter_id",
        "sensor_value": "sensor_value",
        "sensor_unit": "sensor_unit",
    },
    required=("time", "receiver", "space", "tag"),
    read=_read,
)
ETN = Format(
    name="etn",
    kind="detections",
    title="an ETN detection table",
    spellings={
        "time": "date_time",
        "receiver": "receiver_id",
        "tag": "acoustic_tag_id",
        "sensor_value": "sensor_value",
        "sensor_unit": "sensor_unit",
    },
    required=("time", "receiver", "tag"),
    read=_read,
)
OLD_ETN = replace(
    ETN,
    spellings={
        "time": "detections.datetime",
        "receiver": "detections.receiver",
        "tag": "detections.transmitter",
        "sensor_value": "detections.sensor_value",
        "sensor_unit": "detections.sensor_unit",
    },
)
