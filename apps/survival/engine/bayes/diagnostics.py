"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021).

These give ArviZ's values, for all quantities at once: its loop over them would take longer than the sampling.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import ndtri

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001
VALUES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Mixing:
    rhat: np.ndarray
    ess: np.ndarray

    @property
    def is_good(self) -> bool:
        return bool((self.rhat <= MAX_RHAT).all() and (self.ess >= MIN_ESS).all())


def mixing(draws: np.ndarray) -> Mixing:
    """`draws` is quantities by chains by draws."""
    count, _, length = draws.shape
    rhat, ess = np.empty(count), np.empty(count)
    batch = max(1, VALUES_AT_ONCE // draws[:1].size) if count else 1
    for start in range(0, count, batch):
        some = draws[start : start + batch]
        halves = np.concatenate([some[..., : length // 2], some[..., length - length // 2 :]], axis=1)
        bulk, median = _normal_scores(halves)
        tails, _ = _normal_scores(np.abs(halves - median[:, None, None]))
        rhat[start : start + batch] = np.fmax(_rhat(bulk), _rhat(tails))
        ess[start : start + batch] = _ess(bulk)
    return Mixing(rhat, ess)


def _normal_scores(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]
    ordered = flat.ravel()[order]
    # Equal values share their mean rank.
    starts = np.flatnonzero(np.column_stack([np.ones(len(flat), bool), ordered[:, 1:] != ordered[:, :-1]]))
    lengths = np.diff(starts, append=flat.size)
    table = ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    scores = np.empty(flat.size)
    scores[order.ravel()] = np.repeat(table[2 * (starts % size) + lengths - 1], lengths)
    return scores.reshape(draws.shape), ordered[:, (size - 1) // 2 : size // 2 + 1].mean(axis=1)


def _rhat(draws: np.ndarray) -> np.ndarray:
    length = draws.shape[2]
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    with np.errstate(all="ignore"):
        return np.sqrt((length - 1) / length + draws.mean(axis=2).var(axis=1, ddof=1) / within)


def _ess(draws: np.ndarray) -> np.ndarray:
    count, chains, length = draws.shape
    means = draws.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - means, padded)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), padded)[:, :length] / length
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    with np.errstate(all="ignore"):
        correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / variance
    correlation[:, 0] = 1
    # Geyer's sequence: sums of neighbouring lags while they stay positive, made never to rise.
    last = max((length - 3) // 2, 0)
    pairs = correlation[:, : 2 * last + 2].reshape(count, -1, 2).sum(axis=2)
    stop = np.column_stack([pairs[:, :last] <= 0, np.ones(count, bool)]).argmax(axis=1)
    kept = np.minimum.accumulate(pairs, axis=1) * (np.arange(last + 1) < stop[:, None])
    every = np.arange(count)
    following = correlation[every, 2 * stop]
    time = 2 * kept.sum(axis=1) - 1 + np.where(pairs[every, stop] >= 0, following, np.maximum(following, 0))
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
