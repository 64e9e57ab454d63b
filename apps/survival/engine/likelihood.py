"""Collapse a model's histories to counts on distinct rows and tails, laid out for the kernel."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import xlog1py, xlogy

from apps.survival.engine.model import Model
from apps.survival.engine.packing import pack
from apps.survival.engine.variables import distinct_rows


@dataclass(frozen=True)
class Likelihood:
    indexes: np.ndarray
    numbers: np.ndarray


def build_likelihood(model: Model) -> Likelihood:
    steps, rows = model.steps, model.rows
    survival, detection = model.row_of_step["survival"], model.row_of_step["detection"]
    size = len(rows.fixed)
    alive = steps.known_alive
    successes = np.bincount(survival[alive], steps.freq[alive], size) * rows.km
    successes += np.bincount(detection[steps.heard], steps.freq[steps.heard], size)
    failures = np.bincount(detection[alive & ~steps.heard], steps.freq[alive & ~steps.heard], size)

    free, held = np.flatnonzero(np.isnan(rows.fixed)), np.flatnonzero(~np.isnan(rows.fixed))
    order, design_indexes, design_numbers = _group_rows(rows.matrix[free], rows.is_survival[free])
    free = free[order]
    place = np.argsort(np.concatenate([free, held]))
    constant = (
        xlogy(successes[held], rows.fixed[held]).sum() + xlog1py(failures[held], -rows.fixed[held]).sum()
    )
    km = rows.km[free][rows.is_survival[free]] if model.spec.per_km else np.zeros(0)
    *tails, tail_counts = _tails(model, place[survival], place[detection])
    numbers = [
        successes[free],
        failures[free],
        km,
        (rows.fixed**rows.km)[held],
        tail_counts,
        np.array([constant]),
    ]
    return Likelihood(*pack([*design_indexes, *tails], [*design_numbers, *numbers]))


def _group_rows(
    matrix: sparse.csr_array, is_survival: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    """Sort rows so that those with the same columns are neighbours, survival first."""
    matrix.sort_indices()
    members: dict[tuple[bool, bytes], list[int]] = {}
    for row in range(matrix.shape[0]):
        columns = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        members.setdefault((not is_survival[row], columns.tobytes()), []).append(row)
    groups = [np.array(rows) for _, rows in sorted(members.items(), key=lambda item: item[0][0])]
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


def _tails(model: Model, survival: np.ndarray, detection: np.ndarray) -> list[np.ndarray]:
    """Each distinct tail's survival row, detection row and following tail, and the fish that start it."""
    steps = model.steps
    in_tail = steps.used["survival"] & ~steps.known_alive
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
    starts = in_tail & (steps.position == steps.last(steps.heard) + 1)
    return [*np.hstack(tails), np.bincount(tail_of_step[:-1][starts], steps.freq[starts], count)]
