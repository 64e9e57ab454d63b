"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari et al. 2017).

It gives ArviZ's values, for all fish at once.
"""

import math

import numpy as np
from scipy.special import logsumexp, softmax

RELIABLE_PARETO_K = 0.7


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From fish by draws: each fish's log predictive density and Pareto k. Draws count as independent."""
    draws = log_likelihood.shape[1]
    size = math.ceil(min(draws / 5, 3 * math.sqrt(draws)))
    ordered = np.sort(-log_likelihood, axis=1)
    weights = np.exp(ordered - ordered[:, -1:])
    cutoff = weights[:, -size - 1, None]
    with np.errstate(all="ignore"):
        shape, scale = _fit_pareto(weights[:, -size:] - cutoff)
        shares = (np.arange(size) + 0.5) / size
        smoothed = cutoff + scale[:, None] * np.expm1(-shape[:, None] * np.log1p(-shares)) / shape[:, None]
    usable = np.isfinite(smoothed).all(axis=1) & (size > 4)
    tail = np.where(usable[:, None], np.minimum(smoothed, 1), weights[:, -size:])
    # Outside the tail a weight times its likelihood is one constant.
    with np.errstate(divide="ignore"):
        in_tail = logsumexp(np.log(tail) - ordered[:, -size:], axis=1)
    total = np.logaddexp(in_tail, math.log(draws - size) - ordered[:, -1])
    density = total - np.log(weights[:, :-size].sum(axis=1) + tail.sum(axis=1))
    return density, np.where(usable, shape, np.where(np.ptp(ordered, axis=1) < 1e-9, 0, np.inf))


def _fit_pareto(excesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shape and scale of each sorted row, as Zhang and Stephens (2009) fit them."""
    size = excesses.shape[1]
    points = 30 + int(math.sqrt(size))
    quartile = excesses[:, max(int(size / 4 + 0.5) - 1, 0), None]
    grid = (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile) + 1 / excesses[:, -1:]
    shapes = np.column_stack([np.log1p(-each[:, None] * excesses).mean(axis=1) for each in grid.T])
    rate = (softmax(size * (np.log(-grid / shapes) - shapes - 1), axis=1) * grid).sum(axis=1)
    shape = np.log1p(-rate[:, None] * excesses).mean(axis=1)
    return (size * shape + 5) / (size + 10), -shape / rate
