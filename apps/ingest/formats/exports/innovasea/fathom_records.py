"""A Fathom log's interleaved records, sorted into tables by the columns that the file itself describes."""

import csv
import re
from collections import defaultdict

import polars as pl

from apps.ingest.formats.exports.logs import LINE, lines_of, pick
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.text.tables import column_key

TIME = "Device Time (UTC)"  # raw: Time is corrected by each export in its own way
EVERY_RECORD = {"time": TIME, "receiver": "Serial Number", "model": "Model"}
DETECTION = EVERY_RECORD | {
    "tag": "Full ID",
    "raw": "Raw Data",
    "sensor_value": "Sensor Value",
    "sensor_unit": "Sensor Unit",
}
EVENT = EVERY_RECORD | {
    "tag": "Full ID",
    "position": "Battery Position",
    "volts": "Battery Voltage (V)",
    "external_time": "External Time (UTC)",
    "external_difference": "External Difference (s)",
    "prior_difference": "Prior Difference (s)",
    "source": "Source",
    "hr_total": "HR Total Accepted Detections",
    "ppm_total": "PPM Total Accepted Detections",
}
TYPE = "RECORD TYPE"
DESCRIPTION = re.compile(r'^ *"? *[A-Z0-9_]+_DESC *"? *([,;\t|])', re.MULTILINE | re.IGNORECASE)
_HEADINGS = r"(?i)^(RECORD TYPE|\w+ DATA LOG|\w+_DESC|sep=.*)$"
_DETECTIONS = ("DET", "DET_SENS")


def describes_detections(text: str) -> bool:
    return bool(re.search(r'^ *"? *DET_DESC\b', text, re.MULTILINE | re.IGNORECASE))


def unread_columns(text: str, delimiter: str) -> list[str]:
    """Those of its detections."""
    read = set(map(column_key, DETECTION.values()))
    lines = re.findall(r'^ *"? *DET(?:_SENS)?_DESC\b.*', text[:100_000], re.MULTILINE | re.IGNORECASE)
    names = (name.strip() for cells in csv.reader(lines, delimiter=delimiter) for name in cells[1:])
    return list(dict.fromkeys(name for name in names if name and column_key(name) not in read))


def read_records(text: str) -> tuple[pl.DataFrame, pl.DataFrame, str, list[Problem]]:
    """The detections and the other records, each with `row` and TYPE; the delimiter; and warnings."""
    if not (first := DESCRIPTION.search(text)):
        raise Unreadable("This Fathom log has lost the _DESC rows that name its columns. Export it again.")
    delimiter = first[1]
    keys: dict[str, list[str]] = {}
    parts: dict[bool, list[pl.DataFrame]] = defaultdict(list)
    unknown = []
    for lines in lines_of(text):
        kind = LINE.str.splitn(delimiter, 2).struct[0].str.strip_chars('" ').str.to_uppercase()
        lines = lines.with_columns(kind.alias(TYPE))
        _describe(keys, lines.filter(pl.col(TYPE).str.ends_with("_DESC")), delimiter)
        described = lines[TYPE].is_in(list(keys))
        unknown.append(lines.filter(~described & ~pl.col(TYPE).str.contains(_HEADINGS)).select("row", TYPE))
        for (name,), rows in lines.filter(described).partition_by(TYPE, as_dict=True).items():
            if column_key(TIME) in keys[name]:
                parts[name in _DETECTIONS].append(_cells(rows, name, keys[name], delimiter))
        for is_detection, name in [(True, "DET"), (False, "EVENT")]:  # an export may have none of either
            if not parts[is_detection]:
                parts[is_detection].append(_cells(lines.clear(), name, [], delimiter))
    detections, events = (pl.concat(parts[which]).sort("row") for which in (True, False))
    return detections, events, delimiter, _undescribed(pl.concat(unknown))


def _describe(keys: dict[str, list[str]], descriptions: pl.DataFrame, delimiter: str) -> None:
    for line, row, kind in descriptions.select("line", "row", TYPE).rows():
        name = kind.removesuffix("_DESC")
        cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
        names = " ".join(map(column_key, cells)).rstrip().split(" ")
        if keys.setdefault(name, names) != names:
            message = "Logs with different columns have been joined here. Load each as it was exported."
            raise Unreadable(Problem(message, row, value=kind))
        for field in ("time", "receiver", "tag") if name in _DETECTIONS else ():
            if column_key(DETECTION[field]) not in names:
                message = f"This Fathom log describes no column {DETECTION[field]}. Export it again."
                raise Unreadable(Problem(message, row, value=kind))


def _cells(rows: pl.DataFrame, kind: str, keys: list[str], delimiter: str) -> pl.DataFrame:
    wanted = (DETECTION if kind in _DETECTIONS else EVENT).values()
    places = {name: keys.index(column_key(name)) if column_key(name) in keys else None for name in wanted}
    return pick(rows, delimiter, places).with_columns(pl.lit(kind).alias(TYPE))


def _undescribed(rows: pl.DataFrame) -> list[Problem]:
    if len(lost := rows.filter(pl.col(TYPE).is_in(_DETECTIONS))):
        row, kind = lost.row(0)
        raise Unreadable(Problem(f"No {kind}_DESC row names this row's columns. Export the log again.", row))
    if rows.is_empty():
        return []
    message = (
        f"{len(rows):,} rows, from this one on, are of no type that the log describes, and were left out."
    )
    return [Problem(message, rows["row"][0], value=rows[TYPE][0], level="warning")]
