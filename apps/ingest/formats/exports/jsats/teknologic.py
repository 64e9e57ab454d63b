"""The .SUM files of Teknologic's JSATS receivers."""

import re

from apps.ingest.formats.detections import INVALID, Detections
from apps.ingest.formats.exports.cells import column_of, floats
from apps.ingest.formats.exports.jsats.shared import STATUS, read_jsats
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Columns
from apps.studies.identifiers import same_serial


def _sift(table: Table, options: Options) -> dict[str, int]:
    codes = column_of(table, "TagCode")
    table.drop(codes.is_null() & table.column(table.names[0]).str.contains("^[A-Za-z ]+:"))  # a preamble
    counts = {"status": table.drop(column_of(table, "TagCode").str.contains(STATUS))}
    if not options.keeps_invalid:
        is_invalid = floats(column_of(table, "valid")) == 0
        message = (
            "The receiver marks {count} of the rows, from this one on, as not valid. They were left out."
        )
        table.warn_of_rows(is_invalid, message)
        counts[INVALID] = table.drop(is_invalid)
    return {what: count for what, count in counts.items() if count}


def _read(columns: Columns, options: Options) -> Detections:
    serials = columns.identifier("receiver")
    assert serials is not None
    serials = serials.replace(
        {text: _serial(text, options.file_name) for text in serials.drop_nulls().unique()}
    )
    return read_jsats(columns, options, serials, "Teknologic")


def _serial(text: str, file_name: str) -> str:
    """The year is part of a serial, and where the rows leave it out the file's name may have it."""
    if re.fullmatch("[0-9]{4}", text) and (named := re.search(rf"(?<!\d)20\d\d-{text}", file_name)):
        text = named[0]
    return same_serial(text)


DETECTIONS = Format(
    name="teknologic",
    kind="detections",
    title="a Teknologic JSATS log",
    spellings={"time": "Date Time", "receiver": "Serial Number", "tag": "TagCode", "valid": "valid"},
    required=("time", "receiver", "tag"),
    marks=("Detection|nbw",),
    read=_read,
    sift=_sift,
)
