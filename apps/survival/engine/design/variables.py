"""The variables that a formula can name, and their values on each step of each fish's way."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from apps.survival.engine.design.batches import BATCH, SEVERAL_FISH, batches_of
from apps.survival.engine.design.daily.passages import Passages
from apps.survival.engine.design.data import SILENT, FitData, Value, occasion_and_state, reach_name
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.formula import FISH_CATEGORIES
from apps.survival.engine.spec.values import as_text
from apps.tracks.rules.histories.conditions import AT_ENTRY
from smoltweb.common.text import natural_order, some_of

SPECIES, TAG, LOT = "species", "tag_model", "tag_lot"
COHORT = ("river", "year", SPECIES)  # the fish that a default fit gives a row of their own
NEWLY_RELEASED = "newly_released"  # 1 in a fish's first reach, where other fish pass from above
OF_STEPS = ("since_release", NEWLY_RELEASED)
RELEASE_DAY = "release_day"  # of the year
RELEASE_OFFSET = "release_offset"  # days after the mean release of the fish's river, year and species
UNRECORDED = "not recorded"
STEP_CATEGORIES = (*OF_STEPS, "state", "to_state")  # by which one fish's estimates may differ
NEW = "\0new"  # the level of a year that has not been observed


@dataclass(frozen=True)
class Column:
    """Numbers; or, with `levels`, a category's indexes into them. Either way NaN is unknown."""

    values: np.ndarray
    levels: tuple[str, ...] | None = None

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.values[rows], self.levels)

    def as_category(self) -> "Column":
        if self.levels is not None:
            return self
        known = np.isfinite(self.values)
        distinct = np.unique(self.values[known])
        codes = np.where(known, np.searchsorted(distinct, self.values), np.nan)
        return Column(codes, tuple(as_text(float(value)) for value in distinct))

    def texts(self) -> np.ndarray:
        """Each row's level; empty where it is unknown."""
        category = self.as_category()
        return np.array([*(category.levels or ()), ""], dtype=object)[
            np.nan_to_num(category.values, nan=-1).astype(int)
        ]


def as_number(value: Value) -> float:
    """NaN for anything that is not a finite number."""
    try:
        number = math.nan if value is None or "_" in str(value) else float(value)
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def category(values: Sequence[Value], order: Sequence[str] | None = None) -> Column:
    texts = [None if value is None else as_text(value) for value in values]
    present = {text for text in texts if text is not None}
    levels = (
        [level for level in order if level in present]
        if order
        else sorted(sorted(present), key=natural_order)
    )
    codes = {level: code for code, level in enumerate(levels)}
    return Column(np.array([np.nan if text is None else codes[text] for text in texts], float), tuple(levels))


def number_or_category(values: Sequence[Value]) -> Column:
    numbers = np.array([as_number(value) for value in values], dtype=float)
    if np.isnan(numbers).sum() == sum(value is None for value in values):
        return Column(numbers)
    return category(values)


class Variables:
    """Columns by fish, and for each component by reach. A line is described by the reaches that end there."""

    def __init__(self, data: FitData, named: Collection[str] = ()) -> None:
        """Offsets are made only if a formula has `named` them, and so are batches that are few."""
        self.data = data
        names = dict.fromkeys(name for animal in data.animals for name in animal.covariates)
        self.fish_names = list(
            dict.fromkeys([*(name for name in FISH_CATEGORIES if name in names), *sorted(names)])
        )
        self._fish: dict[str, Column] = {}
        # These have a value for each step. Where one must stand for a fish, it is that of its release.
        self.daily = [name for name in data.series if name not in names]
        self.fish_names += self.daily
        self._by_place: dict[tuple[str, bool], np.ndarray] = {}
        if BATCH not in names and (batches := batches_of(data, BATCH in named)):
            self.fish_names.append(BATCH)
            self._fish[BATCH] = category(batches)
        self.by_reach = _describe_reaches(data)
        taken = {*names, *self.by_reach["survival"], *self.by_reach["detection"]}
        if RELEASE_DAY not in taken and any(animal.released for animal in data.animals):
            self.fish_names.append(RELEASE_DAY)
            self._fish[RELEASE_DAY] = Column(np.array([_day_of_year(each.released) for each in data.animals]))
        if RELEASE_OFFSET in set(named) - taken and np.isfinite(data.release_times).all():
            days, cohort = (
                np.round(data.release_times - data.release_times.min()),
                self.kinds(self.cohort_names),
            )
            means = np.bincount(cohort, days * data.freq) / np.bincount(cohort, data.freq)
            self.fish_names.append(RELEASE_OFFSET)
            self._fish[RELEASE_OFFSET] = Column(days - means[cohort])
        self.events = sorted({event.name for reach in data.reaches for event in reach.events})

    @property
    def route_names(self) -> list[str]:
        river = self.data.river
        return [reach_name(river.reaches[index]) for fork in river.forks for index in river.leaving[fork]]

    def fish(self, name: str) -> Column:
        if name in self.daily:
            released = self.data.release_times
            return Column(self.data.calendars[name].on(np.arange(len(released)), released))
        if name not in self._fish:
            values = [animal.covariates.get(name) for animal in self.data.animals]
            # A lot is a name, though of digits. Before lots were recorded, a column could hold numbers.
            is_lot = name == LOT and not any(isinstance(value, float) for value in values)
            is_category = is_lot or name in FISH_CATEGORIES
            self._fish[name] = category(values) if is_category else number_or_category(values)
        return self._fish[name]

    @cached_property
    def passages(self) -> Passages:
        data = self.data
        return Passages(data.river, data.known_times, data.release_times, self.kinds(self.cohort_names))

    def by_place(self, name: str, component: str) -> np.ndarray:
        """A daily variable, as a table of fish by the places that they leave or, for detection, come to."""
        key = name, component == "detection"
        if key not in self._by_place:
            times = self.passages.expected if component == "detection" else self.passages.entered
            self._by_place[key] = self.data.calendars[name].on(np.arange(len(times))[:, None], times)
        return self._by_place[key]

    def fill_with_mean(self, name: str) -> None:
        self._fish[name] = Column(np.nan_to_num(self.fish(name).values, nan=self.mean(name)))

    def fill_with_level(self, name: str) -> None:
        self._fish[name] = category([text or UNRECORDED for text in self.fish(name).texts()])

    @cached_property
    def cohort_names(self) -> list[str]:
        return [name for name in COHORT if self.has_several(name)]

    def kinds(self, names: Sequence[str]) -> np.ndarray:
        """A number for each fish, the same for those that are alike in these variables."""
        columns = [self.fish(name).values for name in names]
        for name in (each for each in names if each in self.daily):
            columns += [*self.by_place(name, "survival").T, *self.by_place(name, "detection").T]
        return distinct_rows(columns, len(self.data.animals))[1]

    @cached_property
    def shows_handling(self) -> np.ndarray:
        """For each reach: do several fish of one cohort start in it, and several pass a line that listens?"""
        data, found = self.data, np.zeros(len(self.data.reaches), bool)
        if data.states or data.from_first_detection:
            return found
        cohort, sites = self.kinds(self.cohort_names), np.array(data.entries)
        for site in set(data.entries).intersection(data.lines, data.river.leaving):
            above = [each for each in set(data.entries) if site in data.river.below(each)]
            is_passing = np.isin(sites, above) & (data.marks[:, data.lines.index(site)] != SILENT)
            new, passing = (np.bincount(cohort, data.freq * each) for each in (sites == site, is_passing))
            found[data.river.leaving[site]] = (np.minimum(new, passing) >= SEVERAL_FISH).any()
        return found

    def mean(self, name: str) -> float:
        values = self.fish(name).values
        known = np.isfinite(values)
        return float(np.average(values[known], weights=self.data.freq[known]))

    def is_of_fish(self, name: str, component: str) -> bool:
        return name in self.fish_names and name not in (*self.by_reach[component], *OF_STEPS)

    def of_fish(self, names: Sequence[str], component: str) -> list[str]:
        """Those of the names that describe fish. An event brings the year with it."""
        dated = ["year"] if any(self.is_dated(name, component) for name in names) else []
        return [name for name in dict.fromkeys([*names, *dated]) if self.is_of_fish(name, component)]

    def is_dated(self, name: str, component: str) -> bool:
        return name in self.events and component != "detection"

    def has_several(self, name: str) -> bool:
        return name in self.fish_names and len(self.fish(name).as_category().levels or ()) > 1

    def problem_with(self, name: str, component: str) -> str | None:
        """Why a formula for this component cannot use the name, if it cannot."""
        known = [*self.by_reach[component], *OF_STEPS, *self.fish_names]
        if self.is_dated(name, component):
            twice = f'"{name}" is an event of some reaches, and also a column. Rename the column.'
            return twice if name in known else self._problem_with_years(name)
        known += self.events * (component != "detection")
        if known.count(name) > 1 and name not in ("reach", "from", "to", "line"):
            own = self.by_reach[component].get(name)
            if own is None or np.isfinite(own.values).any():
                return f'"{name}" is a column of the fish and also describes the river. Rename the column.'
            return f'"{name}" is kept for reaches. Rename the fish\'s column.'
        if name in known:
            return None
        if name.endswith(AT_ENTRY) and self.data.ready_made:
            return (
                f'"{name}" needs the day of each passage, which ready-made histories do not have. Give each '
                'fish a column of its own, or each reach a value in "covariates".'
            )
        if name == "line":
            return '"line" is for detection. For survival use "reach", or "to" for the line where it ends.'
        if name in (*self.by_reach["survival"], *self.events):
            return f'"{name}" is for survival. For detection use "line".'
        return f'there is no variable "{name}". {suggest(name, known)}'

    def refuse_as_category(self, names: Iterable[str], place: str) -> None:
        for name in (each for each in names if each in self.daily):
            raise SpecError(
                place,
                f"{name} changes from day to day, so it cannot be a category, a group or a `where`. Use it "
                f"as a number, as in I({name} > 10), or take {name.removesuffix(AT_ENTRY)}, its value on the "
                "day of release.",
            )

    def _problem_with_years(self, event: str) -> str | None:
        odd = sorted({f'"{each}"' for each in self.fish("year").texts() if math.isnan(as_number(each))})
        if not odd:
            return None
        return (
            f'"{event}" is dated by year, but some fish have a year that is not a number: {some_of(odd, 5)}. '
            "Correct the fish's year."
        )


@lru_cache(maxsize=1000)
def _day_of_year(day: str) -> float:
    return float(date.fromisoformat(day).timetuple().tm_yday) if day else math.nan


def _describe_reaches(data: FitData) -> dict[str, dict[str, Column]]:
    reaches = data.reaches
    starts, ends = ([data.shown(getattr(each, side)) for each in reaches] for side in ("start", "end"))
    names = [f"{start} to {end}" for start, end in zip(starts, ends, strict=True)]
    route = {
        **_columns([reach.covariates for reach in reaches]),
        "reach": _in_order(names),
        "from": _in_order(starts),
        "to": category(ends, list(dict.fromkeys(map(data.shown, data.lines)))),
        "km": number_or_category([reach.km for reach in reaches]),
        "zone": category([reach.zone or None for reach in reaches]),
    }
    detection = {
        **_columns([data.line_covariates.get(each.end, {}) for each in reaches]),
        "line": route["to"],
    }
    if data.states:
        state, to_state = (
            category([occasion_and_state(getattr(each, side))[1] for each in reaches], data.states)
            for side in ("start", "end")
        )
        route |= {"occasion": route["from"], "state": state, "to_state": to_state}
        detection |= {"occasion": route["to"], "state": to_state}
    elif data.river.forks:
        names = [shared_reach_name(data, reach.start) for reach in reaches]
    return {"survival": route | {"reach": _in_order(names)}, "detection": detection, "route": route}


def shared_reach_name(data: FitData, start: str) -> str:
    """In a survival formula, the reaches that leave one fork are one level of `reach`."""
    first, *others = (data.reaches[index] for index in data.river.leaving[start])
    return " or ".join([reach_name(first), *(each.end for each in others)])


def _in_order(values: list[str]) -> Column:
    return category(values, list(dict.fromkeys(values)))


def _columns(records: Sequence[dict[str, str | float]]) -> dict[str, Column]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: number_or_category([record.get(name) for record in records]) for name in names}


@dataclass(frozen=True)
class Frame:
    """Rows that are each one fish in one reach, or at the line where that reach ends."""

    variables: Variables
    component: str
    fish: np.ndarray
    reach: np.ndarray
    position: np.ndarray  # reaches that the fish has left behind since it entered the fit
    # Fish variables that are set, to one value or to a number for each row.
    at: Mapping[str, str | float | np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.fish)

    def take(self, rows: np.ndarray) -> "Frame":
        at = {name: each[rows] if isinstance(each, np.ndarray) else each for name, each in self.at.items()}
        return Frame(
            self.variables, self.component, self.fish[rows], self.reach[rows], self.position[rows], at
        )

    @property
    def places(self) -> np.ndarray:
        """Where each row's day is taken: at the reach's start or, for detection, at its end."""
        river = self.variables.data.river
        return (river.ends if self.component == "detection" else river.starts)[self.reach]

    def column(self, name: str) -> Column:
        if name in self.variables.by_reach[self.component]:
            return self.variables.by_reach[self.component][name].take(self.reach)
        if self.variables.is_dated(name, self.component):
            return self._during(name)
        if name == "since_release":
            skipped = self.variables.data.skipped[self.fish]
            return Column(self.position + skipped + float(self.component == "detection"))
        if name == NEWLY_RELEASED:
            return Column(1.0 * ((self.position == 0) & self.variables.shows_handling[self.reach]))
        if name in self.variables.daily and name not in self.at:
            return Column(self.variables.by_place(name, self.component)[self.fish, self.places])
        if name not in self.at:
            return self.variables.fish(name).take(self.fish)
        value = self.at[name]
        return (
            Column(np.zeros(len(self)), (value,))
            if isinstance(value, str)
            else Column(np.full(len(self), value))
        )

    def has_event(self, name: str) -> bool:
        reaches = self.variables.data.reaches
        return any(each.name == name for index in np.unique(self.reach) for each in reaches[index].events)

    def _during(self, name: str) -> Column:
        year = self.column("year")
        years = np.array([*map(as_number, year.levels or ()), np.nan])
        years = years[np.nan_to_num(year.values, nan=-1).astype(int)]
        values = np.zeros(len(self))
        for index, reach in enumerate(self.variables.data.reaches):
            for event in (each for each in reach.events if each.name == name):
                during = (years >= event.first_year) & (years <= (event.last_year or np.inf))
                values += (self.reach == index) * 1.0 * during
                values[(self.reach == index) & np.isnan(years)] = np.nan
        return Column(np.minimum(values, 1))


def distinct_rows(columns: Sequence[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct combination, in sorted order, and every row's combination."""
    first, combination = np.zeros(min(size, 1), dtype=int), np.zeros(size, dtype=int)
    if not len(columns) or not size:
        return first, combination
    order = np.lexsort(list(columns)[::-1])
    is_new = np.arange(size) == 0
    for column in columns:
        values = column[order]
        known = values == values  # NaN is unknown, and those that are unknown are alike
        is_new[1:] |= (values[1:] != values[:-1]) & (known[1:] | known[:-1])
    combination[order] = np.cumsum(is_new) - 1
    return order[is_new], combination


def members_of(kind: np.ndarray) -> list[np.ndarray]:
    """The rows of each kind, from every row's kind."""
    return np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1])
