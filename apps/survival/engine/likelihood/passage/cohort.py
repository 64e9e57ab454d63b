"""The fish of one river, year and species, whose travel times are fitted together."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from apps.survival.engine.design.data import FitData
from apps.survival.engine.likelihood.passage.grid import SHORTEST, Grid
from apps.survival.engine.likelihood.passage.legs import NOWHERE, Legs
from apps.survival.engine.likelihood.passage.listening import ALWAYS, Listening
from apps.survival.engine.likelihood.passage.tags import Tags
from apps.survival.engine.likelihood.passage.travel import KNOTS, USUAL_SPREAD, Scale, Travel
from apps.survival.engine.likelihood.tag_life.lives import TagLives

FEW_TIMES = 5
MANY_TIMES, ROUGHEST = 30, 3
LEAST_SPREAD, MOST_SPREAD = 0.2, 1.5  # of log time, as first guessed
BETWEEN_YEARS_SD, UNKNOWN_SD = 0.6, 1.5  # of a reach's typical log time
LEAST_JOURNEY = 5.0  # days: the grid is ready for one of this length, though none was seen
BINS_IN_ALL = 1200  # of all the ways: a long river takes coarser ones, to save time
MOST_LATENESS = 2.2  # standard deviations


class Origin(NamedTuple):
    """Where a leg starts."""

    place: int
    is_release: bool


class Way(NamedTuple):
    """A reach, as the fish released into it take it, or as those that come from above do."""

    reach: int
    is_release: bool


class Cohort:
    def __init__(
        self,
        data: FitData,
        legs: Legs,
        is_listening: np.ndarray,
        lives: TagLives,
        seen: dict[Way, list[tuple["Cohort", np.ndarray]]],
    ) -> None:
        """`seen` is to have the log travel times of all the study's cohorts, before any is fitted."""
        self.data, self.river, self.legs = data, data.river, legs
        self.lives, self._seen_in_study = lives, seen
        self.entries = legs.take(legs.is_first)
        self.fish = self.entries.fish
        self.freq = self.data.freq[legs.fish]  # by leg
        self.member = np.searchsorted(self.fish, legs.fish)  # each leg's fish, among the cohort's
        self.is_listening = is_listening[self.fish]  # by place
        self.origins = sorted(
            Origin(each // 2, bool(each % 2)) for each in np.unique(2 * legs.start + legs.is_release).tolist()
        )
        self.ways = sorted({way for origin in self.origins for way in self.ways_from(origin)})
        self.index = {way: index for index, way in enumerate(self.ways)}
        self.reaches = np.array([way.reach for way in self.ways], int)
        self.lines: list[int] = np.unique(self.river.ends[self.reaches]).tolist()

    def ways_from(self, origin: Origin) -> list[Way]:
        """In downstream order."""
        return [
            Way(reach, bool(origin.is_release and self.river.starts[reach] == origin.place))
            for reach in self.river.ahead(self.river.places[origin.place])
        ]

    def way_of(self, legs: Legs) -> np.ndarray:
        """For legs that take one reach."""
        table = np.zeros((len(self.river.reaches), 2), int)
        table[self.reaches, [int(way.is_release) for way in self.ways]] = range(len(self.ways))
        return table[self.river.reach_between(legs.start, legs.end), 1 * legs.is_release]

    @cached_property
    def journeys(self) -> np.ndarray:
        """The days from a fish's entry to each of its detections."""
        legs = self.legs
        return (legs.time + legs.days - self.entries.time[self.member])[legs.end != NOWHERE]

    @cached_property
    def grid(self) -> Grid:
        took = self.legs.days[self.legs.end != NOWHERE]
        longest = self.journeys.max(initial=LEAST_JOURNEY)
        expected = sum(np.exp(scale.centre) for scale in self._scales)  # in mid-season, more than was seen
        seen = np.concatenate([took, took, self.journeys]) if len(took) else np.array([1, LEAST_JOURNEY])
        # Lines that go out together are taken as independent within a bin, so more fish need finer bins.
        bins = min(2 * np.sqrt(self.data.freq[self.fish].sum()), BINS_IN_ALL / len(self.ways))
        return Grid.covering(seen, np.clip(expected, longest, 10 * longest), bins)

    @cached_property
    def listening(self) -> dict[int, Listening]:
        legs, spells = self.legs, self.data.listening
        return {
            line: Listening(
                spells.get(self.river.places[line], ()) if spells else ALWAYS,
                (legs.time + legs.days)[legs.end == line],
                float(np.median(self.entries.time)),
            )
            for line in self.lines
        }

    @cached_property
    def tags(self) -> Tags:
        lives = self.lives
        return Tags(self.grid, self.legs, self.freq, lives.curves, lives.of_animal[self.legs.fish])

    @cached_property
    def lateness(self) -> np.ndarray:
        times = self.entries.time
        return np.clip((times - times.mean()) / max(times.std(), 1), -MOST_LATENESS, MOST_LATENESS)

    @cached_property
    def seen(self) -> dict[Way, np.ndarray]:
        return seen_times(self.legs, self.river.starts, self.river.ends, self.ways)

    @cached_property
    def travel(self) -> Travel:
        return Travel(self.grid, self._scales)

    @cached_property
    def _scales(self) -> list[Scale]:
        known = {way: times for way, times in self.seen.items() if len(times)}
        centres = [np.median(times) for times in known.values()] or [0.0]
        km = {way: self.data.reaches[way.reach].km or 0 for way in self.ways}
        paces = [np.median(times) - np.log(km[way]) for way, times in known.items() if km[way]]
        scales = []
        for way in self.ways:
            own = self.seen[way]
            others = [
                times
                for cohort, times in self._seen_in_study.get(way, [])
                if cohort is not self and len(times) >= FEW_TIMES
            ]
            guess = np.median(paces) + np.log(km[way]) if paces and km[way] else np.median(centres)
            expected, sd, spread = np.median(own) if len(own) else guess, UNKNOWN_SD, USUAL_SPREAD
            if others:
                expected, sd = np.mean([np.median(times) for times in others]), BETWEEN_YEARS_SD
                spread = float(np.median([_spread(times) for times in others]))
            has_own = len(own) >= FEW_TIMES
            centre = np.median(own) if len(own) and (has_own or not others) else expected
            unit = _spread(own) if has_own else spread
            scales.append(
                Scale(centre, unit, expected, sd, spread, _knots((own - centre) / unit), _roughness(own))
            )
        return scales

    def arrivals(self, origin: Origin, masses: np.ndarray, moves: np.ndarray) -> dict[int, np.ndarray]:
        """By place, as paces by bins: when fish from here get there, if no line takes any notice."""
        found: dict[int, np.ndarray] = {}
        for way in self.ways_from(origin):
            start, end, index = self.river.starts[way.reach], self.river.ends[way.reach], self.index[way]
            arrives = masses[index] if start == origin.place else (found[start][:, None] @ moves[index])[:, 0]
            found[end] = found.get(end, 0) + arrives
        return found


def seen_times(
    legs: Legs, starts: np.ndarray, ends: np.ndarray, ways: Iterable[Way]
) -> dict[Way, np.ndarray]:
    """The log times of the fish that were known at both ends of each way."""
    logs = np.log(np.maximum(legs.days, SHORTEST))
    return {
        way: logs[
            (legs.start == starts[way.reach])
            & (legs.end == ends[way.reach])
            & (legs.is_release == way.is_release)
        ]
        for way in ways
    }


def _spread(logs: np.ndarray) -> float:
    low, high = np.quantile(logs, [0.05, 0.95])
    return float(np.clip((high - low) / 3.29, LEAST_SPREAD, MOST_SPREAD))


def _knots(scores: np.ndarray) -> np.ndarray:
    """At their quantiles, so that a second wave of fish has knots too; with few, where a normal has them."""
    weight = len(scores) / (len(scores) + MANY_TIMES)
    return (1 - weight) * KNOTS + (weight * np.quantile(scores, ndtr(KNOTS)) if weight else 0)


def _roughness(logs: np.ndarray) -> float:
    """Times that lean far right may have any shape. A smooth curve would fit them by inventing a tail."""
    if len(logs) < MANY_TIMES:
        return 1
    low, middle, high = np.quantile(logs, [0.03, 0.5, 0.97])
    return float(np.clip(2 * (high - middle) / max(middle - low, LEAST_SPREAD) - 1.5, 1, ROUGHEST))
