"""A whole column of local times, put into UTC by `zoneinfo`. polars has its own, older copy of the rules."""

from datetime import UTC, datetime
from functools import cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import polars as pl

from smoltweb.common.times import SECOND_US, from_microseconds

_DAY = 86_400


def to_utc(local: pl.Series, zone: str, fold: int = 0) -> pl.Series:
    """Times with no zone, in and out. As in `datetime`, the two folds differ only where the clocks change.

    Fold 0 gives the earlier moment for a time that is repeated, and the later for one that is skipped.
    """
    times = local.dt.epoch("us")
    if not times.count():
        return local
    first, last = (from_microseconds(int(time)).year for time in (times.min(), times.max()))  # type: ignore[arg-type]
    starts, offsets = [], [_offset(zone, _new_year(first - 1))]
    for year in range(first - 1, last + 2):
        for moment, offset in _changes(zone, year):
            starts.append(moment + (min if fold else max)(offsets[-1], offset))
            offsets.append(offset)
    at = (pl.Series(starts, dtype=pl.Int64) * SECOND_US).search_sorted(times.fill_null(0), side="right")
    return (times - (pl.Series(offsets) * SECOND_US).gather(at)).cast(pl.Datetime("us"))


@cache
def _changes(zone: str, year: int) -> list[tuple[int, int]]:
    """Each moment at which the offset changes, and the new offset, in seconds. `zoneinfo` lists none."""
    days = [(day, _offset(zone, day)) for day in range(_new_year(year), _new_year(year + 1) + 1, _DAY)]
    changes = []
    for (before, old), (after, new) in pairwise(days):
        if old != new:
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if _offset(zone, middle) == old else (before, middle)
            changes.append((after, new))
    return changes


def _new_year(year: int) -> int:
    return int(datetime(year, 1, 1, tzinfo=UTC).timestamp())


def _offset(zone: str, moment: int) -> int:
    offset = from_microseconds(moment * SECOND_US).astimezone(ZoneInfo(zone)).utcoffset()
    assert offset is not None
    return int(offset.total_seconds())
