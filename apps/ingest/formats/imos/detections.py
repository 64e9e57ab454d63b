"""Detections from the database of Australia's IMOS Animal Tracking Facility, which keeps UTC."""

from dataclasses import replace

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.exports.cells import UTC, full_codes, raw_where_uncalibrated
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.values.columns import Columns


def _read(columns: Columns, options: Options) -> Detections:
    is_local = "local" in columns.names["time"].lower()
    if not is_local:
        options = replace(options, stated_zone=options.stated_zone or "UTC")
    raw_where_uncalibrated(columns)
    detections = read_detections(columns, options, full_codes(columns), None if is_local else UTC)
    return replace(detections, is_extract=True)


DETECTIONS = Format(
    name="imos",
    kind="detections",
    title="an IMOS detection extract",
    spellings={
        "time": "detection_datetime",  # as logged, like every other format's: not the corrected one
        "receiver": "receiver_name",  # receiver_id and tag_id are only the database's row numbers
        "tag": "transmitter_id",
        "raw": "transmitter_sensor_raw_value",
        "sensor_value": "transmitter_sensor_value|sensor_value",
        "sensor_unit": "transmitter_sensor_unit|sensor_unit",
    },
    required=("time", "receiver", "tag"),
    read=_read,
)
