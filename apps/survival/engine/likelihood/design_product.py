"""Multiply by a design matrix that layout.py has grouped, in compiled code."""

import numpy as np
from numba import uint32

from apps.survival.engine.likelihood.compiling import index_section, number_section, reordered


@reordered
def multiply_by_design(
    indexes: np.ndarray, numbers: np.ndarray, coefficients: np.ndarray, rows: np.ndarray, transposed: bool
) -> None:
    """rows = design @ coefficients; or, transposed, coefficients += design.T @ rows.

    The rows of a group have the same columns. Most of those are constant within it, and the rest are dense.
    """
    group_start, constant_start = index_section(indexes, 0), index_section(indexes, 1)
    constant_column, varying_start = index_section(indexes, 2), index_section(indexes, 3)
    varying_column = index_section(indexes, 4)
    constants, varying = number_section(indexes, numbers, 0), number_section(indexes, numbers, 1)
    cursor = uint32(0)
    for group in range(len(group_start) - 1):
        first, end = group_start[group], group_start[group + 1]
        shared = 0.0
        if transposed:
            for row in range(first, end):
                shared += rows[row]
            for k in range(constant_start[group], constant_start[group + 1]):
                coefficients[constant_column[k]] += constants[k] * shared
        else:
            for k in range(constant_start[group], constant_start[group + 1]):
                shared += constants[k] * coefficients[constant_column[k]]
            for row in range(first, end):
                rows[row] = shared
        for k in range(varying_start[group], varying_start[group + 1]):
            if transposed:
                total = 0.0
                for i in range(end - first):
                    total += varying[cursor + i] * rows[first + i]
                coefficients[varying_column[k]] += total
            else:
                slope = coefficients[varying_column[k]]
                for i in range(end - first):
                    rows[first + i] += slope * varying[cursor + i]
            cursor += end - first
