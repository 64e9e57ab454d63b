"""The distribution of travel times in a reach: a probit model with a spline, after Royston and Parmar (2002).

A time's normal score rises with its logarithm, at a slope whose own logarithm is straight between knots. A
constant slope is the log-normal, and one that changes steadily is a Box-Cox normal, close to a gamma.
The prior holds the curve near those, so the doubt about an unseen tail grows with the distance into it.

A fish has one pace for its whole journey, which is correlated with its score in every reach (a Gaussian
copula), and with its date of release.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, ndtr, softmax

from apps.survival.engine.likelihood.passage.grid import Grid

KNOTS = np.array(
    [-2.3, -1.4, -0.6, 0.1, 0.7, 1.2, 1.7, 2.2, 2.8]
)  # normal scores of the times that were seen
PACES = np.linspace(-2.2, 2.2, 5)
MOST_CORRELATION = 0.92
STRAY = 1e-4  # the share of times that may be anything, as after a wrong clock

USUAL_SPREAD = 0.7  # of log time
# Of the log slope: its level, its trend, and changes in that. Real times lean further right than log-normal.
SPREAD_SD, POWER, POWER_SD, BEND_SD = 0.7, -0.1, 0.25, 0.4
WOBBLE_SD = 0.25  # of each knot alone, in a rough reach
SHARED_SHAPE = (
    0.7  # of the variance of the trend and its changes: reaches that were seen whole inform the rest
)
CORRELATION, SHARED_CORRELATION_SD, OWN_CORRELATION_SD = -0.3, 1.0, 0.7  # logits
TREND_SD = 0.5
SIZE = 2 + len(KNOTS)  # a reach's parameters: the score at its centre, the log slopes, and the correlation


class Scale(NamedTuple):
    """Of a reach's log times: where they roughly lie, and what was expected before they were seen."""

    centre: float
    spread: float
    expected: float
    expected_sd: float
    expected_spread: float
    knots: np.ndarray  # in spreads from the centre
    roughness: float  # a factor on the bends that are expected


class Travel:
    """The parameters are those of each reach in turn, and then the trend of pace with the date of release."""

    def __init__(self, grid: Grid, scales: Sequence[Scale]) -> None:
        self.grid, self.scales, self.size = grid, scales, len(scales) * SIZE + 1
        centres, spreads = np.array([each[:2] for each in scales]).T
        edges = (np.log(grid.edges[1:-1]) - centres[:, None]) / spreads[:, None]
        between = (edges[:, 1:] + edges[:, :-1]) / 2
        places = np.array(
            [np.interp(own, each.knots, range(len(KNOTS))) for own, each in zip(between, scales, strict=True)]
        )
        self._basis = np.maximum(1 - np.abs(places[..., None] - range(len(KNOTS))), 0)
        # The score at each edge adds up the slopes between it and the centre, which may be off the grid.
        lows, highs = edges[:, None, :-1].copy(), edges[:, None, 1:].copy()
        lows[..., 0], highs[..., -1] = -np.inf, np.inf
        self._spans = np.clip(edges[..., None], lows, highs) - np.clip(0, lows, highs)

    def first_guess(self) -> np.ndarray:
        """Log-normal, as the times that were seen."""
        own = np.zeros((len(self.scales), SIZE))
        own[:, -1] = CORRELATION
        return np.append(own, 0)

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of a normal distribution."""
        bends = np.abs(KNOTS[:, None] - KNOTS[1:-1]) / 2 * np.sqrt((KNOTS[2:] - KNOTS[:-2]) / 2)
        bends -= bends[0] + np.outer(KNOTS - KNOTS[0], bends[-1] - bends[0]) / np.ptp(KNOTS)
        bends -= bends.mean(axis=0)
        shape = POWER_SD**2 * np.outer(KNOTS, KNOTS) + BEND_SD**2 * bends @ bends.T
        means, blocks = [], []
        for each in self.scales:
            score = (each.centre - each.expected) / each.spread
            means += [score, *np.log(each.spread / each.expected_spread) + POWER * KNOTS, CORRELATION]
            blocks += [
                (each.expected_sd / each.spread) ** 2,
                SPREAD_SD**2
                + (each.roughness**2 - SHARED_SHAPE) * shape
                + ((each.roughness - 1) * WOBBLE_SD) ** 2 * np.eye(len(KNOTS)),
                OWN_CORRELATION_SD**2,
            ]
        shared = block_diag(0, SHARED_SHAPE * shape, SHARED_CORRELATION_SD**2)
        covariance = block_diag(block_diag(*blocks) + np.tile(shared, (len(self.scales),) * 2), TREND_SD**2)
        return np.append(means, 0), covariance

    def masses(self, parameters: np.ndarray) -> np.ndarray:
        """The chance of each bin, as reaches by paces by bins."""
        below = ndtr(self._given_pace(parameters)[0])
        return (1 - STRAY) * np.diff(below, prepend=0, append=1) + STRAY / self.grid.size

    def gradient(self, parameters: np.ndarray, by_mass: np.ndarray) -> np.ndarray:
        """By the reaches' parameters, as rows; from the gradient by `masses`."""
        given, slopes, correlation = self._given_pace(parameters)
        rest = np.sqrt(1 - correlation**2)
        by_given = -(1 - STRAY) * np.diff(by_mass) * np.exp(-(given**2) / 2) / np.sqrt(2 * np.pi)
        by_score = (by_given / rest).sum(axis=1)
        by_slope = (by_score[:, None] @ self._spans)[:, 0] * slopes
        by_correlation = by_given * (given * correlation / rest**2 - PACES[:, None] / rest)
        by_logit = (by_correlation * correlation * (1 - correlation / MOST_CORRELATION)).sum(axis=(1, 2))
        return np.column_stack([by_score.sum(axis=1), (by_slope[:, None] @ self._basis)[:, 0], by_logit])

    def _given_pace(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The standard score of each edge for each pace; and the slopes and correlations behind it."""
        own = parameters[:-1].reshape(-1, SIZE)
        slopes = np.exp(np.clip(self._basis @ own[:, 1:-1, None], -20, 20))
        scores = own[:, :1] + (self._spans @ slopes)[..., 0]
        correlation = MOST_CORRELATION * expit(own[:, -1, None, None])
        given = (scores[:, None] - correlation * PACES[:, None]) / np.sqrt(1 - correlation**2)
        return given, slopes[..., 0], correlation


def pace_shares(trend: float, lateness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fish by paces: the chance of each, and the slope of its log by the trend.

    `lateness` is the date of release, in standard deviations.
    """
    correlation = MOST_CORRELATION * np.tanh(trend)
    variance, off = 1 - correlation**2, PACES - correlation * lateness[:, None]
    shares = softmax(-(off**2) / (2 * variance), axis=1)
    slopes = off * lateness[:, None] / variance - off**2 * correlation / variance**2
    slopes -= (shares * slopes).sum(axis=1, keepdims=True)
    return shares, slopes * (MOST_CORRELATION - correlation**2 / MOST_CORRELATION)
