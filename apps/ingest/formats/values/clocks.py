"""The zone of a receiver's times. What the file states wins over `clock`, which may be a whole folder's."""

import re
from dataclasses import replace
from datetime import timedelta

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.times import Times, Zone, as_zone, read_moments, read_zone

_IN_PREAMBLE = re.compile(
    r"(?i)\b(?:time[ _]?zone\W+?|times (?:are in|are|in) )"
    r"((?:utc|gmt)(?: ?[+-][0-9:]+)?|[+-][0-9:]+|[a-z]+/[a-z_/-]+)\W*$"
)


def with_preamble(options: Options, start: str, header_row: int) -> Options:
    """With the zone that a line above the header states, as `Time zone: UTC` does."""
    for line in [] if options.old_rules else start.split("\n", header_row - 1)[:-1]:
        if (found := _IN_PREAMBLE.search(line[:200])) and as_zone(found[1]) is not None:
            return replace(options, stated_zone=found[1])
    return options


def logged_times(table: Table, name: str, options: Options, usual: Zone | None) -> pl.Series:
    """In UTC. `usual` is the zone that the format keeps by convention, if nobody says otherwise."""
    clock = read_zone(options.clock) if options.clock else None
    stated = as_zone(options.stated_zone)
    zone = next((each for each in (stated, clock, usual) if each is not None), None)
    own = None if options.old_rules else zones_of_rows(table)
    [times] = read_moments(table, [name], zone, options.date_order, options.old_rules, own)
    if clock is None:
        return times.utc
    is_stated = times.utc.is_not_null() if stated is not None else times.is_stated
    if _differs(times, is_stated, clock):
        message = "These times have a zone of their own, so the clock that was given"
        table.warn(f"{message}, {options.clock}, was not used for them.", name)
    if usual not in (None, clock) and (times.utc.is_not_null() & ~is_stated).any():
        table.warn(f"This format is usually in UTC. Times with no offset were read as {options.clock}.", name)
    return times.utc


def zones_of_rows(table: Table) -> pl.Series | None:
    """The cells of a column such as `timezone`, where they name a zone."""
    if not (name := table.find("timezone", "tz")):
        return None
    cells = table.column(name)
    unknown = [text for text in cells.drop_nulls().unique() if as_zone(text) is None]
    return cells.set(cells.is_in(unknown).fill_null(False), None)


def _differs(times: Times, is_stated: pl.Series, clock: Zone) -> bool:
    """A clock of UTC and a file in UTC agree, and need no word."""
    if not isinstance(clock, timedelta):
        return is_stated.any()
    return (is_stated & (times.written - clock != times.utc.dt.replace_time_zone(None))).any()
