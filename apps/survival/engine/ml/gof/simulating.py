"""Simulate a study again from a fitted model, and find the deviance of each simulated study."""

from dataclasses import replace

import numpy as np

from apps.survival.engine.checks.cohorts import Cohorts, Tally
from apps.survival.engine.design.model import Model
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.gof.deviance import deviance_of
from apps.survival.engine.ml.optimiser import Surface
from apps.survival.engine.ml.parameter_count import count_parameters
from apps.survival.engine.ml.refitting import Refitter
from apps.survival.engine.spec.formula import Term
from apps.survival.engine.spec.specification import Block


class Simulator:
    """Of the model without its continuous fish covariates, with which a deviance says nothing of fit."""

    def __init__(self, fitted: Fitted, cohorts: Cohorts) -> None:
        surface, maximum, self.parameters = fitted.surface, fitted.maximum, fitted.parameters
        self.left_out = cohorts.covariates
        if self.left_out:
            surface = Surface(_without(fitted.model, set(self.left_out)))
            maximum, self.parameters = (
                surface.maxima(fitted.model.spec.sampling.seed)[0],
                count_parameters(surface),
            )
            cohorts = Cohorts(surface.model, cohorts.groups)
        self.cohorts, self._refitter = cohorts, Refitter(surface, maximum)
        self.deviance, self.df = deviance_of(cohorts, cohorts.observed, maximum.neg2lnl, self.parameters)
        self._fish = _Whereabouts(cohorts, maximum.coefficients)

    def run(self, random: np.random.Generator, c: float = 1.0) -> tuple[float, int]:
        """The deviance and its df, of a study whose counts vary `c` times as much as the model says."""
        tally, cohorts = self.histories(random, c), self.cohorts
        animals = cohorts.animals[cohorts.example[tally.cohort, tally.removed_at]]
        maximum = self._refitter.refit(animals, tally.heard, tally.fish)
        return deviance_of(cohorts, tally, maximum.neg2lnl, self.parameters)

    def histories(self, random: np.random.Generator, c: float = 1.0) -> Tally:
        """Each line splits the shoals of each history so far, so the work does not grow with the fish."""
        sizes, shoals = _shoals(self.cohorts.sizes.astype(int), c, random)
        cohort, heard = np.arange(len(sizes)), np.zeros(self.cohorts.removal.shape, bool)
        arriving, removed_at = self._fish.at_release, np.full(len(sizes), -1)
        for position, removal in enumerate(self.cohorts.removal.T):
            chance = self._fish.chance(arriving, cohort, position)
            hits = random.binomial(shoals, chance[:, None])
            taken = random.binomial(hits, removal[cohort, None]) if removal.any() else 0 * hits
            shoals = np.vstack([shoals - hits, hits - taken, taken])
            kept = np.flatnonzero(shoals.any(axis=1))
            fate, parent = np.divmod(kept, len(cohort))  # 0 is missed, 1 heard, 2 heard and removed
            shoals, cohort, heard = shoals[kept], cohort[parent], heard[parent]
            heard[:, position] = fate > 0
            arriving = self._fish.after(arriving[parent], cohort, position, fate)
            removed_at = np.where(fate == 2, position, removed_at[parent])
        return Tally(cohort, heard, removed_at, (shoals * sizes[cohort]).sum(axis=1).astype(float))


class _Whereabouts:
    """For each history so far, the chance that its fish get to each column that is still to come."""

    def __init__(self, cohorts: Cohorts, coefficients: np.ndarray) -> None:
        model, river, examples = cohorts.model, cohorts.model.data.river, cohorts.example[:, -1]
        animals, places = cohorts.animals[examples], cohorts.place_of[examples]
        logs = model.rows.logs(model.rows.matrix @ coefficients)
        survival, route, detection = model.row_tables.take(animals).chances(logs)
        # From place to place in one reach. The last row and column are for no place.
        moves = np.zeros((len(animals), len(river.places) + 1, len(river.places) + 1))
        moves[:, river.starts, river.ends] = survival * route
        own = np.arange(len(animals))[:, None]
        self.at_release = moves[own, model.steps.entry[animals, None], places]
        self._onward = moves[own[:, None], places[:, :, None], places[:, None, :]]
        self._detection = np.where(places < 0, 0, detection[own, places])

    def chance(self, arriving: np.ndarray, cohort: np.ndarray, column: int) -> np.ndarray:
        """Of being heard here."""
        return np.minimum(arriving[:, column] * self._detection[cohort, column], 1)

    def after(self, arriving: np.ndarray, cohort: np.ndarray, column: int, fate: np.ndarray) -> np.ndarray:
        """`fate` is 0 if missed here, 1 if heard, and 2 if heard and removed."""
        chance = self.chance(arriving, cohort, column)
        scale = (fate == 0) / np.maximum(1 - chance, 1e-300)
        leaves = np.maximum(arriving[:, column] - chance, 0) * scale + (fate == 1)
        return np.minimum(arriving * scale[:, None] + leaves[:, None] * self._onward[cohort, column], 1)


def _shoals(fish: np.ndarray, c: float, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each cohort, three sizes of shoal and how many there are of each. A shoal shares one history.

    A variance is inflated by the size of the average fish's shoal, so the whole sizes around `c` are mixed.
    """
    small = int(c)
    wanted = fish * (c - small) / (small + 1) + random.random(len(fish))
    large = np.minimum(wanted.astype(int), fish // (small + 1))
    count, rest = np.divmod(fish - large * (small + 1), small)
    sizes = np.column_stack([np.full(len(fish), small + 1), np.full(len(fish), small), rest])
    return sizes, np.column_stack([large, count, rest > 0])


def _without(model: Model, names: set[str]) -> Model:
    def simpler(block: Block) -> Block:
        if not block.formula:
            return block
        terms = tuple(term for term in block.formula.terms if names.isdisjoint(term.variables()))
        return replace(block, formula=replace(block.formula, terms=terms or (Term(),)))

    coverages = {
        component: replace(design.coverage, blocks=tuple(map(simpler, design.coverage.blocks)))
        for component, design in model.designs.items()
    }
    return Model(model.spec, model.variables, model.steps, coverages)
