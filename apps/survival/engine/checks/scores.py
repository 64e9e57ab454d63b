"""Sums of residuals, and the test of whether they are larger than chance makes them.

The statistic is their sum of squares, the score test of a variance component (Lin 1997). Its tail is that of
a chi-square with the same three moments, which allows for sparse counts.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, fdtrc

LEAST_SHARE = 0.02  # of a sum's variance: with less left, the model has a coefficient for it


@dataclass(frozen=True)
class Excess:
    """How much more some sums vary than they should."""

    p_value: float
    ratio: float  # of the statistic to its mean
    df: float
    variance: float  # of the effects that would explain it, as DerSimonian and Laird (1986) find it

    @property
    def strength(self) -> tuple[float, float]:
        """A sort key, the strongest last, that still works where p-values underflow."""
        return -self.p_value, (self.ratio ** (1 / 3) - 1) * self.df**0.5


@dataclass(frozen=True)
class Scores:
    values: np.ndarray
    covariance: np.ndarray
    whole: np.ndarray  # the variances, had nothing been estimated
    kurtosis: np.ndarray  # in excess
    sizes: np.ndarray  # by which the squares are divided

    def take(self, chosen: np.ndarray) -> "Scores":
        own = self.covariance[np.ix_(chosen, chosen)]
        return Scores(self.values[chosen], own, self.whole[chosen], self.kurtosis[chosen], self.sizes[chosen])

    def given(self, chosen: np.ndarray, others: np.ndarray) -> "Scores":
        """The chosen sums, had the model a coefficient for each of the others."""
        own, scales = self.take(chosen), self.whole[others] ** -0.5
        shares, vectors = np.linalg.eigh(self.take(others).covariance * np.outer(scales, scales))
        root = scales[:, None] * vectors[:, shares > 1e-4] / np.sqrt(shares[shares > 1e-4])
        taken = self.covariance[np.ix_(chosen, others)] @ root
        values = own.values - taken @ (self.values[others] @ root)
        return replace(own, values=values, covariance=own.covariance - taken @ taken.T)

    def amid(self, chosen: np.ndarray, others: np.ndarray, variance: float) -> "Scores":
        """The chosen sums, if the others' effects are random with this variance."""
        own, shared = self.take(chosen), self.covariance[np.ix_(chosen, others)]
        return replace(own, covariance=own.covariance + variance * shared @ shared.T)

    @property
    def is_free(self) -> np.ndarray:
        return self.covariance.diagonal() > LEAST_SHARE * self.whole + 1e-6

    @property
    def standardised(self) -> np.ndarray:
        return self.is_free * self.values / np.sqrt(np.maximum(self.covariance.diagonal(), 1e-6))

    def excess(self, c_hat: float = 1.0, known_to: float | None = None) -> Excess | None:
        """None if the model leaves nothing to test. `known_to` is the df of an estimated covariance."""
        own = self.take(np.flatnonzero(self.is_free))
        if not len(own.values):
            return None
        scaled = own.covariance / np.sqrt(np.outer(own.sizes, own.sizes))
        statistic, each = own.values**2 @ (1 / own.sizes) / c_hat, scaled.diagonal()
        mean, squares = each.sum(), (scaled**2).sum()
        second = 2 * squares + each**2 @ own.kurtosis
        third = 8 * (scaled @ scaled * scaled).sum() + each**3 @ (22 * own.kurtosis + own.kurtosis**2)
        df = 8 * second**3 / third**2
        matched = max(df + (statistic - mean) * np.sqrt(2 * df / second), 0)
        return Excess(
            p_value=float(chdtrc(df, matched) if known_to is None else fdtrc(df, known_to, matched / df)),
            ratio=float(statistic / mean),
            df=float(mean**2 / squares),
            variance=float(
                c_hat * max(statistic - mean, 0) / ((own.covariance**2).sum(axis=1) @ (1 / own.sizes))
            ),
        )
