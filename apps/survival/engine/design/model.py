"""A specification applied to data: all that a method needs, before any fitting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from apps.survival.engine.design import preparation
from apps.survival.engine.design.coverage import Coverage
from apps.survival.engine.design.forks.rows import RowTables
from apps.survival.engine.design.links import Links
from apps.survival.engine.design.predictor.matrix import Design, Part
from apps.survival.engine.design.predictor.parameters import FixedParameters, fixed_parameters, spans_a_level
from apps.survival.engine.design.predictor.terms import Levels
from apps.survival.engine.design.presets.blocks import LENGTH, published_assumptions
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import Variables, as_number
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.specification import AVERAGE, ROUTE, Spec
from apps.survival.engine.spec.values import as_text
from apps.tracks.rules.twins import likely_twins, twin_suggestion


@dataclass(frozen=True)
class ModelRows(Links):
    """The distinct rows of each component in turn, then one for any line that is not listening."""

    matrix: sparse.csr_array


@dataclass(frozen=True)
class Spread:
    """One standard deviation of random effects."""

    component: str
    part: Part
    by: dict[str, str]


@dataclass(frozen=True)
class Exposure:
    """What passage times add to a history, as tables of fish by places.

    Given all that was heard of a fish higher up, its chance of being heard at a line is that of the plain
    model with the line's detection probability multiplied by `share`.
    """

    share: np.ndarray  # the chance that the line listens and the tag works, if the fish gets there
    heard: np.ndarray  # without the detections that follow a fish's censoring
    audible: np.ndarray | None = None  # the share of its cohort's passages that the line could have heard
    # The likelihood has further coefficients, for travel times and tag life. A sampler takes these means.
    doubt_means: tuple[float, ...] = ()

    @property
    def doubts(self) -> int:
        return len(self.doubt_means)


class Model:
    """Its coefficients are the fixed ones of each component, then the random effects of each.

    Route is a component only where some fish meets a fork.
    """

    exposure: Exposure | None = None  # None unless passage times are in the likelihood

    def __init__(
        self, spec: Spec, variables: Variables, steps: Steps, coverages: dict[str, Coverage]
    ) -> None:
        self.spec, self.variables, self.steps, self.data = spec, variables, steps, variables.data
        self.designs = {
            name: Design(coverages[name], steps.frame(variables, name), steps.used[name], steps.freq)
            for name in coverages
        }
        designs = list(self.designs.values())
        self.fixed_size = sum(design.fixed_size for design in designs)
        self.size = sum(design.size for design in designs)
        kinds = [np.arange(design.size) >= design.fixed_size for design in designs]
        places = np.argsort(np.argsort(np.concatenate(kinds), kind="stable"))
        ends = np.cumsum([design.size for design in designs])
        self.columns = dict(zip(self.designs, np.split(places, ends[:-1]), strict=True))

        matrices = [self.widen(name, design.matrix) for name, design in self.designs.items()]
        survival = self.designs["survival"].frame
        *starts, last = np.cumsum([0, *(len(design.frame) for design in designs)])
        self.rows = ModelRows(
            fixed=np.concatenate([*(design.fixed for design in designs), [0.0]]),
            km=np.concatenate([self.powers(survival.reach), np.ones(last + 1 - len(survival))]),
            is_survival=np.arange(last + 1) < len(survival),
            fork=np.concatenate([*(design.fork for design in designs), [-1]]),
            matrix=sparse.csr_array(sparse.vstack([*matrices, sparse.csr_array((1, self.size))])),
        )
        self.row_of_step = {
            name: np.where(steps.used[name], design.row_of_step + start, last if name == "detection" else -1)
            for (name, design), start in zip(self.designs.items(), starts, strict=True)
        }
        self.fish_variables = {
            name: variables.of_fish(coverage.variables(), name) for name, coverage in coverages.items()
        }
        self.at = self._values_for_estimates()
        self.averaged = {
            name
            for name, value in self.at.items()
            if value == AVERAGE and AVERAGE not in (variables.fish(name).levels or ())
        }

    def widen(self, component: str, matrix: sparse.csr_array) -> sparse.csr_array:
        """One component's design rows, over the coefficients of the whole model."""
        columns = self.columns[component][matrix.indices]
        return sparse.csr_array((matrix.data, columns, matrix.indptr), shape=(matrix.shape[0], self.size))

    @cached_property
    def row_tables(self) -> RowTables:
        return RowTables.of(self.steps, self.row_of_step, len(self.rows.fixed))

    @cached_property
    def shares_survival(self) -> np.ndarray:
        """For each reach: does it leave a fork whose reaches the model does not tell apart?"""
        steps, design, river = self.steps, self.designs["survival"], self.data.river
        if not steps.forked or self.data.states:
            return np.zeros(len(river.reaches), bool)
        marks = design.matrix @ np.random.default_rng(0).random(design.size) + np.nan_to_num(
            design.fixed, nan=-1
        )
        table = steps.by_reach(np.append(marks, np.nan)[design.row_of_step], np.nan)
        shared = np.zeros(len(river.reaches), bool)
        for reaches in (river.leaving[fork] for fork in river.forks):
            spread = np.fmax.reduce(table[:, reaches], axis=1) - np.fmin.reduce(table[:, reaches], axis=1)
            shared[reaches] = not (spread > 0).any()
        return shared

    @cached_property
    def lengths(self) -> np.ndarray:
        """Each reach's km, or NaN. Reaches that share a survival share their mean length."""
        own = np.array([reach.km for reach in self.data.reaches], float)
        if not self.shares_survival.any():
            return own
        siblings = self.data.river.siblings
        return np.where(self.shares_survival, np.mean(own[siblings], axis=1, where=siblings >= 0), own)

    def measured(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A covariate's known values and their weights: by fish, or for a daily one by the steps it moves."""
        values, weights = self.variables.fish(name).values, self.data.freq
        if name in self.variables.daily:
            own = [(each, each.coverage.using(name, each.masks)) for each in self.designs.values()]
            if own := [(each, rows) for each, rows in own if rows.any()]:
                values = np.concatenate([each.frame.column(name).values[rows] for each, rows in own])
                weights = np.concatenate([each.weights[rows] for each, rows in own])
        return values[np.isfinite(values)], weights[np.isfinite(values)]

    def mean(self, name: str) -> float:
        values, weights = self.measured(name)
        return float(np.average(values, weights=weights))

    def powers(self, reaches: np.ndarray) -> np.ndarray:
        return np.where(self.spec.per_km & (self.lengths > 0), self.lengths, 1.0)[reaches]

    def parts(self) -> list[tuple[str, Part]]:
        return [(name, part) for name, design in self.designs.items() for part in design.parts]

    @cached_property
    def fixed_parameters(self) -> list[FixedParameters]:
        km = self.rows.km[self.rows.is_survival] if self.spec.per_km else None
        return [
            fixed_parameters(each, km if name == "survival" else None) for name, each in self.designs.items()
        ]

    @cached_property
    def spreads(self) -> tuple[list[Spread], np.ndarray]:
        """The standard deviations, and which of them each random effect has."""
        spreads: list[Spread] = []
        of_effect = []
        for component, part in self.parts():
            known: dict[Levels, int] = {}
            for levels in part.columns if part.is_random else ():
                by = part.coded.by(levels, part.coded.term.by)
                if tuple(by.values()) not in known:
                    known[tuple(by.values())] = len(spreads)
                    spreads.append(Spread(component, part, by))
                of_effect.append(known[tuple(by.values())])
        return spreads, np.array(of_effect, dtype=int)

    @cached_property
    def informative(self) -> np.ndarray:
        """The coefficients whose stated priors count as knowledge."""
        known = np.zeros(self.size, bool)
        for component, part in self.parts():
            if not part.is_random and part.prior.family != "weak":
                informative = part.prior.is_informative(part.spread if part.coded.slopes else None)
                known[self.columns[component][list(part.columns.values())]] = informative
        return known

    def warnings(self) -> list[str]:
        found = [*self.data.warnings, *(text for design in self.designs.values() for text in design.warnings)]
        found += published_assumptions(self.spec) + self._likely_twins()
        for name, design in self.designs.items():
            if name != ROUTE and not spans_a_level(design):
                found.append(
                    f"Some of {name} has no intercept, so the model holds it near 0.5 where the other "
                    'terms are zero. Unless that is meant, take "0 +" from a formula, or add a block that '
                    "gives a level."
                )
        used = dict.fromkeys(name for names in self.fish_variables.values() for name in names)
        if (
            self.spec.preset not in (None, "stich")
            and LENGTH not in used
            and self.variables.has_several(LENGTH)
        ):
            found += preparation.lengths_left_out(self.variables, LENGTH)
        doubts = [
            *(preparation.mistyped_numbers(self.variables, name) for name in used),
            *(preparation.respelled_levels(self.variables, name) for name in used),
            *(
                preparation.beyond_the_fish(self.measured(name)[0], name, value)
                for name in used
                if isinstance(value := self.at.get(name), float) and not self.variables.fish(name).levels
            ),
        ]
        return found + [text for text in doubts if text]

    def _likely_twins(self) -> list[str]:
        design, reaches = self.designs["survival"], self.data.reaches
        free = [reaches[index] for index in np.unique(design.frame.reach[np.isnan(design.fixed)])]
        return [twin_suggestion(reach) for reach in likely_twins(reaches) if reach in free]

    def _where_variables(self) -> set[str]:
        return {
            name
            for design in self.designs.values()
            for block in design.coverage.blocks
            for name in block.where
        }

    def _serves_as_level(self, name: str) -> bool:
        """Are its own values the levels, so that there is no estimate between them?"""
        labels = [part.coded.by(("",) * len(part.coded.categories)) for _, part in self.parts()]
        return name in self._where_variables() or any(name in each for each in labels)

    def _values_for_estimates(self) -> dict[str, str | float]:
        variables = self.variables
        grouping = {name for each in self.designs.values() for name in each.coverage.grouping_variables()}
        at: dict[str, str | float] = {
            name: self.mean(name)
            for names in self.fish_variables.values()
            for name in names
            if variables.fish(name).levels is None and name not in grouping
        }
        for name, value in self.spec.at.items():
            if name not in variables.fish_names:
                raise SpecError(
                    "at", f'"{name}" is not a covariate of the fish. {suggest(name, variables.fish_names)}'
                )
            column = variables.fish(name)
            is_level = name in grouping and (value == AVERAGE or self._serves_as_level(name))
            levels = (column.as_category() if is_level else column).levels
            if levels is None:
                at[name] = as_number(value)
                if np.isnan(as_number(value)):
                    raise SpecError(f"at.{name}", f'give a number, not "{value}".')
            elif name in ("river", "year", "release_group", "release_site"):
                raise SpecError(f"at.{name}", f"estimates are always given for each {name}. Leave it out.")
            elif value == AVERAGE and AVERAGE not in levels and name in self._where_variables():
                raise SpecError(
                    f"at.{name}", f"{name} chooses blocks in a `where`, so it has no average. Give a level."
                )
            elif as_text(value) in (*levels, AVERAGE):
                at[name] = as_text(value)
            else:
                raise SpecError(
                    f"at.{name}",
                    f'"{value}" is not one of its levels. {suggest(str(value), [*levels, AVERAGE])}',
                )
        return at
