"""Draws of everything that a fit reports, from the sampler's draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.nuts import Draws
from apps.survival.engine.bayes.unknowns import Unknowns
from apps.survival.engine.effects import Coefficient, OddsRatio
from apps.survival.engine.estimability import Footing, membership
from apps.survival.engine.plan import Plan
from apps.survival.engine.quantities import Quantity

VALUES_AT_ONCE = 1_000_000

Reported = Quantity | Coefficient | OddsRatio


def sampled(plan: Plan) -> list[Reported]:
    """What has numbers that vary from draw to draw."""
    effects: list[Coefficient | OddsRatio] = [*plan.coefficients, *plan.odds_ratios]
    return [
        *(each for each in plan.quantities if each.status in ("estimated", "borrowed")),
        *(each for each in effects if each.footing != Footing.NOT_ESTIMABLE),
    ]


def log_probabilities(logits: np.ndarray, fixed: np.ndarray, km: np.ndarray) -> np.ndarray:
    """Rows by draws."""
    logs = np.minimum(logits, 0) - np.log1p(np.exp(-np.abs(logits)))
    held = np.isfinite(fixed)
    with np.errstate(divide="ignore"):
        logs[held] = np.log(fixed[held])[:, None]
    return logs * km[:, None]


def products(
    plan: Plan, quantities: Sequence[Quantity], coefficients: np.ndarray, new: np.ndarray | None
) -> np.ndarray:
    """Quantities by draws. `new` holds a new year's effects; without it they are zero."""
    members = membership([each.cells for each in quantities], len(plan.cells.all))
    needed, rows = np.unique(members.indices), plan.cells.rows
    logits = rows.matrix[needed] @ coefficients
    if new is not None and rows.new_effects[needed].nnz:
        logits += rows.new_effects[needed] @ new
    logs = members[:, needed] @ log_probabilities(logits, rows.fixed[needed], plan.cells.km[needed])
    return np.exp(logs * np.array([each.power for each in quantities])[:, None])


@dataclass(frozen=True)
class Posterior:
    """Its arrays have the draws of all chains along their last axis, chain after chain."""

    plan: Plan
    unknowns: Unknowns
    draws: Draws

    @property
    def shape(self) -> tuple[int, ...]:
        return self.draws.unknowns.shape[:2]

    @cached_property
    def _flat(self) -> np.ndarray:
        return self.draws.unknowns.reshape(np.prod(self.shape), self.unknowns.size)

    @cached_property
    def coefficients(self) -> np.ndarray:
        return np.ascontiguousarray(self.unknowns.coefficients(self._flat).T)

    @cached_property
    def sds(self) -> np.ndarray:
        return self.unknowns.split(self._flat)[1].T

    @cached_property
    def new_effects(self) -> np.ndarray:
        spreads = self.plan.cells.rows.new_spreads
        noise = np.random.default_rng([self.plan.model.spec.sampling.seed, 1]).normal(
            size=(len(spreads), len(self._flat))
        )
        return self.sds[spreads] * noise

    def values(self, reported: Sequence[Reported]) -> np.ndarray:
        values = np.empty((len(reported), len(self._flat)))
        quantities = {index: each for index, each in enumerate(reported) if isinstance(each, Quantity)}
        if quantities:
            values[list(quantities)] = products(
                self.plan, list(quantities.values()), self.coefficients, self.new_effects
            )
        for index, each in enumerate(reported):
            if isinstance(each, Coefficient):
                values[index] = (self.sds if each.is_sd else self.coefficients)[each.index]
            elif isinstance(each, OddsRatio):
                values[index] = np.exp(np.clip(sparse.csr_array(each.contrast) @ self.coefficients, -80, 80))[
                    0
                ]
        return values

    def in_batches(self, reported: Sequence[Reported]) -> Iterator[tuple[Sequence[Reported], np.ndarray]]:
        size = max(1, VALUES_AT_ONCE // len(self._flat))
        for start in range(0, len(reported), size):
            yield reported[start : start + size], self.values(reported[start : start + size])

    def thinned(self, count: int) -> np.ndarray:
        """The coefficients of at most so many evenly spaced draws."""
        return np.ascontiguousarray(
            self.coefficients[:, np.unique(np.linspace(0, len(self._flat) - 1, count).astype(int))]
        )
