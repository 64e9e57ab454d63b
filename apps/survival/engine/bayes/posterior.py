"""Draws of everything that a fit reports, from the sampler's draws."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.model.unknowns import Unknowns
from apps.survival.engine.bayes.native.nuts import Draws
from apps.survival.engine.estimands.effects import Coefficient, OddsRatio
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.quantities import Quantity
from apps.survival.engine.estimands.status.estimability import Estimability

VALUES_AT_ONCE = 250_000
THREADS = min(os.cpu_count() or 1, 4)

T = TypeVar("T")
Reported = Quantity | Coefficient | OddsRatio
Luck = Sequence[
    tuple[np.ndarray, np.ndarray]
]  # some random effects' columns, and draws of a shift in them all


def sampled(plan: Plan) -> list[Reported]:
    """What has numbers that vary from draw to draw."""
    effects: list[Coefficient | OddsRatio] = [*plan.coefficients, *plan.odds_ratios]
    quantities = [each for each in plan.quantities if each.status in ("estimated", "borrowed")]
    return [
        # Means over the same fish share their cells, which are worked out once for a batch.
        *sorted(quantities, key=lambda each: () if each.value == each.cells else (*each.by.values(), "")),
        *(each for each in effects if each.estimability != Estimability.NOT_ESTIMABLE),
    ]


def products(
    plan: Plan,
    quantities: Sequence[Quantity],
    coefficients: np.ndarray,
    new: np.ndarray | None,
    luck: Luck = (),
) -> np.ndarray:
    """Quantities by draws. `new` holds a new year's effects; without it they are zero."""
    own, rows = plan.cells.products([each.value for each in quantities]), plan.cells.rows
    logits = rows.matrix[own.cells] @ coefficients
    if new is not None and rows.new_effects[own.cells].nnz:
        logits += rows.new_effects[own.cells] @ new
    for columns, shift in luck:
        logits += rows.matrix[own.cells][:, columns].sum(axis=1)[:, None] * shift
    logs = own.logs(logits)
    logs *= np.array([each.power for each in quantities])[:, None]
    return np.exp(logs, out=logs)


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
        parameters, _, effects = self.unknowns.split(self._flat)
        fixed = len(self.unknowns.offset)
        coefficients = np.empty((fixed + effects.shape[1], len(effects)))
        coefficients[:fixed] = self.unknowns.offset[:, None] + self.unknowns.matrix @ parameters.T
        for start in range(0, len(effects), 256):  # a transpose is several times faster in pieces
            coefficients[fixed:, start : start + 256] = effects[start : start + 256].T
        return coefficients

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

    @cached_property
    def _other_batches(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each random effect that is averaged over: its columns, each fish's level, and new effects."""
        model, found = self.plan.model, []
        random = np.random.default_rng([model.spec.sampling.seed, 4])
        for index, spread in enumerate(model.spreads[0]):
            term = spread.part.coded.term
            name, *others = term.variables()
            if name in model.spec.average_over and not (others or term.factors or term.by):
                columns = model.columns[spread.component][list(spread.part.columns.values())]
                level = model.variables.kinds([name])
                found.append(
                    (columns, level, self.sds[index] * random.normal(size=(level.max() + 1, len(self._flat))))
                )
        return found

    def _luck(self, quantity: Quantity) -> Luck:
        """The batches that were released are a sample of the season's days, and their mean effect errs.

        So the mean of as many new effects is added. It leaves the estimate that of the fish released, and
        widens its interval to hold the survival of the run from which they came.
        """
        steps = self.plan.model.steps
        fish, shares = (
            steps.fish[quantity.steps],
            steps.freq[quantity.steps] / steps.freq[quantity.steps].sum(),
        )
        return [
            (columns, np.bincount(level[fish], shares, len(effects)) @ effects)
            for columns, level, effects in self._other_batches
        ]

    def values(self, reported: Sequence[Reported]) -> np.ndarray:
        values = np.empty((len(reported), len(self._flat)))
        alike: dict[bytes, dict[int, Quantity]] = {}
        for index, each in enumerate(reported):
            if isinstance(each, Quantity):
                key = self.plan.model.steps.fish[each.steps].tobytes() if self._other_batches else b""
                alike.setdefault(key, {})[index] = each
        for own in alike.values():
            quantities = list(own.values())
            luck = self._luck(quantities[0])
            values[list(own)] = products(self.plan, quantities, self.coefficients, self.new_effects, luck)
        for index, each in enumerate(reported):
            if isinstance(each, Coefficient):
                values[index] = (self.sds if each.is_sd else self.coefficients)[each.index]
            elif isinstance(each, OddsRatio):
                values[index] = np.exp(np.clip(sparse.csr_array(each.contrast) @ self.coefficients, -80, 80))[
                    0
                ]
        return values

    def in_batches(
        self, reported: Sequence[Reported], work: Callable[[np.ndarray], T]
    ) -> Iterator[tuple[Sequence[Reported], T]]:
        """Each batch, and what some work makes of its values. A few are in hand at a time, on all cores."""
        size = max(1, VALUES_AT_ONCE // len(self._flat))
        batches = [reported[start : start + size] for start in range(0, len(reported), size)]
        _ = self.coefficients, self.new_effects, self._other_batches  # once, before the threads ask
        with ThreadPoolExecutor(THREADS) as threads:
            for start in range(0, len(batches), 2 * THREADS):
                some = batches[start : start + 2 * THREADS]
                yield from zip(some, threads.map(lambda batch: work(self.values(batch)), some), strict=True)

    def thinned(self, count: int) -> np.ndarray:
        """The coefficients of at most so many evenly spaced draws."""
        return np.ascontiguousarray(
            self.coefficients[:, np.unique(np.linspace(0, len(self._flat) - 1, count).astype(int))]
        )
