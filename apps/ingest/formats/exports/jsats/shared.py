"""What the JSATS receivers of ATS and Teknologic share."""

from dataclasses import replace

import polars as pl

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.exports.cells import cells_of, rewrite
from apps.ingest.formats.options import Options
from apps.ingest.formats.values.columns import Columns
from apps.studies.identifiers import JSATS, JSATS_IN_FULL

STATUS = "(?i)^G72ffffff$"


def read_jsats(
    columns: Columns, options: Options, serials: pl.Series, model: str, offsets: pl.Series | None = None
) -> Detections:
    """`offsets` are each row's from UTC, such as -05:00, where the log states them."""
    written = cells_of(columns, "tag")
    numbers = written.str.to_uppercase().str.extract(f"^{JSATS_IN_FULL}$")
    message = "This is not a JSATS code such as G72C6483A. If the row is damaged, delete it."
    columns.table.flag(columns.names["tag"], written.is_not_null() & numbers.is_null(), message)
    if offsets is not None and offsets.count():
        times = cells_of(columns, "time")
        rewrite(columns, "time", (times + " " + offsets).fill_null(times))
    # These receivers put the month first, so a log of a few days is not in doubt.
    options = replace(options, date_order=options.date_order or "mdy")
    detections = read_detections(columns, options, f"{JSATS}-" + numbers, None, serials)
    detections.models = dict.fromkeys(detections.models, model)
    return detections
