"""What VUE exports of a receiver's own records: its start, clock, battery and downloads."""

from datetime import UTC, datetime, time

import polars as pl

from apps.ingest.formats.event_kinds import EventKind
from apps.ingest.formats.events import Events, tidy_events
from apps.ingest.formats.exports.cells import cells_of, floats, innovasea_zone
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.values.clocks import logged_times
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.time_parsing import BadTime, read_written
from apps.studies.identifiers import split_receiver

_KINDS = {
    "initialization": EventKind.STARTED,
    "data upload": EventKind.DOWNLOADED,
    "pc time": EventKind.CLOCK,
    "battery": EventKind.BATTERY,
    "battery voltage": EventKind.BATTERY,
}
_DAY_US = 86_400_000_000


def _read(columns: Columns, options: Options) -> Events:
    times = logged_times(columns.table, columns.names["time"], options, innovasea_zone(columns, options))
    receivers = columns.identifier("receiver")
    assert receivers is not None
    names = {text: split_receiver(text) for text in receivers.drop_nulls().unique()}
    words = cells_of(columns, "description").str.to_lowercase()
    kinds = words.replace_strict(
        {word: kind.value for word, kind in _KINDS.items()},
        default=EventKind.RUNNING.value,
        return_dtype=pl.String,
    )
    volts = floats(cells_of(columns, "data"))
    in_volts = cells_of(columns, "units").fill_null("V").str.to_uppercase() == "V"
    values = volts.set(~((kinds == EventKind.BATTERY.value) & in_volts), None)
    for at in ((kinds == EventKind.CLOCK.value) & times.is_not_null()).arg_true():
        values[at] = _seconds_ahead(columns, at, times[at])
    frame = pl.DataFrame(
        {
            "receiver": receivers.replace({text: name.serial for text, name in names.items()}),
            "time_us": times.dt.epoch("us"),
            "kind": kinds,
            "value": values,
            "description": columns.text("description"),
        }
    )
    unmeasured = pl.col("kind").is_in([EventKind.CLOCK.value, EventKind.BATTERY.value]) & values.is_null()
    # A day's counts are logged at midnight, and at any other time only because a computer asked for them.
    asked_for = words.str.contains("^(daily|last detection) ") & (frame["time_us"] % _DAY_US != 0)
    return Events(tidy_events(frame.filter(~(unmeasured | asked_for))), dict(sorted(names.values())))


def _seconds_ahead(columns: Columns, at: int, by_receiver: datetime) -> float | None:
    """A PC Time row is stamped by the receiver, and holds the computer's time at that moment."""
    table = columns.table
    by_computer = _computer_time(
        " ".join(cells_of(columns, field)[at] or "" for field in ("data", "units")).strip()
    )
    if by_computer is None:
        message = "This PC Time is not a full time with its offset from UTC, so it does not check the clock."
        table.warn(message, columns.names.get("data"), table.rows[at])
        return None
    ahead = (by_receiver - by_computer).total_seconds()
    if not read_written(cells_of(columns, "time")[at]).has_seconds:
        message = (
            f"This time has lost its seconds, so the clock was somewhere from {ahead:+.0f} to "
            f"{ahead + 59:+.0f} s ahead. No correction is proposed from it. Load the original export."
        )
        table.warn(message, columns.names["time"], table.rows[at])
        return None
    return ahead


def _computer_time(text: str) -> datetime | None:
    try:
        written = read_written(text)
    except BadTime:
        return None
    days = {day for day in (written.dmy, written.mdy) if day}
    if len(days) != 1 or written.offset is None or written.clock is None or not written.has_seconds:
        return None
    return datetime.combine(days.pop(), time(), UTC) + written.clock - written.offset


EVENTS = Format(
    name="vue_events",
    kind="events",
    title="a VUE export of receiver events",
    spellings={
        "time": "Date and Time|Date/Time",
        "receiver": "Receiver",
        "description": "Description",
        "data": "Data",
        "units": "Units",
    },
    required=("time", "receiver", "description"),
    marks=("Data",),
    read=_read,
)
