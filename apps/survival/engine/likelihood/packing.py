"""Many arrays as two, so that compiled code has a single signature whatever the model."""

from collections.abc import Sequence

import numpy as np

Index = np.uint32  # unsigned, so that compiled code need not test for indexes that count from the end


def pack(indexes: Sequence[np.ndarray], numbers: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The first vector starts with the count of `indexes`, their bounds, and the bounds of `numbers`."""
    header = len(indexes) + len(numbers) + 3
    index_bounds = header + np.cumsum([0, *map(len, indexes)])
    number_bounds = np.cumsum([0, *map(len, numbers)])
    packed = np.concatenate([[len(indexes)], index_bounds, number_bounds, *indexes])
    return packed.astype(Index), np.concatenate(numbers, dtype=float)
