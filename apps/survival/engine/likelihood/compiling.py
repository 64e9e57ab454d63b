"""What the compiled kernels share. They are called only from compiled code: see code_cache.py."""

import numpy as np
from numba import njit

_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

exact = njit(fastmath={"contract"}, **_INNER)  # keeps the order of operations, on which rounding tricks rely
reordered = njit(fastmath={"contract", "reassoc", "nsz"}, **_INNER)  # lets sums be vectorised


@exact
def index_section(indexes: np.ndarray, section: int) -> np.ndarray:
    """Undo packing.pack."""
    return indexes[indexes[section + 1] : indexes[section + 2]]


@exact
def number_section(indexes: np.ndarray, numbers: np.ndarray, section: int) -> np.ndarray:
    return numbers[indexes[indexes[0] + section + 2] : indexes[indexes[0] + section + 3]]
