"""Compiled maps from the sampler's position to the unknowns, and on to the coefficients, with gradients.

coordinates.py explains the change of variables, and inputs.py packs its constants.
"""

import math
from typing import Any

import numpy as np
from numba import uint32

from apps.survival.engine.bayes.model.coordinates import SPREAD_WEIGHT
from apps.survival.engine.likelihood.compiling import exact, index_section, number_section, reordered
from apps.survival.engine.likelihood.kernel import log_likelihood
from apps.survival.engine.likelihood.vector_math import exp, log

# Sections of both packed vectors, then of the indexes alone, then of the numbers alone.
TO_COEFFICIENTS, SHEAR, ANCHORS = np.arange(3)
SD_OF_EFFECT = np.int64(3)
OFFSET, CENTRE, SCALE, PARAMETER_STRETCH, SD_LOWER, SD_UPPER, ANCHOR_OFFSET, STRETCH, INFORMATION, PEAK = (
    np.arange(3, 13)
)

# What from_position keeps of each effect, for to_position.
_ANCHOR, _SD, _STANDARD, _SPREAD, _PULL, _COSH, _ANCHOR_COSH, _LOG_JACOBIAN = range(8)


@reordered
def _add_product(
    indexes: np.ndarray,
    numbers: np.ndarray,
    matrix: int,
    left: np.ndarray,
    right: np.ndarray,
    transposed: bool,
) -> None:
    """left += matrix @ right; or, transposed, right += matrix.T @ left.

    With a strictly lower triangle and one vector as both, the rows' order makes these triangular solves.
    """
    starts, values = index_section(indexes, matrix), number_section(indexes, numbers, matrix)
    columns = starts[len(left) + 1 :]
    for step in range(len(left)):
        row = uint32(len(left) - 1 - step if transposed else step)
        total = left[row]
        if transposed:
            for k in range(starts[row], starts[row + 1]):
                right[columns[k]] += values[k] * total
        else:
            for k in range(starts[row], starts[row + 1]):
                total += values[k] * right[columns[k]]
            left[row] = total


@exact
def _place_effects(
    kept: np.ndarray, stretch: np.ndarray, information: np.ndarray, peak: np.ndarray, effects: np.ndarray
) -> None:
    # In short loops over few arrays, which the compiler vectorises.
    for j in range(len(effects)):
        sinh = stretch[j] * kept[_ANCHOR, j]
        cosh = math.sqrt(1 + sinh**2)
        kept[_ANCHOR_COSH, j] = cosh
        effects[j] = math.copysign(log(abs(sinh) + cosh), sinh) / stretch[j]
    for j in range(len(effects)):
        precision = (kept[_ANCHOR_COSH, j] / kept[_SD, j]) ** 2 + SPREAD_WEIGHT * stretch[j] ** 2
        kept[_SPREAD, j] = 1 / math.sqrt(precision + information[j])
    for j in range(len(effects)):
        kept[_PULL, j] = information[j] * (peak[j] - effects[j])
    for j in range(len(effects)):
        warped = effects[j] + kept[_SPREAD, j] * (kept[_SPREAD, j] * kept[_PULL, j] + kept[_STANDARD, j])
        effects[j] = exp(min(max(stretch[j] * warped, -300.0), 300.0))
    for j in range(len(effects)):
        kept[_COSH, j] = (effects[j] + 1 / effects[j]) / 2
        effects[j] = (effects[j] - kept[_COSH, j]) / stretch[j] - kept[_ANCHOR, j]
    for j in range(len(effects)):
        kept[_LOG_JACOBIAN, j] = log(kept[_COSH, j] * kept[_SPREAD, j])


@exact
def from_position(position: np.ndarray, indexes: np.ndarray, numbers: np.ndarray) -> Any:
    """Parameters, standard deviations, effects, the log Jacobian, and what to_position needs of this work."""
    centre, scale = number_section(indexes, numbers, CENTRE), number_section(indexes, numbers, SCALE)
    point = np.empty(len(position))
    for i in range(len(point)):
        point[i] = scale[i] * position[i]
    _add_product(indexes, numbers, SHEAR, point, point, False)
    for i in range(len(point)):
        point[i] += centre[i]

    stretch = number_section(indexes, numbers, PARAMETER_STRETCH)
    lower, upper = number_section(indexes, numbers, SD_LOWER), number_section(indexes, numbers, SD_UPPER)
    start = len(stretch) + len(lower)
    parameters, sds, effects = point[: len(stretch)], point[len(stretch) : start], point[start:]
    log_jacobian = 0.0
    for k in range(len(parameters)):
        if stretch[k]:
            grown = math.exp(stretch[k] * parameters[k])
            parameters[k] = (grown - 1 / grown) / (2 * stretch[k])
            log_jacobian += math.log(grown + 1 / grown)
    for k in range(len(sds)):
        above = math.exp(sds[k])
        room = 1 / (1 + above / (upper[k] - lower[k]))  # 1 where there is no upper bound
        sds[k] = lower[k] + above * room
        log_jacobian += math.log(above * room * room)

    kept, sd_of_effect = np.empty((8, len(effects))), index_section(indexes, SD_OF_EFFECT)
    offset = number_section(indexes, numbers, ANCHOR_OFFSET)
    for j in range(len(effects)):
        kept[_ANCHOR, j], kept[_SD, j], kept[_STANDARD, j] = offset[j], sds[sd_of_effect[j]], effects[j]
    _add_product(indexes, numbers, ANCHORS, kept[_ANCHOR], parameters, False)
    information, peak = number_section(indexes, numbers, INFORMATION), number_section(indexes, numbers, PEAK)
    _place_effects(kept, number_section(indexes, numbers, STRETCH), information, peak, effects)
    for j in range(len(effects)):
        log_jacobian += kept[_LOG_JACOBIAN, j]
    return parameters, sds, effects, np.asarray(log_jacobian), kept


@exact
def to_position(
    indexes: np.ndarray,
    numbers: np.ndarray,
    parameters: np.ndarray,
    sds: np.ndarray,
    effects: np.ndarray,
    kept: np.ndarray,
    by_parameters: np.ndarray,
    by_sds: np.ndarray,
    by_effects: np.ndarray,
    by_log_jacobian: np.ndarray,
) -> np.ndarray:
    """The chain rule through from_position. `by_x` is the derivative by x."""
    weight, start = by_log_jacobian.item(), len(parameters) + len(sds)
    gradient, by_anchors = np.empty(start + len(effects)), np.empty(len(effects))
    for k in range(start):
        gradient[k] = by_parameters[k] if k < len(parameters) else by_sds[k - len(parameters)]
    by_sd, sd_of_effect = gradient[len(parameters) : start], index_section(indexes, SD_OF_EFFECT)
    stretch, information = (
        number_section(indexes, numbers, STRETCH),
        number_section(indexes, numbers, INFORMATION),
    )
    for j in range(len(effects)):
        anchor, spread, cosh, per_sd = kept[_ANCHOR, j], kept[_SPREAD, j], kept[_COSH, j], 1 / kept[_SD, j]
        by_warped = by_effects[j] * cosh + weight * stretch[j] ** 2 * (effects[j] + anchor) / cosh
        by_log_spread = by_warped * spread * (2 * spread * kept[_PULL, j] + kept[_STANDARD, j]) + weight
        shrinking = by_log_spread * (spread * per_sd) ** 2
        through_mean = by_warped * (1 - spread**2 * information[j]) / kept[_ANCHOR_COSH, j]
        gradient[start + j] = by_warped * spread
        by_anchors[j] = through_mean - by_effects[j] - shrinking * stretch[j] ** 2 * anchor
        by_sd[sd_of_effect[j]] += shrinking * kept[_ANCHOR_COSH, j] ** 2 * per_sd
    _add_product(indexes, numbers, ANCHORS, by_anchors, gradient, True)

    stretch = number_section(indexes, numbers, PARAMETER_STRETCH)
    for k in range(len(parameters)):
        sinh = stretch[k] * parameters[k]
        cosh = math.sqrt(1 + sinh**2)
        gradient[k] = gradient[k] * cosh + weight * stretch[k] * sinh / cosh
    lower, upper = number_section(indexes, numbers, SD_LOWER), number_section(indexes, numbers, SD_UPPER)
    for k in range(len(sds)):
        room = 1 - (sds[k] - lower[k]) / (upper[k] - lower[k])
        by_sd[k] = by_sd[k] * (sds[k] - lower[k]) * room + weight * (2 * room - 1)
    _add_product(indexes, numbers, SHEAR, gradient, gradient, True)
    scale = number_section(indexes, numbers, SCALE)
    for i in range(len(gradient)):
        gradient[i] *= scale[i]
    return gradient


@exact
def histories(parameters: np.ndarray, effects: np.ndarray, *packed: np.ndarray) -> Any:
    """The log likelihood, and its gradient by the parameters and by the effects."""
    indexes, numbers, history_indexes, history_numbers = packed
    offset = number_section(indexes, numbers, OFFSET)
    fixed = len(offset)
    coefficients, by_parameters = np.empty(fixed + len(effects)), np.zeros(len(parameters))
    for k in range(len(coefficients)):
        coefficients[k] = offset[k] if k < fixed else effects[k - fixed]
    _add_product(indexes, numbers, TO_COEFFICIENTS, coefficients[:fixed], parameters, False)
    value, gradient = log_likelihood(coefficients, history_indexes, history_numbers)
    _add_product(indexes, numbers, TO_COEFFICIENTS, gradient[:fixed], by_parameters, True)
    return np.asarray(value), by_parameters, gradient[fixed:]
