"""Medians and intervals of draws."""

import numpy as np

NUMBERS = ("estimate", "mean", "se", "lower", "upper")
OUTLINE = (np.arange(80) + 0.5) / 80  # the quantiles from which a violin is drawn
NO_NUMBERS = dict.fromkeys(NUMBERS)


def quantiles(ordered: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """As numpy.quantile over the last axis, of draws that are already sorted."""
    places = shares * (ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(places).astype(int)], ordered[..., np.ceil(places).astype(int)]
    return below + (above - below) * (places % 1)


def summarise(ordered: np.ndarray) -> dict[str, float]:
    median, lower, upper = quantiles(ordered, np.array([0.5, 0.025, 0.975]))
    numbers = (median, ordered.mean(dtype=float), ordered.std(ddof=1, dtype=float), lower, upper)
    return {name: float(f"{value:.7g}") for name, value in zip(NUMBERS, numbers, strict=True)}


def chance_of_other_sign(draws: np.ndarray) -> float:
    """The p-value of Chaput et al. (2019): the smaller share of draws on one side of zero."""
    return float(min((draws < 0).mean(), (draws > 0).mean())) if draws.any() else 0.5
