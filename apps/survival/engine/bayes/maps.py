"""Compiled maps from the sampler's position to the unknowns, and on to the coefficients, with gradients.

coordinates.py explains the change of variables, and inputs.py packs its constants.
"""

import math
from typing import Any

import numpy as np

from apps.survival.engine.compiling import exact, index_section, number_section, reordered
from apps.survival.engine.vector_math import log

# Sections of both packed vectors, then of the indexes alone, then of the numbers alone.
TO_COEFFICIENTS, ROTATION, COUPLING = np.arange(3)
SD_OF_EFFECT = np.int64(3)
OFFSET, CENTRE, PULL, INFORMATION, SD_LOWER, SD_UPPER, STRETCH = np.arange(3, 10)


@reordered
def _add_product(
    indexes: np.ndarray,
    numbers: np.ndarray,
    matrix: int,
    left: np.ndarray,
    right: np.ndarray,
    transposed: bool,
) -> None:
    """left += matrix @ right; or, transposed, right += matrix.T @ left."""
    starts, values = index_section(indexes, matrix), number_section(indexes, numbers, matrix)
    columns = starts[len(left) + 1 :]
    for row in range(len(left)):
        total = left[row]
        if transposed:
            for k in range(starts[row], starts[row + 1]):
                right[columns[k]] += values[k] * total
        else:
            for k in range(starts[row], starts[row + 1]):
                total += values[k] * right[columns[k]]
            left[row] = total


@exact
def from_position(position: np.ndarray, indexes: np.ndarray, numbers: np.ndarray) -> Any:
    """Parameters, standard deviations, effects, the log Jacobian, and what to_position needs of this work."""
    parameters = number_section(indexes, numbers, CENTRE).copy()
    lower, upper = number_section(indexes, numbers, SD_LOWER), number_section(indexes, numbers, SD_UPPER)
    effects, information = (
        number_section(indexes, numbers, PULL).copy(),
        number_section(indexes, numbers, INFORMATION),
    )
    sd_of_effect = index_section(indexes, SD_OF_EFFECT)
    stretch, rotated = number_section(indexes, numbers, STRETCH), np.zeros(len(parameters))
    _add_product(indexes, numbers, ROTATION, rotated, position, False)
    log_jacobian, sds = 0.0, np.empty(len(lower))
    for k in range(len(parameters)):
        if stretch[k]:
            grown = math.exp(stretch[k] * rotated[k])
            parameters[k] += (grown - 1 / grown) / (2 * stretch[k])
            log_jacobian += math.log(grown + 1 / grown)
        else:
            parameters[k] += rotated[k]
    _add_product(indexes, numbers, COUPLING, effects, parameters, False)

    for k in range(len(sds)):
        above = math.exp(position[len(parameters) + k])
        room = 1 / (1 + above / (upper[k] - lower[k]))  # 1 where there is no upper bound
        sds[k] = lower[k] + above * room
        log_jacobian += math.log(above * room * room)
    standard, spreads = position[len(parameters) + len(sds) :], np.empty(len(effects))
    for j in range(len(effects)):
        spreads[j] = sds[sd_of_effect[j]]
    for j in range(len(effects)):
        spreads[j] /= math.sqrt(1 + information[j] * spreads[j] ** 2)
        effects[j] = spreads[j] * (spreads[j] * effects[j] + standard[j])
    return parameters, sds, effects, np.asarray(log_jacobian + _sum_of_logs(spreads)), spreads


@exact
def _sum_of_logs(values: np.ndarray) -> float:
    logs = np.empty(len(values))
    for j in range(len(values)):
        logs[j] = log(values[j])
    return logs.sum()


@exact
def to_position(
    position: np.ndarray,
    indexes: np.ndarray,
    numbers: np.ndarray,
    parameters: np.ndarray,
    sds: np.ndarray,
    effects: np.ndarray,
    spreads: np.ndarray,
    by_parameters: np.ndarray,
    by_sds: np.ndarray,
    by_effects: np.ndarray,
    by_log_jacobian: np.ndarray,
) -> np.ndarray:
    """The chain rule through from_position."""
    lower, upper = number_section(indexes, numbers, SD_LOWER), number_section(indexes, numbers, SD_UPPER)
    sd_of_effect, weight = index_section(indexes, SD_OF_EFFECT), by_log_jacobian.item()
    gradient, by_parameters, by_means = np.zeros(len(position)), by_parameters.copy(), np.empty(len(effects))
    by_sd, start = gradient[len(by_parameters) :], len(by_parameters) + len(sds)
    for j in range(len(effects)):
        spread = spreads[j]
        gradient[start + j] = by_effects[j] * spread
        by_means[j] = by_effects[j] * spread**2
        by_log_spread = by_effects[j] * (2 * effects[j] - spread * position[start + j]) + weight
        by_sd[sd_of_effect[j]] += by_log_spread * spread**2
    for k in range(len(sds)):
        room = 1 - (sds[k] - lower[k]) / (upper[k] - lower[k])
        by_sd[k] = (by_sds[k] + by_sd[k] / sds[k] ** 3) * (sds[k] - lower[k]) * room + weight * (2 * room - 1)
    _add_product(indexes, numbers, COUPLING, by_means, by_parameters, True)
    centre, stretch = number_section(indexes, numbers, CENTRE), number_section(indexes, numbers, STRETCH)
    for k in range(len(parameters)):
        sinh = (parameters[k] - centre[k]) * stretch[k]
        cosh = math.sqrt(1 + sinh**2)
        by_parameters[k] = by_parameters[k] * cosh + weight * stretch[k] * sinh / cosh
    _add_product(indexes, numbers, ROTATION, by_parameters, gradient, True)
    return gradient


@exact
def to_coefficients(
    parameters: np.ndarray, effects: np.ndarray, indexes: np.ndarray, numbers: np.ndarray
) -> Any:
    offset = number_section(indexes, numbers, OFFSET)
    coefficients = np.empty(len(offset) + len(effects))
    for k in range(len(coefficients)):
        coefficients[k] = offset[k] if k < len(offset) else effects[k - len(offset)]
    _add_product(indexes, numbers, TO_COEFFICIENTS, coefficients[: len(offset)], parameters, False)
    return coefficients


@exact
def from_coefficients(gradient: np.ndarray, count: int, indexes: np.ndarray, numbers: np.ndarray) -> Any:
    """The chain rule through to_coefficients, for `count` parameters."""
    fixed, by_parameters = len(number_section(indexes, numbers, OFFSET)), np.zeros(count)
    _add_product(indexes, numbers, TO_COEFFICIENTS, gradient[:fixed], by_parameters, True)
    return by_parameters, gradient[fixed:]
