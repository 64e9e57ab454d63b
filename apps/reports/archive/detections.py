"""Detections come in millions, so they pass through polars, a batch at a time."""

import io
from collections.abc import Iterator

import polars as pl
from django.db import connection

from apps.ingest.detections.inserting import write_rows
from apps.ingest.detections.queries import stored_batches
from apps.jobs.running import Watcher
from apps.reports.archive.format.container import Archive
from apps.reports.archive.format.manifest import Damaged
from apps.reports.archive.format.rows import check_count, next_line
from apps.reports.archive.format.version2 import DETECTIONS
from apps.reports.archive.keys import Keys, not_in_archive
from apps.studies.models import Study

BATCH_BYTES = 8 * 1024**2

_TYPES: dict[str, type[pl.DataType]] = {"number": pl.Float64, "text": pl.String}
_SCHEMA = {column.name: _TYPES.get(column.type, pl.Int64) for column in DETECTIONS.columns}


def detection_batches(study: Study) -> Iterator[pl.DataFrame]:
    return (pl.DataFrame(rows, _SCHEMA, orient="row") for rows in stored_batches(study, _SCHEMA))


def restore_detections(archive: Archive, keys: Keys, progress: Watcher) -> None:
    count = 0
    for batch in _read(archive):
        progress(count / max(archive.manifest.counts[DETECTIONS.name], 1), "Restoring detections")
        count += len(batch)
        for (upload,), rows in _with_new_keys(batch, keys).partition_by("upload", as_dict=True).items():
            with connection.wrap_database_errors:  # which Django does not do for COPY
                if write_rows(rows, upload, may_be_stored=False) != len(rows):
                    raise Damaged(f"{DETECTIONS.member} holds a detection twice")
    check_count(archive, DETECTIONS, count)


def _read(archive: Archive) -> Iterator[pl.DataFrame]:
    with archive.open(DETECTIONS.member) as file:
        while lines := file.read(BATCH_BYTES) + next_line(file, DETECTIONS):
            try:
                batch = pl.read_ndjson(io.BytesIO(lines), schema=_SCHEMA)
            except pl.exceptions.PolarsError as error:
                raise Damaged(f"{DETECTIONS.member} has a line that is no detection") from error
            for column in DETECTIONS.columns:
                if not column.may_be_null and batch[column.name].has_nulls():
                    raise Damaged(f"{DETECTIONS.member} has a line with no proper {column.name}")
            yield batch


def _with_new_keys(batch: pl.DataFrame, keys: Keys) -> pl.DataFrame:
    for column in DETECTIONS.columns:
        if column.is_reference:
            named = batch[column.name].unique().to_list()
            for key in sorted(set(named) - keys.present[column.type]):
                raise not_in_archive(DETECTIONS, column.type, key)
            new = [keys.new[column.type][key] for key in named]
            batch = batch.with_columns(pl.col(column.name).replace_strict(named, new, return_dtype=pl.Int64))
    return batch
