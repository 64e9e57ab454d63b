"""What a Fathom log says about its receiver."""

import polars as pl

from apps.ingest.formats.event_kinds import EventKind
from apps.ingest.formats.events import CONNECTED_US, Events, tidy_events
from apps.ingest.formats.exports.cells import UTC, cells_of, floats, models_by_serial
from apps.ingest.formats.exports.innovasea.fathom_records import EVENT, TYPE
from apps.ingest.formats.options import Options
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.times import read_times

_TYPE, _TIME, _SOURCE = pl.col("description"), pl.col("time_us"), pl.col("source")


def read_events(columns: Columns, options: Options) -> Events:
    table = columns.table
    [times] = read_times(table, [EVENT["time"]], UTC, options.date_order)
    serials = columns.identifier("receiver")
    assert serials is not None
    records = pl.DataFrame(
        {
            "row": table.rows,
            "receiver": serials,
            "time_us": times.dt.epoch("us"),
            "description": table.column(TYPE),
            "source": cells_of(columns, "source").str.to_uppercase(),
            "is_motor": cells_of(columns, "position").str.contains("(?i)motor").fill_null(False),
            "volts": floats(cells_of(columns, "volts")),
            # Fathom's differences are the true time less the receiver's.
            "ahead": 0 - floats(cells_of(columns, "external_difference")),
            "ahead_before": 0 - floats(cells_of(columns, "prior_difference")),
            "external_us": _external_times(table, options),
        }
    )
    reference = _TYPE == "CLOCK_REF"
    started = (_TYPE == "EVENT_INIT") | (reference & (_SOURCE == "INITIALIZATION"))
    downloaded = (_TYPE == "EVENT_OFFLOAD") | (reference & (_SOURCE == "OFFLOAD"))
    battery = (_TYPE == "BATTERY") & ~pl.col("is_motor") & pl.col("volts").is_not_null()
    # Settings and clock records are written when a computer asks, and so show nothing of listening.
    running = ~battery & ~_TYPE.str.contains("^(CFG_|CLOCK_|EVENT_INIT|EVENT_OFFLOAD)")
    starts = _as(records, started, EventKind.STARTED)
    parts = [
        starts,
        *_clock_settings(records, starts),
        _as(_believable(records.filter(reference), table), pl.lit(True), EventKind.CLOCK, pl.col("ahead")),
        _as(records, downloaded, EventKind.DOWNLOADED),
        _as(records, battery, EventKind.BATTERY, pl.col("volts")),
        _as(records, running, EventKind.RUNNING),
    ]
    return Events(tidy_events(pl.concat(parts)), models_by_serial(serials, cells_of(columns, "model")))


def _as(
    records: pl.DataFrame, wanted: pl.Expr, kind: EventKind, value: pl.Expr | None = None
) -> pl.DataFrame:
    value = pl.lit(None, pl.Float64) if value is None else value
    chosen = records.filter(wanted).with_columns(kind=pl.lit(kind.value), value=value)
    return chosen.select("receiver", "time_us", "kind", "value", "description")


def _external_times(table: Table, options: Options) -> pl.Series:
    """Null where unreadable: they only confirm the differences."""
    aside = Table(table.cells, table.rows, table.delimiter)
    return read_times(aside, [EVENT["external_time"]], UTC, options.date_order)[0].dt.epoch("us")


def _believable(references: pl.DataFrame, table: Table) -> pl.DataFrame:
    apart = (_TIME - pl.col("external_us")) / 1e6
    # A minute is allowed, since a spreadsheet may have dropped the seconds of both times.
    contradicted = ((apart - pl.col("ahead")).abs() > 61).fill_null(False)
    for row in references.filter(contradicted)["row"].head(10):
        message = "This is not the difference between the row's two times, so it does not check the clock."
        table.warn(message, EVENT["external_difference"], row)
    return references.filter(~contradicted & pl.col("ahead").is_not_null())


def _clock_settings(records: pl.DataFrame, starts: pl.DataFrame) -> list[pl.DataFrame]:
    """A clock that is set shows its error until then, and has none from the next moment."""
    settings = (
        records.with_columns(last=_TIME.cum_max(reverse=True).over("receiver"))
        .filter(_TYPE == "CLOCK_SET", pl.col("ahead_before").is_not_null(), _TIME.is_not_null())
        .sort("time_us")
        .join_asof(
            starts.select("receiver", "time_us", at_start=True).drop_nulls().sort("time_us"),
            on="time_us",
            by="receiver",
            strategy="nearest",
            tolerance=CONNECTED_US,
            check_sortedness=False,
        )
    )
    if (records["description"] == "CLOCK_SET").all():
        # In an export that is split by type, nothing shows whether the first setting was the start.
        settings = settings.filter(~pl.col("receiver").is_first_distinct())
    at_start = pl.col("at_start").is_not_null()  # the error before a start belongs to an earlier log
    goes_on = pl.col("last") > _TIME + CONNECTED_US
    # The record is stamped by the clock as it was set, and events are by the clock that logged detections.
    step = pl.col("ahead_before").clip(-5e9, 5e9).cast(pl.Int64) * 1_000_000
    before = settings.with_columns(_TIME + step)
    after = settings.with_columns(_TIME + step.clip(0, CONNECTED_US) + 1)
    return [
        _as(before, ~at_start, EventKind.CLOCK, pl.col("ahead_before")),
        _as(settings, at_start, EventKind.CLOCK, pl.lit(0.0)),
        _as(after, ~at_start & goes_on, EventKind.CLOCK, pl.lit(0.0)),
    ]
