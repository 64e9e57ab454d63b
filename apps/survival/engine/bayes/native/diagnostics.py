"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021).

These give ArviZ's values, for all quantities at once: its loop over them would take longer than the sampling.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit
from scipy.special import ndtri

from apps.survival.engine.likelihood.code_cache import cached_function

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001

_inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


@dataclass(frozen=True)
class Mixing:
    rhat: np.ndarray
    ess: np.ndarray

    @property
    def is_good(self) -> bool:
        return bool((self.rhat <= MAX_RHAT).all() and (self.ess >= MIN_ESS).all())


def mixing(draws: np.ndarray) -> Mixing:
    """`draws` is quantities by chains by draws."""
    count, chains, length = draws.shape
    half = length // 2
    if length % 2:
        draws = np.delete(draws, half, axis=2)
    flat = np.ascontiguousarray(draws, dtype=float).reshape(count, 2 * chains * half)
    return Mixing(*_rhat_and_ess(flat, np.argsort(flat, axis=1), _normal_scores(flat.shape[1]), 2 * chains))


@lru_cache(maxsize=1)
def _normal_scores(size: int) -> np.ndarray:
    """Of the ranks 1, 1.5, 2 and so on: equal values share their mean rank."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


@cached_function
def _rhat_and_ess(
    draws: np.ndarray, orders: np.ndarray, table: np.ndarray, halves: int
) -> tuple[np.ndarray, np.ndarray]:
    count, size = draws.shape
    rhat, ess = np.empty(count), np.empty(count)
    scores, ordered, folded, folded_order = (
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size, np.intp),
    )
    for row in range(count):
        order = orders[row]
        for rank in range(size):
            ordered[rank] = draws[row, order[rank]]
        if ordered[0] == ordered[-1]:  # such as a rate over seconds, which is 0 a day in every draw
            rhat[row], ess[row] = 1.0, size
            continue
        _score(ordered, order, table, scores)
        within, total = _centre_and_compare(scores, halves)
        ess[row] = _ess(scores, halves, within, total)
        # For the tails, distances from the median: in order, they are the two sorted halves merged.
        median, below, above = (ordered[size // 2 - 1] + ordered[size // 2]) / 2, size // 2 - 1, size // 2
        for rank in range(size):
            takes_below = above == size or (below >= 0 and median - ordered[below] <= ordered[above] - median)
            taken = below if takes_below else above
            folded[rank], folded_order[rank] = abs(ordered[taken] - median), order[taken]
            below, above = below - takes_below, above + 1 - takes_below
        _score(folded, folded_order, table, scores)
        tail_within, tail_total = _centre_and_compare(scores, halves)
        rhat[row] = math.sqrt(np.fmax(total / within, tail_total / tail_within))
    return rhat, ess


@_inner
def _score(ordered: np.ndarray, order: np.ndarray, table: np.ndarray, scores: np.ndarray) -> None:
    first = 0
    for last in range(len(ordered)):
        if last + 1 == len(ordered) or ordered[last + 1] != ordered[last]:
            for rank in range(first, last + 1):
                scores[order[rank]] = table[first + last]
            first = last + 1


@_inner
def _centre_and_compare(scores: np.ndarray, halves: int) -> tuple[float, float]:
    """Take each half-chain's mean off it. Returns the variance within them, and the estimate of the whole."""
    length, means = len(scores) // halves, np.empty(halves)
    for half in range(halves):
        own = scores[half * length : (half + 1) * length]
        means[half] = own.mean()
        for i in range(length):
            own[i] -= means[half]
    variance = _autocovariance(scores, halves, 0)
    return variance * length / (length - 1), variance + means.var() * halves / (halves - 1)


@njit(fastmath={"reassoc", "contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _autocovariance(scores: np.ndarray, halves: int, lag: int) -> float:
    length, total = len(scores) // halves, 0.0
    for half in range(halves):
        early, late = scores[half * length :], scores[half * length + lag :]
        for i in range(length - lag):
            total += early[i] * late[i]
    return total / len(scores)


@_inner
def _ess(scores: np.ndarray, halves: int, within: float, total: float) -> float:
    """Geyer's sequence: sums of neighbouring lags while they stay positive, made never to rise."""
    size, time, smallest, even, pair = len(scores), -1.0, math.inf, 1.0, 1.0
    for lag in range(0, size // halves, 2):
        even = 1 - (within - _autocovariance(scores, halves, lag)) / total if lag else 1.0
        pair = even + 1 - (within - _autocovariance(scores, halves, lag + 1)) / total
        if not pair > 0 or lag + 4 >= size // halves:
            break
        smallest = min(smallest, pair)
        time += 2 * smallest
    time += even if pair >= 0 else max(even, 0.0)
    return size / max(time, 1 / math.log10(size))
