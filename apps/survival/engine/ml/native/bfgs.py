"""Maximise the log likelihood by BFGS with a backtracking line search (Nocedal and Wright 2006), compiled.

The objective is the log likelihood at the coefficients `basis @ point`, less two quadratic penalties: a ridge
toward `centre`, and one that holds a product of cells near a target, for its profile likelihood. It is not
SciPy's, because a bootstrap fits a thousand times and each step's own work is a few microseconds.
"""

import math
from typing import Any

import numpy as np

from apps.survival.engine.likelihood.code_cache import cached_function
from apps.survival.engine.likelihood.compiling import exact, reordered
from apps.survival.engine.likelihood.kernel import log_likelihood
from apps.survival.engine.ml.native.autodiff import run_tape

LONGEST_STEP = 4.0
MOST_STEPS = 2000
MOST_IDLE_STEPS = 5  # that gain only rounding error, on which it can wander far along a plateau


@reordered
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@reordered
def _times(matrix: np.ndarray, vector: np.ndarray, product: np.ndarray) -> None:
    for row in range(len(product)):
        product[row] = _dot(matrix[row], vector)


@reordered
def _log_likelihood(
    point: np.ndarray, basis: np.ndarray, indexes: np.ndarray, numbers: np.ndarray, gradient: np.ndarray
) -> float:
    coefficients = np.empty(len(basis))
    _times(basis, point, coefficients)
    value, by_coefficient = log_likelihood(coefficients, indexes, numbers)
    for j in range(len(point)):
        gradient[j] = 0.0
    for i in range(len(by_coefficient)):
        for j in range(len(point)):
            gradient[j] += basis[i, j] * by_coefficient[i]
    return value


@reordered
def _ridge_penalty(point: np.ndarray, centre: np.ndarray, shrinkage: float, gradient: np.ndarray) -> float:
    penalty = 0.0
    for j in range(len(point)):
        gradient[j] -= shrinkage * (point[j] - centre[j])
        penalty += shrinkage * (point[j] - centre[j]) ** 2 / 2
    return penalty


@exact
def _constraint_penalty(
    point: np.ndarray, cells: np.ndarray, goal: np.ndarray, gradient: np.ndarray
) -> float:
    """A penalty that holds the logit of a product of cells near a target.

    `cells` are design rows. `goal` is the penalty's weight, the target, and the product's tape.
    """
    if not len(cells):
        return 0.0
    logits, by_logit = np.empty(len(cells)), np.empty(len(cells))
    for i in range(len(cells)):
        logits[i] = _dot(cells[i], point)
    log = run_tape(logits, goal[2:], by_logit) - 1e-300
    rest = -math.expm1(log)
    distance = log - math.log(rest) - goal[1]
    for i in range(len(cells)):
        for j in range(len(point)):
            gradient[j] -= goal[0] * distance * (by_logit[i] / rest) * cells[i, j]
    return goal[0] * distance**2 / 2


@reordered
def _update_inverse(inverse: np.ndarray, step: np.ndarray, change: np.ndarray, work: np.ndarray) -> None:
    """The BFGS update of the inverse curvature, given the fall in gradient over a step."""
    curvature = _dot(step, change)
    if curvature > 1e-10 * np.sqrt(_dot(step, step) * _dot(change, change)):
        _times(inverse, change, work)
        share = (1 + _dot(change, work) / curvature) / curvature
        for i in range(len(step)):
            for j in range(len(step)):
                inverse[i, j] += (
                    share * step[i] * step[j] - (work[i] * step[j] + step[i] * work[j]) / curvature
                )


@reordered
def _bfgs(
    point: np.ndarray,
    inverse: np.ndarray,
    small_gain: float,
    centre: np.ndarray,
    shrinkage: float,
    cells: np.ndarray,
    goal: np.ndarray,
    basis: np.ndarray,
    indexes: np.ndarray,
    numbers: np.ndarray,
) -> float:
    """Move `point` to a local maximum of the objective, updating the `inverse` Hessian."""
    size = len(point)
    work = np.empty((6, size))
    gradient, step, trial, trial_gradient, change, spare = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    value = _log_likelihood(point, basis, indexes, numbers, gradient)
    value -= _ridge_penalty(point, centre, shrinkage, gradient) + _constraint_penalty(
        point, cells, goal, gradient
    )
    idle = 0
    for _ in range(MOST_STEPS):
        _times(inverse, gradient, step)
        gain = _dot(step, gradient)
        if not gain > small_gain or idle == MOST_IDLE_STEPS:
            break
        length, rounding = min(1.0, LONGEST_STEP / np.sqrt(_dot(step, step))), 1e-14 * abs(value)
        for _ in range(40):
            for j in range(size):
                trial[j] = point[j] + length * step[j]
            reached = _log_likelihood(trial, basis, indexes, numbers, trial_gradient)
            reached -= _ridge_penalty(trial, centre, shrinkage, trial_gradient) + _constraint_penalty(
                trial, cells, goal, trial_gradient
            )
            if reached >= value + 1e-4 * length * gain - rounding:
                break
            length *= 0.3
        else:
            break
        for j in range(size):
            step[j], change[j] = trial[j] - point[j], gradient[j] - trial_gradient[j]
            point[j], gradient[j] = trial[j], trial_gradient[j]
        value, idle = reached, 0 if reached > value + rounding else idle + 1
        _update_inverse(inverse, step, change, spare)
    return value


@cached_function
def value_and_gradient(point: np.ndarray, *surface: Any) -> tuple[float, np.ndarray]:
    gradient = np.empty(len(point))
    return _log_likelihood(point, surface[0], surface[1], surface[2], gradient), gradient


@cached_function
def maximise(*arguments: Any) -> float:
    return _bfgs(*arguments)


@cached_function
def value_of_tape(*arguments: Any) -> float:
    return run_tape(*arguments)
