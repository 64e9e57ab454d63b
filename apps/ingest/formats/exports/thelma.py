"""Detections exported by Thelma Biotel's ComPort, in its present layout and its older one."""

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.exports.cells import (
    UTC,
    add_to_times,
    cells_of,
    column_of,
    floats,
    full_codes,
    raw_where_uncalibrated,
)
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Columns

_PROTOCOL = "Protocol|CodeType"


def _sift(table: Table, options: Options) -> dict[str, int]:
    """The receiver's readings of temperature and noise may stand among the detections."""
    protocols = column_of(table, _PROTOCOL)
    count = table.drop(protocols.str.contains("(?i)sensor"))
    return {"status": count} if count else {}


def _read(columns: Columns, options: Options) -> Detections:
    protocols = columns.text("space")
    assert protocols is not None
    # One ID on two frequencies is two tags, and the older layout has the frequency apart.
    frequencies = cells_of(columns, "frequency").str.extract(r"^([0-9]{2,3})\b")
    apart = protocols.set(protocols.str.contains("-").fill_null(False), None)
    codes = full_codes(columns, (apart + "-" + frequencies + "kHz").fill_null(protocols))
    raw_where_uncalibrated(columns)
    is_local = "local" in columns.names["time"].lower()
    detections = read_detections(columns, options, codes, None if is_local else UTC)
    if "millisecond" in columns.names:
        has_fraction = cells_of(columns, "time").str.contains(r":[0-9]{2}[.,][0-9]").fill_null(False)
        milliseconds = floats(cells_of(columns, "millisecond")).set(has_fraction, None)
        message = "This is not a count of milliseconds, from 0 to 999. Export the file again."
        columns.table.flag(columns.names["millisecond"], ~milliseconds.is_between(0, 999), message)
        add_to_times(detections, milliseconds.clip(0, 999) / 1000)
    return detections


DETECTIONS = Format(
    name="thelma",
    kind="detections",
    title="a Thelma Biotel export",
    spellings={
        "time": "Date and Time|Unix Timestamp",
        "millisecond": "Millisecond",
        "receiver": "Receiver|TBR Serial Number",
        "space": _PROTOCOL,
        "frequency": "Frequency|Frequency (kHz)",
        "tag": "ID",
        "raw": "Data",
    },
    required=("time", "receiver", "space", "tag"),
    read=_read,
    sift=_sift,
)
