"""Detections as CSV. They come in millions, so only each distinct value passes through Python."""

from collections.abc import Iterator

import polars as pl

from apps.ingest.detections.browsing import FIELDS, Browser
from smoltweb.common.spreadsheets import csv_lines

_TIMES = {"time": "time_us", "logged_time": "logged_us"}


def csv_chunks(browser: Browser) -> Iterator[bytes]:
    """The header, then a batch of rows at a time."""
    yield from (line.encode() for line in csv_lines(FIELDS, []))
    for batch in browser.batches():
        if len(batch):
            cells = pl.DataFrame({field: _cells(batch, field, browser) for field in FIELDS})
            yield cells.write_csv(include_header=False, quote_style="never", line_terminator="\r\n").encode()


def _cells(batch: pl.DataFrame, field: str, browser: Browser) -> pl.Series:
    if field in _TIMES:
        return batch[_TIMES[field]].cast(pl.Datetime("us")).dt.strftime("%Y-%m-%dT%H:%M:%S%.fZ")
    column = batch["code" if field == "tag" else field]
    distinct, names = column.drop_nulls().unique(), browser.names.get(column.name)
    if distinct.is_empty():
        return column.cast(pl.String)
    values = distinct.to_list() if names is None else map(names.get, distinct)
    # Beside another cell, since an empty one is quoted when it stands alone.
    _, *lines = csv_lines([], ([value, ""] for value in values))
    written = [line.removesuffix(",\r\n") for line in lines]
    return column.replace_strict(distinct, written, default=None, return_dtype=pl.String)
