"""The compiled entry points of maximum likelihood. Coefficients are `basis @ point`.

Quasi-Newton steps are taken here, not in SciPy, because a bootstrap fits a thousand times and each step's
own work is a few microseconds.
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
MOST_IDLE_STEPS = 5  # that gain only rounding error, on which a climb can wander far along a plateau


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
def _height(
    point: np.ndarray, basis: np.ndarray, indexes: np.ndarray, numbers: np.ndarray, slope: np.ndarray
) -> float:
    coefficients = np.empty(len(basis))
    _times(basis, point, coefficients)
    height, gradient = log_likelihood(coefficients, indexes, numbers)
    for j in range(len(point)):
        slope[j] = 0.0
    for i in range(len(gradient)):
        for j in range(len(point)):
            slope[j] += basis[i, j] * gradient[i]
    return height


@reordered
def _pulled(point: np.ndarray, centre: np.ndarray, pull: float, slope: np.ndarray) -> float:
    penalty = 0.0
    for j in range(len(point)):
        slope[j] -= pull * (point[j] - centre[j])
        penalty += pull * (point[j] - centre[j]) ** 2 / 2
    return penalty


@exact
def _held(point: np.ndarray, cells: np.ndarray, goal: np.ndarray, slope: np.ndarray) -> float:
    """A spring that holds the logit of a product of cells near a target.

    `cells` are design rows. `goal` is the spring's stiffness, the target, and the product's tape.
    """
    if not len(cells):
        return 0.0
    logits, by_logit = np.empty(len(cells)), np.empty(len(cells))
    for i in range(len(cells)):
        logits[i] = _dot(cells[i], point)
    log = run_tape(logits, goal[2:], by_logit) - 1e-300
    rest = -math.expm1(log)
    stretch = log - math.log(rest) - goal[1]
    for i in range(len(cells)):
        for j in range(len(point)):
            slope[j] -= goal[0] * stretch * (by_logit[i] / rest) * cells[i, j]
    return goal[0] * stretch**2 / 2


@reordered
def _learn(inverse: np.ndarray, step: np.ndarray, change: np.ndarray, work: np.ndarray) -> None:
    """The BFGS update of the inverse curvature, given the fall in slope over a step."""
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
def _climb(
    point: np.ndarray,
    inverse: np.ndarray,
    small_gain: float,
    centre: np.ndarray,
    pull: float,
    cells: np.ndarray,
    goal: np.ndarray,
    basis: np.ndarray,
    indexes: np.ndarray,
    numbers: np.ndarray,
) -> float:
    """Move `point` to a top of the log likelihood less a pull and a spring, updating `inverse`."""
    size = len(point)
    work = np.empty((6, size))
    slope, step, trial, trial_slope, change, spare = work[0], work[1], work[2], work[3], work[4], work[5]
    height = _height(point, basis, indexes, numbers, slope)
    height -= _pulled(point, centre, pull, slope) + _held(point, cells, goal, slope)
    idle = 0
    for _ in range(MOST_STEPS):
        _times(inverse, slope, step)
        gain = _dot(step, slope)
        if not gain > small_gain or idle == MOST_IDLE_STEPS:
            break
        length, rounding = min(1.0, LONGEST_STEP / np.sqrt(_dot(step, step))), 1e-14 * abs(height)
        for _ in range(40):
            for j in range(size):
                trial[j] = point[j] + length * step[j]
            reached = _height(trial, basis, indexes, numbers, trial_slope)
            reached -= _pulled(trial, centre, pull, trial_slope) + _held(trial, cells, goal, trial_slope)
            if reached >= height + 1e-4 * length * gain - rounding:
                break
            length *= 0.3
        else:
            break
        for j in range(size):
            step[j], change[j] = trial[j] - point[j], slope[j] - trial_slope[j]
            point[j], slope[j] = trial[j], trial_slope[j]
        height, idle = reached, 0 if reached > height + rounding else idle + 1
        _learn(inverse, step, change, spare)
    return height


@cached_function
def height_and_slope(point: np.ndarray, *surface: Any) -> tuple[float, np.ndarray]:
    slope = np.empty(len(point))
    return _height(point, surface[0], surface[1], surface[2], slope), slope


@cached_function
def climb(*arguments: Any) -> float:
    return _climb(*arguments)


@cached_function
def value_of_tape(*arguments: Any) -> float:
    return run_tape(*arguments)
