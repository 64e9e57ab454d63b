"""What scipy.sparse does slowly for small matrices."""

import numpy as np
from scipy import sparse

from apps.survival.engine.design.variables import distinct_rows


def scale_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def kinds_of_rows(matrix: sparse.csr_array) -> np.ndarray:
    """A number for each row, the same for rows that list the same columns."""
    lengths = np.diff(matrix.indptr)
    listed = np.full((len(lengths), lengths.max(initial=0)), -1, dtype=np.int32)
    listed[np.arange(listed.shape[1]) < lengths[:, None]] = matrix.indices
    return distinct_rows(list(listed.T), len(lengths))[1]
