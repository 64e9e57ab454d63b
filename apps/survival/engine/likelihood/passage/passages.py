"""Decide for which cohorts passage times matter, fit those, and give a model what follows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import chdtrc

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.days import day_variables, values_on
from apps.survival.engine.design.defaults import Protections, default_formula
from apps.survival.engine.design.model import Exposure, Model
from apps.survival.engine.design.variables import RELEASE_OFFSET, members_of
from apps.survival.engine.likelihood.passage.cohort import Cohort, Way
from apps.survival.engine.likelihood.passage.exposure import Passing, passing, shares_given_the_past
from apps.survival.engine.likelihood.passage.joint import Forward, Joint, level
from apps.survival.engine.likelihood.passage.legs import NOWHERE, Legs, legs_of
from apps.survival.engine.likelihood.passage.mode import Doubts, doubts_at, find_mode, first_guess
from apps.survival.engine.likelihood.passage.stragglers import Stragglers
from apps.survival.engine.likelihood.passage.stretches import Daily
from apps.survival.engine.likelihood.passage.walk_tables import Walks, walks_of
from apps.survival.engine.likelihood.possible import possible_model
from apps.survival.engine.likelihood.tag_life.lives import TagLives, tag_lives
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.specification import NO_CURVE

# The share of a line's passages that may be lost unheeded: it biases survival by about a sixth of its error.
NEGLIGIBLE, LEAST_NEGLIGIBLE, MOST_NEGLIGIBLE = 0.15, 0.005, 0.015
DRIFT_LEVEL = 0.1  # overlooking a drift costs more than allowing for one that is not there
MANY_JOURNEYS, LONG_AFTER = 20, 1.5  # times the longest of them


class Run:
    """One cohort's passages. The work is done only as far as it is asked for."""

    def __init__(self, cohort: Cohort, negligible: float) -> None:
        self.cohort, self._negligible = cohort, negligible
        self._walks: dict[tuple[tuple[str, bool], ...], Walks] = {}

    @cached_property
    def is_whole(self) -> bool:
        """Did lines and tags all last until long after the slowest fish? Then nothing need be fitted."""
        cohort = self.cohort
        if len(cohort.journeys) < MANY_JOURNEYS:
            return not cohort.lines
        longest, entries = LONG_AFTER * cohort.journeys.max(), cohort.entries
        if (entries.age + longest > entries.rated_life).any():
            return False
        curves = cohort.lives.of_animal[cohort.fish]
        for index in np.unique(curves[curves >= 0]):
            oldest = entries.age[curves == index].max(keepdims=True) + longest
            if cohort.lives.curves[index].working(oldest)[0] < 1 - LEAST_NEGLIGIBLE / 5:
                return False
        return not any(
            cohort.listening[line].gaps(entries.time[own].min(), entries.time[own].max() + longest)
            for line in cohort.lines
            if (own := cohort.is_listening[:, line]).any()
        )

    @cached_property
    def joint(self) -> Joint:
        return Joint(self.cohort)

    @cached_property
    def guess(self) -> Forward:
        return self.joint.chances(first_guess(self.joint))

    @cached_property
    def stragglers(self) -> Stragglers:
        return Stragglers(self.joint, self.guess)

    @cached_property
    def mode(self) -> np.ndarray:
        return find_mode(self.joint, self.stragglers)

    @cached_property
    def doubts(self) -> Doubts:
        if _most_lost(self.fitted) > self._negligible:
            return doubts_at(self.joint, self.stragglers, self.mode)
        return Doubts(np.zeros((0, len(self.mode))))

    @cached_property
    def at_mode(self) -> Forward:
        """With no drift."""
        return self.joint.forward(level(self.mode))

    @cached_property
    def fitted(self) -> dict[int, Passing]:
        return passing(self.joint, self.joint.chances(self.mode))

    @cached_property
    def passing(self) -> dict[int, Passing]:
        """Fitted, unless the times as they were seen show that next to none is lost."""
        rough = passing(self.joint, self.guess)
        # The first guess is log-normal, which has far too little tail for a rough reach.
        margin = 2 * max(each.roughness for each in self.cohort.travel.scales) ** 2
        return self.fitted if _most_lost(rough) > self._negligible / margin else rough

    @property
    def matters(self) -> bool:
        return not self.is_whole and _most_lost(self.passing) > self._negligible

    @cached_property
    def given_the_past(self) -> tuple[np.ndarray, float]:
        return shares_given_the_past(self.joint, self.at_mode)

    def walks(self, daily: dict[str, bool]) -> Walks:
        """`daily` says of each variable of the day whether detection uses it."""
        if (key := tuple(daily.items())) not in self._walks:
            legs, variables = self.cohort.legs, {}
            for name, is_of_lines in daily.items():
                on = partial(values_on, self.cohort.data, name)
                variables[name] = Daily(on, float(on(legs.fish, legs.time).std()) or 1.0, is_of_lines)
            self._walks[key] = walks_of(self.joint, self.mode, self.doubts, variables, self.given_the_past[1])
        return self._walks[key]


def _most_lost(lines: dict[int, Passing]) -> float:
    return max((1 - each.audible for each in lines.values() if each.audible is not None), default=0)


@dataclass(frozen=True)
class Passages:
    lives: TagLives
    legs: Legs | None = None  # None where the data have no times
    runs: list[Run] = field(default_factory=list)


_latest: list[tuple[Any, Passages]] = []  # the models of a set have the same fish


def passages_of(model: Model) -> Passages:
    data = model.data
    choices = data.from_first_detection, model.spec.tag_life
    key = data.animals, data.reaches, data.listening, data.tag_tests, data.series, choices
    for known, passages in _latest:
        if known == key:
            return passages
    _latest[:] = [(key, passages := _passages(model))]
    return passages


def _passages(model: Model) -> Passages:
    data, choice = model.data, model.spec.tag_life
    lives = tag_lives(data, choice)
    if data.ready_made or (legs := legs_of(model, (lives.of_animal < 0) & (choice != NO_CURVE))) is None:
        return Passages(lives)
    kinds = model.variables.kinds(model.variables.cohort_names)[legs.fish]
    seen: dict[Way, list[tuple[Cohort, np.ndarray]]] = {}
    is_listening = model.steps.by_place(model.steps.listening, False)
    cohorts = [Cohort(data, legs.take(own), is_listening, lives, seen) for own in members_of(kinds)]
    negligible = np.clip(NEGLIGIBLE / np.sqrt(data.freq.sum()), LEAST_NEGLIGIBLE, MOST_NEGLIGIBLE)
    runs = [Run(cohort, float(negligible)) for cohort in cohorts if cohort.lines]
    if data.series or not all(run.is_whole for run in runs):
        for cohort in cohorts:
            for way, times in cohort.seen.items():
                seen.setdefault(way, []).append((cohort, times))
    return Passages(lives, legs, runs)


def daily_variables(model: Model) -> dict[str, bool]:
    """Those that the model has, and whether detection uses each."""
    names = {name for component in model.designs for name in day_variables(model, component)}
    return {name: name in day_variables(model, "detection") for name in sorted(names)}


def timed_runs(model: Model, progress: Callable[[float], None] = lambda _: None) -> list[Run]:
    """Those whose times are in the model's likelihood."""
    if not model.spec.timing:
        return []
    passages, has_days = passages_of(model), bool(daily_variables(model))
    if has_days and passages.legs is None:
        raise SpecError(
            "specification", "a variable of the day needs the time of every release and detection."
        )
    timed = []
    for index, run in enumerate(passages.runs):
        if has_days or not run.is_whole:
            progress(index / len(passages.runs))
        if has_days or run.matters:
            timed.append(run)
            _ = run.doubts  # the slow part, while the bar moves
    return timed


def timed_model(data: FitData, spec: Any, progress: Callable[[float], None] = lambda _: None) -> Model:
    """As `possible_model`, with its `exposure` where passage times matter."""
    model = possible_model(data, spec)
    if runs := timed_runs(model, progress):
        if formula := _with_drift(model, runs):
            return timed_model(data, spec | {"survival": formula})
        heard = model.steps.by_place(model.steps.heard, False)
        share, audible = np.ones((2, *heard.shape))
        for run in runs:
            fish, legs = run.cohort.fish, run.cohort.legs
            share[fish], heard[fish] = run.given_the_past[0], False
            heard[legs.fish[legs.end != NOWHERE], legs.end[legs.end != NOWHERE]] = True
            for line, each in run.fitted.items():
                audible[fish, line] = each.audible or 0
        model.exposure = Exposure(
            share, heard, audible, tuple(mean for run in runs for mean in run.doubts.means)
        )
    return model


def _with_drift(model: Model, runs: list[Run]) -> str | None:
    """The default of maximum likelihood has no batches, so late fish would get the early ones' survival."""
    spec, drifts = model.spec, [run.doubts.drift for run in runs if run.doubts.drift]
    if not spec.ml or spec.preset or spec.as_published or "survival" in spec.blocks or not drifts:
        return None
    if chdtrc(len(drifts), np.square(drifts).sum()) > DRIFT_LEVEL:
        return None
    slopes = replace(Protections.of("survival", model.variables), varying=()).levels(RELEASE_OFFSET)
    return f"{default_formula('survival', model.variables, random=False)} + {slopes}"
