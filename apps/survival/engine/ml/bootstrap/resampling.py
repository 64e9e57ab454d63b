"""The nonparametric bootstrap (Efron 1979): resample the fish within release groups, and fit again."""

from collections.abc import Sequence

import numpy as np

from apps.survival.engine.checks.cohorts import Cohorts
from apps.survival.engine.design.variables import COHORT, category, distinct_rows
from apps.survival.engine.estimands.status.estimability import points_of
from apps.survival.engine.estimands.status.rank import Estimability, comparable
from apps.survival.engine.estimands.sums import Products, membership
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.refitting import Refitter
from apps.survival.engine.spec.formula import FISH_CATEGORIES

FEWEST_FISH = 10
NONE_SURVIVE = 1e-9  # a fit toward 0 stops short, and a root of what is left would be far from 0


class Resampler:
    """`chosen` are places among the plan's quantities."""

    def __init__(self, fitted: Fitted, chosen: Sequence[int]) -> None:
        self.fitted, model = fitted, fitted.model
        data, variables = model.data, model.variables
        self._refitter = Refitter(fitted.surface, fitted.maximum)
        columns = {
            name: variables.fish(name).values for name in FISH_CATEGORIES if name in variables.fish_names
        }
        columns["site"] = category([animal.release_site for animal in data.animals]).values
        group = distinct_rows(list(columns.values()), len(data.animals))[1]
        # A group of n keeps only (n - 1) / n of its variance, so small ones are pooled within their cohorts.
        wider = [columns[name] for name in (*COHORT, "site") if name in columns]
        is_large = np.bincount(group, data.freq)[group] >= FEWEST_FISH
        group = distinct_rows([np.where(is_large, group, -1), *wider], len(group))[1]
        self._groups = [np.flatnonzero(group == each) for each in range(group.max() + 1)]

        quantities = [fitted.plan.quantities[index] for index in chosen]
        cells, products = fitted.plan.cells, [each.value for each in quantities]
        self._products = cells.products(products)
        self._as_judged = Products(cells.sums, comparable(model, cells.links), products)
        self._matrix = cells.rows.matrix[self._products.cells]
        self._own_fish = membership(
            [model.steps.fish[each.steps].tolist() for each in quantities], len(group)
        )
        cohorts = Cohorts(model, ())
        known = cohorts.heard
        if model.steps.forked:  # two detections can prove a place between them that neither proves alone
            known = np.hstack([known, model.steps.traced.passed[cohorts.animals]])
        animal, position = np.nonzero(known)
        self._hearing = cohorts.animals[animal]
        self._place = cohorts.of_animal[animal] * known.shape[1] + position
        self._estimable = {self._lines_that_heard(data.freq): np.ones(len(quantities), bool)}

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """How many times each animal is drawn. Each release group keeps its size."""
        freq, drawn = self.fitted.model.data.freq, np.zeros(len(self.fitted.model.data.animals))
        for members in self._groups:
            size = freq[members].sum()
            drawn[members] = random.multinomial(int(size), freq[members] / size)
        return drawn

    def survival(self, drawn: np.ndarray) -> np.ndarray:
        """A route's share, or survival over whole reaches; NaN where these fish cannot tell it."""
        animals = np.flatnonzero(drawn)
        maximum = self._refitter.refit(animals, self._refitter.heard[animals], drawn[animals])
        # Not from the rate, which underflows where a reach takes minutes.
        survival = np.exp(self._products.logs(self._matrix @ maximum.coefficients))
        survival[survival < NONE_SURVIVE] = 0
        key = self._lines_that_heard(drawn)
        if key not in self._estimable:
            self._estimable[key] = self._judge(drawn)
        return np.where(self._estimable[key] & (self._own_fish @ drawn > 0), survival, np.nan)

    def _lines_that_heard(self, drawn: np.ndarray) -> bytes:
        """Of each cohort. What can be estimated changes only when this does."""
        return np.packbits(np.bincount(self._place, drawn[self._hearing]) > 0).tobytes()

    def _judge(self, drawn: np.ndarray) -> np.ndarray:
        estimabilities = [
            each.estimability(self._as_judged.gradients(self._matrix, each.coefficients))
            for each in points_of(self.fitted.model, drawn > 0)
        ]
        return np.max(estimabilities, axis=0) < Estimability.NOT_ESTIMABLE
