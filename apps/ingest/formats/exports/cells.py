"""What several vendors' readers do to a table's cells."""

from datetime import timedelta

import polars as pl

from apps.ingest.formats.detections import Detections
from apps.ingest.formats.options import Options
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.times import Zone
from apps.studies.identifiers import split_receiver

UTC = timedelta()
UNCALIBRATED = "ADC"


def cells_of(columns: Columns, field: str) -> pl.Series:
    """As written, and all null where the file has no such column."""
    if name := columns.names.get(field):
        return columns.table.column(name)
    return pl.repeat(None, len(columns.table), dtype=pl.String, eager=True)


def column_of(table: Table, spellings: str) -> pl.Series:
    """For sifting, which comes before a table's columns are named."""
    return cells_of(Columns(table, {"wanted": spellings}, ()), "wanted")


def rewrite(columns: Columns, field: str, cells: pl.Series) -> None:
    """Give a field these cells, in a spelling that the shared readers know."""
    name = columns.names.setdefault(field, field)
    columns.table.cells = columns.table.cells.with_columns(cells.alias(name))


def floats(cells: pl.Series) -> pl.Series:
    """Numbers that a machine wrote, so with no mark for thousands. Null where a cell is none."""
    numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(False), None)


def full_codes(columns: Columns, spaces: pl.Series | None = None) -> pl.Series:
    """The field `tag`, with its code space put before it where that is in a column of its own."""
    codes = columns.codes("tag")
    assert codes is not None
    spaces = columns.text("space") if spaces is None else spaces
    if spaces is not None:
        codes = (spaces.set(codes.str.contains("-").fill_null(False), None) + "-" + codes).fill_null(codes)
    # A download that was cut off ends in part of a code.
    cut = codes.str.contains(r"^[A-Z][0-9]*(-[0-9]*)?$")
    columns.table.flag(columns.names["tag"], cut, "This is only part of a code. Export the file again.")
    return codes


def innovasea_zone(columns: Columns, options: Options) -> Zone | None:
    """VUE exports either UTC or local time, so a header that names no zone leaves it open."""
    return UTC if options.old_rules and "local" not in columns.names["time"].lower() else None


def raw_where_uncalibrated(columns: Columns) -> None:
    """A sensor's raw count, in the field `raw`, stands in where there is no value."""
    values, raw = cells_of(columns, "sensor_value"), cells_of(columns, "raw")
    if (counted := values.is_null() & floats(raw).is_not_null()).any():
        rewrite(columns, "sensor_unit", cells_of(columns, "sensor_unit").clone().set(counted, UNCALIBRATED))
        rewrite(columns, "sensor_value", raw.zip_with(counted, values))


def add_to_times(detections: Detections, seconds: pl.Series) -> None:
    """For formats with the fraction of a second in a column of its own."""
    if len(seconds) == len(detections.frame):  # otherwise some rows are bad, and the file is refused
        more = (seconds.fill_null(0) * 1e6).round().cast(pl.Int64, strict=False).fill_null(0)
        detections.frame = detections.frame.with_columns(time_us=pl.col("time_us") + more)


def models_by_serial(serials: pl.Series, models: pl.Series) -> dict[str, str]:
    pairs = pl.DataFrame({"serial": serials, "model": models.fill_null("")}).drop_nulls().unique()
    return {split_receiver(serial).serial: model for serial, model in sorted(pairs.rows())}
