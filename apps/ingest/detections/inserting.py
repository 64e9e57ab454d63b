"""Write rows of detections, as fast as each database allows. The caller holds the study."""

import polars as pl
from django.db import connection
from django.db.backends.utils import CursorWrapper

from apps.ingest.models import Detection

VALUES_PER_STATEMENT = 999  # the most that every SQLite takes

_TABLE = Detection._meta.db_table
_COLUMNS = "code_id, receiver_id, time_us, sensor_value, sensor_unit, upload_id"
_KEY = ["code", "receiver", "time_us"]

# What is stored in each span of a code, a receiver and a period. ORDER BY and CROSS JOIN leave the planners
# no choice but to look each span up in the index, however stale their statistics are during a load.
_IN_POSTGRESQL = f"""
    SELECT code, receiver, time_us
    FROM unnest({", ".join(["%s::bigint[]"] * 5)}) AS span (code, stored, receiver, since, until)
    CROSS JOIN LATERAL (
        SELECT time_us FROM {_TABLE}
        WHERE code_id = stored AND receiver_id = receiver AND time_us BETWEEN since AND until
        ORDER BY time_us
    ) AS found
"""
_IN_SQLITE = f"""
    SELECT json_extract(value, '$.code'), receiver_id, time_us
    FROM json_each(%s) CROSS JOIN {_TABLE}
    WHERE code_id = json_extract(value, '$.stored') AND receiver_id = json_extract(value, '$.receiver')
    AND time_us BETWEEN json_extract(value, '$.first') AND json_extract(value, '$.last')
"""


def write_rows(rows: pl.DataFrame, upload: int, may_be_stored: bool) -> int:
    """Store those of some distinct rows that are not stored yet, and say how many they were."""
    rows = rows.select(*_KEY, "sensor_value", pl.col("sensor_unit").fill_null(""))
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            return _to_sqlite(cursor, rows, upload)
        if may_be_stored:  # COPY is much the fastest, but cannot pass over a duplicate
            rows = without_stored(rows, rows.select("code", stored="code").unique())
        return _to_postgresql(cursor, rows, upload)


def _to_sqlite(cursor: CursorWrapper, rows: pl.DataFrame, upload: int) -> int:
    """Binding a value costs more than storing it, so the rows with no sensor bind only their keys."""
    has_sensor = pl.col("sensor_value").is_not_null() | (pl.col("sensor_unit") != "")
    plain, sensed = rows.filter(~has_sensor).select(_KEY), rows.filter(has_sensor)
    return _execute_many(cursor, plain, f"(%s, %s, %s, NULL, '', {upload:d})") + _execute_many(
        cursor, sensed, f"(%s, %s, %s, %s, %s, {upload:d})"
    )


def _execute_many(cursor: CursorWrapper, rows: pl.DataFrame, row: str) -> int:
    """Many rows to a statement: SQLite's work for each statement outweighs that for each row."""
    width, new = rows.width, 0
    values: list[int | float | str | None] = [None] * (len(rows) * width)
    for at, column in enumerate(rows.iter_columns()):
        values[at::width] = column.to_list()
    size = VALUES_PER_STATEMENT // width
    whole = len(values) - len(values) % (size * width)
    for start, end, count in [(0, whole, size), (whole, len(values), 1)]:
        if start < end:
            # Unlike ON CONFLICT, OR IGNORE cannot fail halfway, so SQLite keeps no journal for the statement.
            cursor.executemany(
                f"INSERT OR IGNORE INTO {_TABLE} ({_COLUMNS}) VALUES {', '.join([row] * count)}",
                [values[at : at + count * width] for at in range(start, end, count * width)],
            )
            new += cursor.rowcount
    return new


def _to_postgresql(cursor: CursorWrapper, rows: pl.DataFrame, upload: int) -> int:
    with cursor.copy(f"COPY {_TABLE} ({_COLUMNS}) FROM STDIN WITH (FORMAT csv)") as copy:
        copy.write(rows.with_columns(upload=upload).write_csv(include_header=False))
    return len(rows)


def without_stored(rows: pl.DataFrame, codes: pl.DataFrame) -> pl.DataFrame:
    """Leave out the pings that are stored under certain codes: `codes` pairs a row's `code` with `stored`."""
    spans = (
        rows.group_by("code", "receiver")
        .agg(first=pl.col("time_us").min(), last=pl.col("time_us").max())
        .join(codes, on="code")
        .select("code", "stored", "receiver", "first", "last")
        .sort("stored", "receiver")
    )
    if spans.is_empty():
        return rows
    with connection.chunked_cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_IN_POSTGRESQL, [f"{{{each.cast(pl.String).str.join(',')[0]}}}" for each in spans])
        else:
            cursor.execute(_IN_SQLITE, [spans.write_json()])
        while fetched := cursor.fetchmany(100_000):
            known = pl.DataFrame(fetched, dict.fromkeys(_KEY, pl.Int64), orient="row")
            rows = rows.join(known, on=_KEY, how="anti", maintain_order="left")
    return rows
