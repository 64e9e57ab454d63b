"""Collapse a model's histories to counts on distinct rows, tails and branches, laid out for the kernel."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import xlog1py, xlogy

from apps.survival.engine.design.matrices import kinds_of_rows
from apps.survival.engine.design.model import Model, ModelRows
from apps.survival.engine.design.tracing import Traced
from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.likelihood.branches import branches, known_counts
from apps.survival.engine.likelihood.packing import pack

Terms = tuple[np.ndarray, np.ndarray]  # tails or branches: what each is made of, and its count of fish
NO_TAILS: Terms = np.zeros((3, 1), int), np.zeros(1)
NO_BRANCHES: Terms = np.zeros((6, 0), int), np.zeros(0)
NO_WALKS = np.zeros(0, int), np.zeros(0)


@dataclass(frozen=True)
class Likelihood:
    indexes: np.ndarray
    numbers: np.ndarray
    # Further coefficients, between the fixed and the random: the doubts about passage times.
    doubts: int = 0


def build_likelihood(model: Model) -> Likelihood:
    """Without passage times."""
    steps = model.steps
    if steps.forked:
        animals = np.arange(len(model.data.animals))
        return ForkedLayout(model).likelihood(animals, steps.by_place(steps.heard, False), model.data.freq)
    layout = Layout(model, steps.used["survival"] & ~steps.known_alive)
    return layout.likelihood(
        steps.freq * steps.known_alive, steps.freq * steps.heard, steps.freq * steps.lost
    )


class KernelRows:
    """The model's rows in the kernel's order, which does not depend on the counts."""

    def __init__(self, model: Model, rows: ModelRows | None = None) -> None:
        self.model, self._rows = model, (rows := rows or model.rows)
        free, self._held = np.flatnonzero(np.isnan(rows.fixed)), np.flatnonzero(~np.isnan(rows.fixed))
        order, self._design_indexes, self._design_numbers = _group_rows(
            rows.matrix[free], rows.is_survival[free]
        )
        self._free = free[order]
        # After them comes the certain route of a reach that leaves no fork.
        self._place = np.argsort(np.concatenate([self._free, self._held, [len(rows.fixed)]]))

    def _pack(
        self,
        successes: np.ndarray,
        failures: np.ndarray,
        tails: Terms,
        branches: Terms,
        walks: tuple[np.ndarray, np.ndarray] = NO_WALKS,
    ) -> Likelihood:
        rows, free, held = self._rows, self._free, self._held
        successes = successes * rows.km
        constant = (
            xlogy(successes[held], rows.fixed[held]).sum() + xlog1py(failures[held], -rows.fixed[held]).sum()
        )
        routes, fork_starts, left = rows.routes
        indexes = [*self._design_indexes, *tails[0], fork_starts, self._place[routes], *branches[0], walks[0]]
        numbers = [
            successes[free] * (rows.fork[free] < 0),
            failures[free],
            rows.km[free][rows.is_survival[free]] if self.model.spec.per_km else np.zeros(0),
            np.append((rows.fixed**rows.km)[held], 1),
            tails[1],
            np.array([constant]),
            *(left, successes[routes], branches[1], walks[1]),
        ]
        return Likelihood(*pack(indexes, [*self._design_numbers, *numbers]))


class Layout(KernelRows):
    """For a chain. `in_tail` are the steps that may follow a fish's last detection."""

    def __init__(self, model: Model, in_tail: np.ndarray) -> None:
        super().__init__(model)
        self._tails, self._tail_of_step = _tails(model, in_tail, self._place[:-1])

    def likelihood(self, alive: np.ndarray, heard: np.ndarray, lost: np.ndarray) -> Likelihood:
        """For each step, the fish known to end it alive, those heard, and those last known at its start."""
        model = self.model
        survival, detection = model.row_of_step["survival"], model.row_of_step["detection"]
        size, used = len(model.rows.fixed), model.steps.used["survival"]
        successes = np.bincount(survival[used], alive[used], size) + np.bincount(detection, heard, size)
        failures = np.bincount(detection, alive - heard, size)
        counts = np.bincount(self._tail_of_step, lost * (self._tail_of_step > 0), self._tails.shape[1])
        return self._pack(successes, failures, (self._tails, counts), NO_BRANCHES)


class ForkedLayout(KernelRows):
    def likelihood(self, animals: np.ndarray, heard: np.ndarray, freq: np.ndarray) -> Likelihood:
        """Each history, a row of `heard` by places, is of `freq` fish like that animal of the data."""
        successes, failures, terms = self._counts_and_branches(animals, heard, freq)
        return self._pack(successes, failures, NO_TAILS, terms)

    def _counts_and_branches(
        self, animals: np.ndarray, heard: np.ndarray, freq: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Terms]:
        steps, rows = self.model.steps, self.model.row_tables.take(animals)
        traced = Traced(steps.river, steps.entry[animals], heard)
        parts, counts = branches(steps.river, rows, traced, freq)
        parts[:3] = self._place[parts[:3]]
        successes, failures = known_counts(rows, traced, heard, freq)
        return successes, failures, (parts, counts)


def _group_rows(
    matrix: sparse.csr_array, is_survival: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    """Sort rows so that those with the same columns are neighbours, survival first."""
    matrix.sort_indices()
    _, kind = distinct_rows([is_survival, kinds_of_rows(matrix)], matrix.shape[0])
    groups = np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind)))[:-1]
    groups.sort(key=lambda rows: (not is_survival[rows[0]], rows[0]))
    constant_columns, varying_columns, constants, varying = [], [], [np.zeros(0)], [np.zeros(0)]
    for group in groups:
        start, end = matrix.indptr[group[0] : group[0] + 2]
        values = matrix.data[matrix.indptr[group][:, None] + np.arange(end - start)]
        same = (values == values[0]).all(axis=0)
        constant_columns.append(matrix.indices[start:end][same])
        varying_columns.append(matrix.indices[start:end][~same])
        constants.append(values[0, same])
        varying.append(values[:, ~same].T.ravel())

    def starts(lists: list[np.ndarray]) -> np.ndarray:
        return np.cumsum([0, *map(len, lists)])

    def joined(lists: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([np.zeros(0, int), *lists])

    indexes = [starts(groups), starts(constant_columns), joined(constant_columns)]
    indexes += [starts(varying_columns), joined(varying_columns)]
    return joined(groups), indexes, [np.concatenate(constants), np.concatenate(varying)]


def _tails(model: Model, in_tail: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct tail's survival row, detection row and following tail; and the tail of each step."""
    steps = model.steps
    survival, detection = place[model.row_of_step["survival"]], place[model.row_of_step["detection"]]
    to_go = steps.last(steps.listening) - steps.position
    tail_of_step = np.zeros(len(steps) + 1, dtype=int)
    tails = [np.zeros((3, 1), dtype=int)]
    count = 1
    for depth in range(to_go[in_tail].max(initial=-1) + 1):
        chosen = np.flatnonzero(in_tail & (to_go == depth))
        parts = np.array([survival[chosen], detection[chosen], tail_of_step[chosen + 1] * (depth > 0)])
        first, tail = distinct_rows(list(parts[[1, 2, 0]]), len(chosen))  # the order that suits the kernel
        tail_of_step[chosen] = count + tail
        tails.append(parts[:, first])
        count += len(first)
    return np.hstack(tails), tail_of_step[:-1]
