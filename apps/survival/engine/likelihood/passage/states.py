"""Cut the times at which a fish may pass a place into a few states, within which little differs."""

import numpy as np

MOST_STATES = 6
SMALL_VARIANCE = 0.001  # in the units of a probability


def variance(mass: np.ndarray, feature: np.ndarray) -> np.ndarray:
    """For each row of bins, whose `mass` adds up to 1."""
    return (mass * feature**2).sum(axis=1) - (mass * feature).sum(axis=1) ** 2


def states_of(mass: np.ndarray, features: list[np.ndarray]) -> np.ndarray:
    """Rows by states by bins: is the bin in that state? By binary segmentation, as in a regression tree."""
    rows, bins = mass.shape
    sums = np.zeros((1 + len(features), rows, bins + 1))
    np.cumsum([mass, *(mass * each for each in features)], axis=2, out=sums[..., 1:])
    is_cut, edges = np.zeros((rows, bins + 1), bool), np.arange(bins + 1)
    is_cut[:, [0, -1]] = True
    open_rows = np.flatnonzero(sum(variance(mass, each) for each in features) > SMALL_VARIANCE)
    for _ in range(MOST_STATES - 1):
        own, cuts = sums[:, open_rows], is_cut[open_rows]
        low = np.maximum.accumulate(np.where(cuts, edges, 0), axis=1)
        high = np.minimum.accumulate(np.where(cuts, edges, bins)[:, ::-1], axis=1)[:, ::-1]
        before = own - np.take_along_axis(own, low[None], axis=2)
        after = np.take_along_axis(own, high[None], axis=2) - own
        apart = ((before[1:] * after[0] - after[1:] * before[0]) ** 2).sum(axis=0)
        gain = apart / np.maximum(before[0] * after[0] * (before[0] + after[0]), 1e-12)
        is_worth = gain.max(axis=1, initial=0) > SMALL_VARIANCE
        open_rows = open_rows[is_worth]
        is_cut[open_rows, gain[is_worth].argmax(axis=1)] = True
    state = np.cumsum(is_cut[:, :-1], axis=1) - 1
    return state[:, None] == np.arange(state.max() + 1)[:, None]
