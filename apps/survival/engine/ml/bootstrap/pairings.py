"""Summarise survival ** (1 / days) over every pairing of resamples, without holding all the pairs."""

import numpy as np

PAIRS_AT_ONCE = 250_000
LIMITS = (0.025, 0.975)
HALVINGS = 45


def summarise_pairings(survival: np.ndarray, days: np.ndarray) -> list[float]:
    """The mean, the standard deviation and the 95% percentile limits. `days` may as well be one length."""
    with np.errstate(divide="ignore"):
        logs = np.sort(np.log(survival))
    distinct, repeats = np.unique(days, return_counts=True)
    pairs = len(logs) * len(days)
    centre = np.exp(logs[len(logs) // 2] / np.median(days))  # so that a small spread is not lost to rounding
    total = squares = 0.0
    for some in np.array_split(np.arange(len(distinct)), 1 + len(logs) * len(distinct) // PAIRS_AT_ONCE):
        departures = np.exp(logs / distinct[some, None]) - centre
        total += repeats[some] @ departures.sum(axis=1)
        squares += repeats[some] @ (departures**2).sum(axis=1)

    def percentile(share: float) -> float:
        """The least rate that so large a share of the pairs do not exceed."""
        low, high = 0.0, 1.0
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            at_most = repeats @ np.searchsorted(logs, np.log(middle) * distinct, side="right")
            low, high = (low, middle) if at_most >= share * pairs else (middle, high)
        return round(high, 12)

    variance = max(squares - total**2 / pairs, 0.0) / max(pairs - 1, 1)
    return [float(centre + total / pairs), float(np.sqrt(variance)), *map(percentile, LIMITS)]
