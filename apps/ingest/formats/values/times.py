"""Columns of times, as UTC. The order of day and month is decided once, for the whole file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import available_timezones

import polars as pl

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.tables import Table, column_key
from apps.ingest.formats.values.time_parsing import (
    BadTime,
    Written,
    microseconds,
    read_offset,
    read_written,
    templates_of,
)
from smoltweb.common.errors import Refusal
from smoltweb.common.zones import to_utc

DATE_ORDERS = {"dmy": "day first", "mdy": "month first"}
Zone = str | timedelta  # a name, or a fixed offset

# Nearly every detection is written like this, and polars reads it without a trip through Python.
_ISO = r"^(19|20|21)[0-9]{2}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}:[0-5][0-9](\.[0-9]{1,6})?Z?$"
LONGEST_TEMPLATE = 200  # far longer than any time, and what is longer is not kept in the cache
SET_ORDER = "Set date_order (--date-order) to dmy or mdy."
_DAY = timedelta(days=1)
# Not so a spreadsheet's count of days, whose fraction shows in the time that it gives.
_HAS_CLOCK = r"[0-9]:[0-9]|[0-9]{10}|[0-9]{8}.[0-9]{6}"


class Ask(NamedTuple):
    """In place of a zone that nobody has given: the option that would give it."""

    option: str
    message: str


ASK_CLOCK = Ask(
    "clock",
    "These times state no zone. Set clock (--clock) to the zone of the receiver's clock, "
    "such as UTC or Europe/London.",
)
ASK_TIMEZONE = Ask(
    "timezone",
    "These times state no zone, and the study has none yet. Set the study's timezone (--timezone) to the "
    "zone in which the crew wrote them, such as Europe/London or UTC.",
)


@dataclass(frozen=True)
class Times:
    """A column that has been read."""

    cells: pl.Series
    written: pl.Series  # as the clock on the wall showed them
    utc: pl.Series
    is_stated: pl.Series  # where the file itself gives the zone
    zone: Zone | Ask  # of the others

    def as_ends(self, midnight_is_date: bool) -> tuple[list[datetime | None], list[bool]]:
        """As the ends of periods, and which are dates alone. Those end with their day.

        A database or a spreadsheet writes a date as its midnight.
        """
        has_clock = self.cells.str.contains(r"[ Tt]24:00" if midnight_is_date else _HAS_CLOCK)
        is_date = ((self.written.dt.time() == time()) & ~has_clock & self.utc.is_not_null()).fill_null(False)
        ends = self.utc + _DAY
        if isinstance(self.zone, str):  # where a day may have 23 or 25 hours
            ends = ends.zip_with(self.is_stated, _marked(to_utc(self.written + _DAY, self.zone)))
        return ends.zip_with(is_date, self.utc).to_list(), is_date.to_list()


@cache
def _zone_names() -> set[str]:
    return available_timezones() - {"Factory", "localtime"}


def as_zone(text: str) -> Zone | None:
    if (offset := read_offset(text)) is not None:
        return offset
    return text if text and text in _zone_names() else None


def read_zone(text: str) -> Zone:
    if (zone := as_zone(text)) is None:
        raise Refusal(f'"{text}" is not a time zone. Give UTC, a name such as Europe/London, or UTC+01:00.')
    return zone


def without_zone(key: str) -> str:
    """A column's key without the zone that may end it: `timeutc` is `time`."""
    return re.sub(r"(?<=.)((utc|gmt)\d*|local(time)?)$", "", key)


def zone_in_header(name: str, at_end: bool = False) -> timedelta | None:
    """As in `Date and Time (UTC)`, `time_utc`, `start (UTC-04:00)` and, unless `at_end`, `UTC time`."""
    stated = re.search(r"(?:utc|gmt)(.*?)[\W_]*$", name, re.IGNORECASE)
    offset = read_offset("utc" + stated[1]) if stated else None
    if offset is not None or at_end or "local" in name.lower():
        return offset
    word = r"(?:(?<![A-Za-z])(?:[Uu]tc|[Gg]mt)(?![a-z])|(?<![A-Z])(?:UTC|GMT)(?![A-Z]{2}))"
    stated = re.search(rf"{word}( ?[+−-][0-9:]+)?(?![\W_]*[0-9])", name)
    return read_offset("utc" + (stated[1] or "")) if stated else None


def read_times(table: Table, names: list[str], zone: Zone | None, date_order: str) -> list[pl.Series]:
    return [each.utc for each in read_moments(table, names, zone, date_order)]


def read_moments(
    table: Table,
    names: list[str],
    zone: Zone | Ask | None,
    date_order: str,
    old_rules: bool = False,
    own_zones: pl.Series | None = None,
) -> list[Times]:
    """A cell that cannot be read is null, and a problem of the table.

    An offset in the cell wins over one in the header, then come `own_zones` by row, and last `zone`.
    """
    columns = [_Column(table, name, old_rules) for name in names]
    order = date_order or _decide_order(table, columns)
    zone = ASK_CLOCK if zone is None else zone
    return [column.read(zone, own_zones, order, stated=bool(date_order)) for column in columns]


def _marked(utc: pl.Series) -> pl.Series:
    return utc.dt.replace_time_zone("UTC")


@lru_cache(maxsize=1 << 15)  # the pieces of a file share their templates
def _read_template(text: str) -> Written | str:
    try:
        return read_written(text)
    except BadTime as fault:
        return str(fault)


def _read_iso(cells: pl.Series) -> pl.Series:
    if not (is_iso := cells.str.contains(_ISO).fill_null(False)).all():
        cells = cells.set(~is_iso, None)
    lengths = cells.str.len_bytes()
    if cells.str.contains("T", literal=True).any():
        cells = cells.str.replace("T", " ", literal=True)
    # A format of fixed width is read several times faster than one with a fraction.
    times = cells.str.head(19).str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False, cache=False)
    if (lengths > 20).any():
        fraction = microseconds(pl.first().str.slice(20).str.strip_suffix("Z"))
        times += cells.to_frame().select(fraction).to_series().cast(pl.Duration("us"))
    return times


class _Column:
    def __init__(self, table: Table, name: str, old_rules: bool) -> None:
        self.table, self.name, self.cells, self.old_rules = table, name, table.column(name), old_rules
        self.iso = _read_iso(self.cells)
        self.templates, self.more = templates_of(self.cells.set(self.iso.is_not_null(), None))
        self.written: dict[str, Written] = {}
        self.faults: dict[str, str] = {}
        for text in self.templates.drop_nulls().unique(maintain_order=True):
            if isinstance(read := _read_template(text if len(text) <= LONGEST_TEMPLATE else "?"), str):
                self.faults[text] = read
            else:
                self.written[text] = read

    def problem(self, among: pl.Series, message: str, option: str) -> Problem:
        """At the first of some rows."""
        row, cell = self.table.rows.filter(among)[0], self.cells.filter(among)[0]
        return Problem(message, row, self.name, cell, options=[option])

    def rows_with(self, test: Callable[[Written], bool]) -> int:
        templates = [text for text, written in self.written.items() if test(written)]
        return int(self.templates.is_in(templates).sum()) if templates else 0

    def _each(self, values: dict, dtype: pl.DataType) -> pl.Series:
        mapped = pl.Series(list(values.values()), dtype=dtype)
        return self.templates.replace_strict(pl.Series(list(values), dtype=pl.String), mapped, default=None)

    def read(self, zone: Zone | Ask, own_zones: pl.Series | None, order: str, stated: bool) -> Times:
        as_written, offsets, unclear = {}, {}, []
        for text, written in self.written.items():
            day = written.mdy if order == "mdy" else written.dmy
            if written.year_unclear and not stated:
                unclear.append(text)
            elif not order and written.dmy != written.mdy:
                continue  # the file's one problem says so
            elif day is None:
                self.faults[text] = f"This is no date with the {DATE_ORDERS[order]}, as " + (
                    "date_order says. Correct the date or the option."
                    if stated
                    else "the file's other dates are. Correct it."
                )
            else:
                as_written[text] = datetime.combine(day, time()) + (written.clock or timedelta())
                offsets[text] = written.offset
        if unclear:
            message = f"The year could be first or last. Write it in full. Or, if it is last: {SET_ORDER}"
            self.table.flag(self.name, self.templates.is_in(unclear), message, options=["date_order"])
        if self.faults:
            faults = self._each(self.faults, pl.String())
            self.table.flag(self.name, faults.is_not_null(), faults)
        local = self.iso
        if as_written:
            more = self.more.cast(pl.Duration("us"))
            local = local.fill_null(self._each(as_written, pl.Datetime("us")) + more)
        in_utc = self.iso.set(~self.cells.str.ends_with("Z").fill_null(False), None)
        if offsets:
            in_utc = in_utc.fill_null(local - self._each(offsets, pl.Duration("us")))
        if (in_header := zone_in_header(self.name, at_end=self.old_rules)) is not None:
            in_utc = in_utc.fill_null(local - in_header)
        elif re.search(r"(utc|gmt)\d+$", column_key(self.name)):
            message = "The offset in this name cannot be read. Write it as (UTC-04:00) or (UTC+01:00)."
            self.table.tell(Problem(message, column=self.name))
        is_stated = in_utc.is_not_null()
        if own_zones is not None:
            for word in own_zones.filter(~is_stated).drop_nulls().unique(maintain_order=True):
                here = own_zones.eq_missing(word) & ~is_stated
                in_utc = in_utc.fill_null(self._from_zone(local.set(~here, None), read_zone(word)))
            is_stated |= own_zones.is_not_null()
        in_utc = in_utc.fill_null(self._from_zone(local.set(is_stated, None), zone))
        return Times(self.cells, local, _marked(in_utc), is_stated, zone)

    def _from_zone(self, local: pl.Series, zone: Zone | Ask) -> pl.Series:
        if local.is_null().all():
            return local
        if isinstance(zone, Ask):
            self.table.tell(self.problem(local.is_not_null(), zone.message, zone.option), zone.message)
            return local
        if isinstance(zone, timedelta):
            return local - zone
        if self.old_rules:
            zoned = local.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
            return zoned.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        first, second = to_utc(local, zone), to_utc(local, zone, fold=1)
        if not (unclear := (first != second).fill_null(False)).any():
            return first
        # Where the clocks change at midnight, a date still has one first moment.
        unclear &= self.cells.str.contains(_HAS_CLOCK) | (local.dt.time() != time())
        remedy = "Add its offset from UTC, such as +01:00, after the time."
        repeated = f"This time came twice in {zone}, when the clocks went back. {remedy}"
        skipped = f"This time was skipped in {zone}, when the clocks went forward. {remedy}"
        self.table.flag(self.name, unclear & (first < second), repeated)
        self.table.flag(self.name, unclear & (first > second), skipped)
        return first.set(unclear, None)


def _decide_order(table: Table, columns: list[_Column]) -> str:
    """The order that the file's dates show. Those that go against it are then refused, row by row."""
    key = f"order of {[column.name for column in columns]}"
    shown = table.whole.count(
        key,
        dmy=sum(column.rows_with(lambda written: written.mdy is None) for column in columns),
        mdy=sum(column.rows_with(lambda written: written.dmy is None) for column in columns),
    )
    dates = ((column, text, written) for column in columns for text, written in column.written.items())
    if not (first := next((each for each in dates if each[2].dmy != each[2].mdy), None)):
        return ""
    order = table.whole.decide(key, lambda: max(DATE_ORDERS, key=shown.__getitem__) if shown.total() else "")
    if not order:
        column, text, written = first
        message = (
            f"This could be {written.dmy} or {written.mdy}, and no date in the file settles it. {SET_ORDER}"
        )
        table.tell(column.problem(column.templates == text, message, "date_order"), key)
    return order
