"""Families of travel times, for comparing on real ones. Each is fitted to standardised log times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, exprel, gammainc, gammaln, log_expit, ndtr

KNOTS = np.arange(-2.0, 4.0)
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2

# From parameters, standardised log times and the standard deviation that they were divided by.
Curve = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class Family:
    parameters: int
    log_density: Curve
    share_by: Curve  # the distribution function
    log_prior: Callable[[np.ndarray], float] = lambda _: 0.0


def _of_scores(
    transform: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[Curve, Curve]:
    """`transform` gives the normal scores, and the logarithm of their slope."""

    def log_density(theta: np.ndarray, x: np.ndarray, _: float) -> np.ndarray:
        score, log_slope = transform(theta, x)
        return log_slope - score**2 / 2 - LOG_ROOT_TWO_PI

    return log_density, lambda theta, x, _: ndtr(transform(theta, x)[0])


def _box_cox(theta: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The third parameter, if any, is the power times the standard deviation of log time."""
    bend = theta[2] * x if len(theta) > 2 else 0 * x
    return theta[0] + np.exp(theta[1]) * x * exprel(bend), theta[1] + bend


def _spline(theta: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The score at 0, then the logarithm of its slope at each knot: linear between them, constant beyond."""
    heights = theta[1:]
    areas = np.concatenate([[0], np.cumsum(np.exp(heights[:-1]) * exprel(np.diff(heights)))])
    inside = np.clip(x, KNOTS[0], KNOTS[-1])
    knot, log_slope = (inside - KNOTS[0]).astype(int), np.interp(x, KNOTS, heights)
    within = np.exp(heights[knot]) * (inside - KNOTS[knot]) * exprel(log_slope - heights[knot])
    return theta[0] + areas[knot] - areas[KNOTS == 0] + within + np.exp(log_slope) * (x - inside), log_slope


def bending(slope: float, slope_sd: float, curvature: float, curvature_sd: float) -> Family:
    """Normal priors on the slope of log h' from the first knot to the last, and on its second differences."""

    def log_prior(theta: np.ndarray) -> float:
        overall = (theta[-1] - theta[1]) / (KNOTS[-1] - KNOTS[0])
        values = np.append(np.diff(theta[1:], 2) - curvature, overall - slope)
        scales = np.append(np.full(len(KNOTS) - 2, curvature_sd), slope_sd)
        return float(-np.sum((values / scales) ** 2 / 2 + np.log(scales)))

    return Family(1 + len(KNOTS), *_of_scores(_spline), log_prior)


def _gamma_density(theta: np.ndarray, x: np.ndarray, sd: float) -> np.ndarray:
    shape = np.exp(theta[1]) / sd**2
    logs = sd * (x + theta[0]) + np.log(shape)
    return shape * logs - np.exp(logs) - gammaln(shape) + np.log(sd)


def _gamma_share(theta: np.ndarray, x: np.ndarray, sd: float) -> np.ndarray:
    shape = np.exp(theta[1]) / sd**2
    return gammainc(shape, shape * np.exp(sd * (x + theta[0])))


def _logistic_density(theta: np.ndarray, x: np.ndarray, _: float) -> np.ndarray:
    score = theta[0] + np.exp(theta[1]) * x
    return theta[1] + log_expit(score) + log_expit(-score)


LOG_NORMAL = Family(2, *_of_scores(_box_cox))
BOX_COX = Family(3, *_of_scores(_box_cox))
GAMMA = Family(2, _gamma_density, _gamma_share)
LOG_LOGISTIC = Family(2, _logistic_density, lambda theta, x, _: expit(theta[0] + np.exp(theta[1]) * x))


@dataclass(frozen=True)
class Fitted:
    """The posterior's mode. With `limits`, a fish was seen only if it arrived before its own limit."""

    family: Family
    logs: np.ndarray
    limits: np.ndarray | None
    theta: np.ndarray

    @classmethod
    def of(cls, family: Family, logs: np.ndarray, limits: np.ndarray | None = None) -> "Fitted":
        start = cls(family, logs, limits, np.zeros(family.parameters))
        with np.errstate(all="ignore"):
            found = minimize(lambda theta: start.loss(theta) / len(logs), start.theta, method="BFGS")
        return cls(family, logs, limits, found.x)

    def loss(self, theta: np.ndarray) -> float:
        """The weak prior on every parameter only keeps a fit to cut-off times from running away."""
        total = self._at(self.family.log_density, theta, self.logs).sum() + self.family.log_prior(theta)
        if self.limits is not None:
            total -= len(self.logs) * np.log(self.share_seen(theta))
        return float(theta @ theta / 50 - total) if np.isfinite(total) else 1e12

    def share_seen(self, theta: np.ndarray) -> float:
        return (
            1.0 if self.limits is None else float(self._at(self.family.share_by, theta, self.limits).mean())
        )

    def log_density(self, logs: np.ndarray) -> np.ndarray:
        return self._at(self.family.log_density, self.theta, logs) - np.log(self.logs.std())

    def _at(self, curve: Curve, theta: np.ndarray, logs: np.ndarray) -> np.ndarray:
        sd = float(self.logs.std())
        return curve(theta, (logs - self.logs.mean()) / sd, sd)

    def hessian(self, step: float = 1e-3) -> np.ndarray:
        steps, at = step * np.eye(len(self.theta)), self.theta
        found = np.zeros(steps.shape)
        for row, column in zip(*np.triu_indices(len(at)), strict=True):
            along, across = steps[row] + steps[column], steps[row] - steps[column]
            ends = (
                self.loss(at + along)
                + self.loss(at - along)
                - self.loss(at + across)
                - self.loss(at - across)
            )
            found[row, column] = found[column, row] = ends / (4 * step**2)
        return found

    def log_evidence(self) -> float:
        """By Laplace's method, less a constant that priors of one family share."""
        return -self.loss(self.theta) - np.linalg.slogdet(self.hessian())[1] / 2
