"""The river conditions that each fish met, from daily series. A gap in a series is never filled here."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, tzinfo
from functools import cache
from itertools import groupby

from apps.tracks.rules.records import FishHistory
from smoltweb.common.errors import Refusal
from smoltweb.common.text import NAMES_SHOWN, natural, some_fish

DISCHARGE, TEMPERATURE, ATU = "discharge", "temperature", "atu"
TO_LAST_DETECTION = "_to_last_detection"
AT_ENTRY = "_at_entry"
LONGEST_WINDOW = 3660
STRAGGLERS = 30  # days after a season's last detection, on which a fish might yet pass unheard
DECIMALS = 9  # so that a fit's digest does not rest on the last bit of a sum

Daily = Mapping[date, float]
Series = Mapping[str | None, Daily]  # by river, and under None for every river


@dataclass(frozen=True)
class Recipe:
    """How one variable is made from one series."""

    name: str
    series: str
    days: int | None = 1  # from the day of release; None: to that of the last detection
    is_thermal_sum: bool = False
    is_at_entry: bool = False  # it has no one value for a fish: the fit takes the series itself

    def span(self, fish: FishHistory, zone: tzinfo) -> range:
        """As ordinal days in the study's zone."""
        released = fish.release_time.astimezone(zone).date()
        if self.is_thermal_sum:
            return range(released.replace(month=1, day=1).toordinal(), released.toordinal() + 1)
        if self.days is None:
            last = max([fish.release_time, *fish.departures.values()])
            return range(released.toordinal(), last.astimezone(zone).toordinal() + 1)
        return range(released.toordinal(), released.toordinal() + self.days)

    def summed_up(self, values: list[float]) -> float:
        if self.is_thermal_sum:
            return round(math.fsum(max(value, 0) for value in values), DECIMALS)
        return round(math.fsum(value / len(values) for value in values), DECIMALS)


def recipe_for(name: str, loaded: Collection[str]) -> Recipe | None:
    """None if the name is no river condition's. The series that it needs may not be among those loaded."""
    if name in (*loaded, DISCHARGE, TEMPERATURE):
        return Recipe(name, name)
    if name == ATU:
        return Recipe(name, TEMPERATURE, is_thermal_sum=True)
    if found := re.fullmatch(rf"([a-z][a-z0-9_]*){AT_ENTRY}", name):
        return Recipe(name, found[1], is_at_entry=True)
    if found := re.fullmatch(rf"([a-z][a-z0-9_]*)(?:_([0-9]{{1,18}})d|{TO_LAST_DETECTION})", name):
        return Recipe(name, found[1], int(found[2]) if found[2] else None)
    return None


@dataclass
class Measured:
    values: dict[str, float] = field(default_factory=dict)  # by fish ID; absent where its days have a gap
    gaps: str = ""  # which days and which fish, in words


def measure(recipe: Recipe, series: Series, fish: Iterable[FishHistory], zone: tzinfo) -> Measured:
    """A river that has the series of its own uses that alone: another gauge's days would not match it."""
    if recipe.days is not None and not 1 <= recipe.days <= LONGEST_WINDOW:
        raise Refusal(
            f'"{recipe.name}": give a window of 1 to {LONGEST_WINDOW:,} days, as in {recipe.series}_7d.'
        )
    by_day = {river: {day.toordinal(): each[day] for day in each} for river, each in series.items()}
    missing: dict[str | None, set[int]] = defaultdict(set)

    @cache
    def over(river: str, span: range) -> float | None:
        source = _gauge(river, series)
        daily = by_day.get(source, {})
        if absent := {day for day in span if day not in daily}:
            missing[source] |= absent
            return None
        return recipe.summed_up([daily[day] for day in span])

    found = {each.fish_id: over(str(each.covariates["river"]), recipe.span(each, zone)) for each in fish}
    values = {fish_id: value for fish_id, value in found.items() if value is not None}
    if not missing:
        return Measured(values)
    where = "; ".join(
        runs_of_days(missing[river]) + (f" in {river}" if river else "")
        for river in sorted(missing, key=lambda river: natural(river or ""))
    )
    return Measured(
        values,
        f"The series {recipe.series} has no value for {where}. Gaps are not filled, so "
        f"{some_fish(found.keys() - values.keys())} cannot be given {recipe.name}. "
        "Load those days in an environment sheet or a USGS daily-values file.",
    )


def _gauge(river: str, series: Series) -> str | None:
    return None if river not in series and None in series else river


def in_season(series: Series, fish: Iterable[FishHistory], zone: tzinfo) -> dict[str, dict[str, float]]:
    """The days on which these fish could have been under way, by river; under "" for every river."""
    seasons: dict[tuple[str, int], list[int]] = defaultdict(list)
    for each in fish:
        days = [time.astimezone(zone).date() for time in (each.release_time, *each.arrivals.values())]
        seasons[str(each.covariates["river"]), days[0].year] += map(date.toordinal, days)
    wanted: dict[str | None, set[int]] = defaultdict(set)
    for (river, _), passed in seasons.items():
        wanted[_gauge(river, series)].update(range(min(passed), max(passed) + STRAGGLERS + 1))
    return {
        river or "": {
            day.isoformat(): value
            for day, value in sorted(series.get(river, {}).items())
            if day.toordinal() in wanted[river]
        }
        for river in sorted(wanted, key=lambda river: river or "")
    }


def runs_of_days(days: set[int]) -> str:
    runs = [[day for _, day in run] for _, run in groupby(enumerate(sorted(days)), lambda at: at[1] - at[0])]
    shown = ", ".join(
        " to ".join(str(date.fromordinal(day)) for day in dict.fromkeys((run[0], run[-1])))
        for run in runs[:NAMES_SHOWN]
    )
    more = sum(map(len, runs[NAMES_SHOWN:]))
    return f"{shown} and {more:,} more of the days" if more else shown
