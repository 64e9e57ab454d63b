"""What the readers of detections share."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import polars as pl

from apps.ingest.formats.events import Events
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.clocks import logged_times
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.times import Zone
from apps.studies.identifiers import split_code, split_receiver

DETECTION_KEY = ["space", "number", "receiver", "time_us"]
INVALID = "invalid"  # in `left_out`: the rows that the receiver itself marks so
AS_AN_EXTRACT = (
    "Read as an extract, with every detection of the study's tags in its period. A recovered receiver with "
    "no row in it counts as having listened and heard none. If one failed, record an outage or its loss."
)
FIRST_PLAUSIBLE_TIME = datetime(1990, 1, 1, tzinfo=UTC)

# The pieces of a file share their codes and receivers.
_split_code, _split_receiver = lru_cache(1 << 16)(split_code), lru_cache(1 << 12)(split_receiver)


@dataclass
class Detections:
    frame: pl.DataFrame  # DETECTION_KEY, sensor_value, sensor_unit; duplicates included; perhaps `compact`
    models: dict[str, str]  # by receiver serial; empty where the file gives none
    events: Events | None = None  # where the same file logs them
    left_out: dict[str, int] = field(default_factory=dict)  # rows that are no detections, by what they are
    repeats: int | None = None  # rows that repeat another, once saving has counted them
    is_extract: bool = False  # only the study's tags, and all their detections in its period


def is_one_download(format_name: str, receivers: int) -> bool:
    """Networks also export receiver by receiver, which says nothing of the others. OTN matches by tag."""
    return receivers == 1 and format_name != "otn"


def read_detections(
    columns: Columns,
    options: Options,
    codes: pl.Series | None,
    usual: Zone | None,
    receivers: pl.Series | None = None,
) -> Detections:
    """`usual` is the zone that the format keeps by convention. `receivers` stands in for that column."""
    table, name = columns.table, columns.names["time"]
    times = logged_times(table, name, options, usual)
    _check_times(table, name, times)
    if receivers is None:
        receivers = columns.identifier("receiver")
    assert codes is not None and receivers is not None
    space, number = _parts(codes, _split_code)
    serial, _ = _parts(receivers, _split_receiver)
    frame = pl.DataFrame(
        {"space": space, "number": number, "receiver": serial, "time_us": times.dt.epoch("us")}
    ).with_columns(
        sensor_value=pl.lit(columns.number("sensor_value")).cast(pl.Float64),
        sensor_unit=pl.lit(columns.text("sensor_unit", longest=40)).cast(pl.String).fill_null(""),
    )
    # Sorted, so that a model wins over none.
    models = dict(sorted(map(_split_receiver, receivers.drop_nulls().unique())))
    return Detections(frame.drop_nulls(DETECTION_KEY), models)


def _parts(cells: pl.Series, split: Callable[[str], tuple[str, str]]) -> list[pl.Series]:
    cells = cells.cast(pl.String)
    distinct = cells.drop_nulls().unique()
    at = cells.cast(pl.Enum(distinct)).to_physical()
    pairs = list(map(split, distinct.to_list()))
    return [pl.Series([pair[part] for pair in pairs], dtype=pl.String).gather(at) for part in (0, 1)]


def compact(frame: pl.DataFrame) -> pl.DataFrame:
    """32 bytes a row. Cast a column back to String to work on its text."""
    return frame.with_columns(pl.col(pl.String).cast(pl.Categorical))


def _check_times(table: Table, name: str, times: pl.Series) -> None:
    cells = table.column(name).filter(is_read := times.is_not_null())
    if cells.is_empty():
        return
    on_minute = (times.dt.second() == 0).filter(is_read)
    # A time that is written with no seconds is on the minute, and so is a date alone.
    round_cells = cells.filter(on_minute)
    clocks = r"[0-9]:[0-9]|^[0-9]+[.,][0-9]+$|[0-9]{10}|[0-9]{8}.[0-9]{6}"
    seen = table.whole.count(
        ("seconds", name),
        times=len(cells),
        on_minute=len(round_cells),
        dates=int((~round_cells.str.contains(clocks)).sum()),
        lost=int(round_cells.str.contains(r"^[^:]*[0-9]:[0-9]{2}($|[^:0-9])").sum()),
    )
    row, cell = table.rows.filter(is_read)[0], cells[0]
    table.problems += table.whole.once(("seconds", name), lambda: _lost_time(seen, name, row, cell))
    table.warn_of_rows(
        (times < FIRST_PLAUSIBLE_TIME) | (times > datetime.now(UTC) + timedelta(days=1)),
        f"{{count}} times, from this row on, are before {FIRST_PLAUSIBLE_TIME.year} or in the future. "
        "They are kept as logged. Check the receiver's clock.",
        name,
    )


def _lost_time(seen: Counter[str], name: str, row: int, cell: str) -> list[Problem]:
    if seen["dates"] == seen["times"]:
        message = "These are dates with no time of day. Export the file again, with its times."
        return [Problem(message, row, name, cell)]
    if not (lost := seen["lost"] or (seen["times"] if 30 <= seen["times"] == seen["on_minute"] else 0)):
        return []
    message = (
        f"{lost:,} times have no seconds, as when a spreadsheet has saved the file. Pings of one tag "
        "in one minute have merged, and count once. Load the original export instead if you have it."
    )
    return [Problem(message, column=name, level="warning")]
