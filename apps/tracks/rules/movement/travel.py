"""Travel time and speed over each reach, of the fish heard at both of its ends."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache

import numpy as np

from apps.studies.positions import great_circle_km
from apps.tracks.rules.movement.cohorts import Cohorts
from apps.tracks.rules.movement.table import Column, Row, Table, spread, spread_columns
from apps.tracks.rules.records import FishHistory, ReachRecord
from apps.tracks.rules.travel_times import ARRIVAL, DEPARTURE, speeds, timed
from smoltweb.common.text import counted, some

ENDS = [Column("from", "From"), Column("to", "To"), Column("via", "Past")]
TIMED = [Column("timed_from"), Column("n", "Fish timed", "count")]
CLOCKS = {
    ARRIVAL: "Times run from release, or from the first detection at one line, to the first at the next.",
    DEPARTURE: (
        "Times run from release, or from the last detection at one line, to the first at the next. "
        "A fish that came back is timed from when it first went on."
    ),
}


@dataclass(frozen=True)
class Stretch:
    """A reach, or a run of reaches past lines that were not listening."""

    start: str
    end: str
    via: tuple[str, ...]
    km: float | None
    detours: frozenset[str]  # a fish heard at one of these took another way between the same ends


def travel_time_table(cohorts: Cohorts) -> Table:
    rows = [row | spread(days, "days") for _, row, days in _timed(cohorts)]
    counts = [*TIMED, Column("not_above_zero", "Of those, zero or less", "count")]
    columns = [*ENDS, *cohorts.columns, *counts, *spread_columns("days", "days")]
    notes = _notes(cohorts, rows, "included, as in a fit")
    return Table(columns, rows, notes, _why_none_timed(cohorts, rows))


def speed_table(cohorts: Cohorts) -> Table:
    rows = []
    for stretch, row, days in _timed(cohorts):
        km, source = _distance(stretch, cohorts)
        row |= {"n": row["n"] - row["not_above_zero"], "km": km, "distance": source}
        rows.append(row | spread(speeds(km, days) if km else [], "km_per_day"))
    counts = [*TIMED, Column("not_above_zero", "Left out", "count")]
    columns = [*ENDS, *cohorts.columns, Column("km", "km", "number"), Column("distance", "Distance"), *counts]
    notes = _notes(cohorts, rows, "left out")
    table = Table([*columns, *spread_columns("km_per_day", "number")], rows, notes)
    table.notes.insert(0, "Speeds are in km a day.")
    if straight := [_name(row) for row in rows if row["distance"] == "straight line"]:
        table.notes.append(
            f"For want of a km, these use the straight line between the middles of their ends: "
            f"{some(straight)}. Where the water winds, the fish were faster."
        )
    if unknown := [_name(row) for row in rows if not row["km"]]:
        table.notes.append(f"No speed, for want of a km above zero or of positions: {some(unknown)}.")
    table.empty = _why_none_timed(cohorts, rows)
    if not table.empty and not any(row["n"] and row["km"] for row in rows):
        table.empty = "No timed reach has a length. Give the reaches a km, or their ends a position."
    return table


def _timed(cohorts: Cohorts) -> Iterator[tuple[Stretch, Row, np.ndarray]]:
    """In downstream order, with the days of each group's fish."""
    stretches = cache(_Stretches(cohorts).ahead)
    found: dict[Stretch, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for index, (_, members) in enumerate(cohorts.groups):
        for fish in members:
            starts = cohorts.clock_starts[fish.fish_id]
            for stretch in stretches(fish.release_site, fish.not_listening, fish.set_aside):
                found[stretch][index].append(_days(fish, stretch, starts.get(stretch.start)))
    order = cohorts.network.places.index
    for stretch in sorted(found, key=lambda each: (order(each.end), order(each.start), each.via)):
        ends = {"from": stretch.start, "to": stretch.end, "via": ", ".join(stretch.via)}
        for index, own in found[stretch].items():
            days = np.array(own)
            days = days[timed(days)]
            counts = {
                "timed_from": cohorts.choice.travel_time,
                "n": len(days),
                "not_above_zero": int((days <= 0).sum()),
            }
            yield stretch, ends | cohorts.groups[index][0] | counts, days


def _days(fish: FishHistory, stretch: Stretch, start: datetime | None) -> float:
    end = fish.arrivals.get(stretch.end)
    if start is None or end is None or not stretch.detours.isdisjoint(fish.heard):
        return np.nan
    return (end - start) / timedelta(days=1)


class _Stretches:
    def __init__(self, cohorts: Cohorts) -> None:
        self._network = cohorts.network
        self._above = cache(cohorts.network.above)
        self._leaving: dict[str, list[ReachRecord]] = defaultdict(list)
        for reach in cohorts.network.reaches:
            self._leaving[reach.start].append(reach)

    def ahead(self, site: str, not_listening: tuple[str, ...], set_aside: tuple[str, ...]) -> set[Stretch]:
        """A line that is ruled silent but heard this fish is both timed and passed over, as in a fit."""
        return {
            stretch
            for silent in ({*not_listening}, {*not_listening, *set_aside})
            for start in (site, *self._network.below(site))
            if start not in silent
            for stretch in self._from(start, silent)
        }

    def _from(self, start: str, silent: set[str]) -> Iterator[Stretch]:
        lengths: dict[str, set[float | None]] = defaultdict(set, {start: {0.0}})
        passed: dict[str, set[str]] = defaultdict(set)
        below = self._network.below(start)
        for place in (start, *below):
            if place not in lengths:
                continue
            if place == start or place in silent:
                for reach in self._leaving[place]:
                    known = lengths[place] if len(lengths[place]) == 1 else {None}
                    lengths[reach.end] |= {
                        None if km is None or reach.km is None else km + reach.km for km in known
                    }
                    passed[reach.end] |= passed[place] | {place} - {start}
            else:
                via = tuple(line for line in below if line in passed[place])
                km = next(iter(lengths[place])) if len(lengths[place]) == 1 else None
                yield Stretch(start, place, via, km, frozenset(self._above(place) & {*below} - {*via}))


def _distance(stretch: Stretch, cohorts: Cohorts) -> tuple[float | None, str]:
    if stretch.km is not None:
        return stretch.km, "reach"
    if stretch.start in cohorts.centres and stretch.end in cohorts.centres:
        return great_circle_km(cohorts.centres[stretch.start], cohorts.centres[stretch.end]), "straight line"
    return None, "unknown"


def _name(row: Row) -> str:
    return f"{row['from']} to {row['to']}"


def _notes(cohorts: Cohorts, rows: list[Row], treatment: str) -> list[str]:
    notes = [f"{CLOCKS[cohorts.choice.travel_time]} Only fish heard at both ends are timed."]
    if count := sum(row["not_above_zero"] for row in rows):
        notes.append(
            f"{counted(count, 'time')} not above zero {treatment}. The fish was heard below by the time the "
            "clock started: the lines hear the same water, it turned back, or a receiver's clock is wrong."
        )
    if silent := {line for fish in cohorts.fish for line in (*fish.not_listening, *fish.set_aside)}:
        notes.append(
            f"Not listening for some or all of these fish: {some(silent)}. "
            "They are timed past such a line, to the next that listened."
        )
    return notes


def _why_none_timed(cohorts: Cohorts, rows: list[Row]) -> str:
    if any(row["n"] for row in rows):
        return ""
    if any(row["not_above_zero"] for row in rows):
        return "No fish has a travel time above zero."
    if any(cohorts.at_lines()):
        return "No fish was heard at both ends of a reach."
    return cohorts.why_none_heard()
