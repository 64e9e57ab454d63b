"""At each line: how long fish stayed, on what dates they came, and at what time of day."""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np

from apps.studies.positions import Position
from apps.tracks.rules.daylight import DAY_S, is_night, night_share
from apps.tracks.rules.movement.cohorts import Cohorts
from apps.tracks.rules.movement.table import Column, Row, Table, spread, spread_columns
from apps.tracks.rules.records import FishHistory
from apps.tracks.rules.tracks import Flag
from smoltweb.common.text import some, some_fish

LINE, FISH = Column("line", "Line"), Column("n", "Fish", "count")
DAY, HOUR = timedelta(days=1), timedelta(hours=1)
HOURS = [f"hour_{hour:02}" for hour in range(24)]


def residence_table(cohorts: Cohorts) -> Table:
    rows = []
    for line, group, members in cohorts.at_lines():
        hours = [(fish.departures[line] - fish.arrivals[line]) / HOUR for fish in members]
        counts = {"n": len(hours), "heard_once": hours.count(0)}
        rows.append({"line": line, **group, **counts, **spread(hours, "hours")})
    notes = [
        "Residence runs from a fish's first detection at a line to its last, with any time away between "
        "them. A fish that was heard once stayed for 0."
    ]
    if still := cohorts.flagged(Flag.STATIONARY):
        notes.append(f"Flagged as stationary, and counted: {some_fish(each.fish_id for each in still)}.")
    columns = [Column("heard_once", "Heard once", "count"), *spread_columns("hours", "hours")]
    return _table(cohorts, columns, rows, notes)


def arrivals_table(cohorts: Cohorts) -> Table:
    rows, zone = [], cohorts.zone
    for line, group, members in cohorts.at_lines():
        times = sorted(fish.arrivals[line] for fish in members)
        years = [_season(fish, zone) for fish in members]
        # Two times in one zone subtract as its clocks read.
        days = [
            1 + (fish.arrivals[line].astimezone(zone) - datetime(year, 1, 1, tzinfo=zone)) / DAY
            for fish, year in zip(members, years, strict=True)
        ]
        middle = times[(len(times) - 1) // 2] + (times[len(times) // 2] - times[(len(times) - 1) // 2]) / 2
        since = [(fish.arrivals[line] - fish.release_time) / DAY for fish in members]
        rows.append(
            {"line": line, **group, "n": len(times), "first": times[0], "last": times[-1]}
            | {"median": middle if len(set(years)) == 1 else None, "values": days, "years": set(years)}
            | spread(days, "day_of_year")
            | {"median_days_since_release": float(np.median(since))}
        )
    columns = [
        *(Column(key, key.capitalize(), "time") for key in ("first", "median", "last")),
        Column("median_day_of_year", "Median day of year", "number"),
        *spread_columns("day_of_year", "number")[1:],
        Column("median_days_since_release", "Median since release", "days"),
    ]
    notes = [
        f"An arrival is a fish's first detection at a line. Days are in {cohorts.zone}. "
        "Day 1 begins on 1 January of the fish's year, and the count runs on past 31 December."
    ]
    return _table(cohorts, columns, rows, notes)


def _season(fish: FishHistory, zone: tzinfo) -> int:
    """A `year` column keeps together a run that is released on both sides of New Year."""
    released, stated = fish.release_time.astimezone(zone).year, str(fish.covariates["year"])
    return int(stated) if stated in (str(released - 1), str(released + 1)) else released


def time_of_day_table(cohorts: Cohorts) -> Table:
    rows: list[Row] = []
    for line, group, members in cohorts.at_lines():
        came, offsets = _clock([fish.arrivals[line] for fish in members], cohorts.zone)
        left, later_offsets = _clock([fish.departures[line] for fish in members], cohorts.zone)
        position = cohorts.centres.get(line)
        rows.append(
            {"line": line, **group, "n": len(members), **_at_night(came, left, position)}
            | dict(zip(HOURS, _by_hour(came + offsets).tolist(), strict=True))
            | {"departures": _by_hour(left + later_offsets), "position": position}
            | {"midnights": came - (came + offsets) % DAY_S}
        )
    notes = [
        f"Hours are in {cohorts.zone}. Night runs from sunset to sunrise at the middle of the line, on each "
        "fish's own date. Fish with no liking for the dark would arrive at night as often as it was night."
    ]
    if nowhere := [row["line"] for row in rows if row["position"] is None]:
        notes.append(
            f"Night is unknown at {some(nowhere)}, for want of a position. "
            "Give the stations a latitude and longitude."
        )
    return _table(cohorts, [*_NIGHT_COLUMNS, *(Column(key, kind="count") for key in HOURS)], rows, notes)


_NIGHT_COLUMNS = [
    Column("arrived_at_night", "Arrived at night", "count"),
    Column("share_arrived_at_night", "Share of arrivals", "share"),
    Column("share_of_time_night", "Share of time that was night", "share"),
    Column("share_left_at_night", "Share that left at night", "share"),
]


def _at_night(came: np.ndarray, left: np.ndarray, position: Position | None) -> Row:
    keys = [column.key for column in _NIGHT_COLUMNS]
    if position is None:
        return dict.fromkeys(keys)
    dark = is_night(came, position)
    shares = (float(each.mean()) for each in (dark, night_share(came, position), is_night(left, position)))
    return dict(zip(keys, (int(dark.sum()), *shares), strict=True))


def darkness(rows: Sequence[Row], steps: int) -> np.ndarray:
    """Through the day at one line, the share of arrivals on whose date it was night at that clock time."""
    midnights, fish = np.unique(
        np.concatenate([row["midnights"] for row in rows]).round(), return_counts=True
    )
    times = midnights[:, None] + (np.arange(steps) + 0.5) * DAY_S / steps
    return np.average(is_night(times, rows[0]["position"]), axis=0, weights=fish)


def _clock(times: list[datetime], zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """Seconds since 1970, and the seconds by which the zone's clocks were ahead."""
    offsets = [(time.astimezone(zone).utcoffset() or timedelta()).total_seconds() for time in times]
    return np.array([time.timestamp() for time in times]), np.array(offsets)


def _by_hour(local_seconds: np.ndarray) -> np.ndarray:
    return np.bincount((local_seconds % DAY_S // 3600).astype(int), minlength=24)


def _table(cohorts: Cohorts, columns: list[Column], rows: list[Row], notes: list[str]) -> Table:
    if released := {fish.release_site for fish in cohorts.fish if fish.release_site in fish.heard}:
        notes.append(f"Fish do not count at the line where they were released: {some(released)}.")
    below = {
        line for site in {fish.release_site for fish in cohorts.fish} for line in cohorts.network.below(site)
    }
    if rows and (unheard := below - {row["line"] for row in rows}):
        notes.append(f"None of these fish was heard at {some(unheard)}.")
    empty = "" if rows else cohorts.why_none_heard()
    return Table([LINE, *cohorts.columns, FISH, *columns], rows, notes, empty)
