from numba import njit

from apps.survival.engine.likelihood import kernel


@njit
def log_likelihood(coefficients, indexes, numbers):
    """The kernel, which the product calls only from compiled code."""
    return kernel.log_likelihood(coefficients, indexes, numbers)
