"""Fit a cohort's joint likelihood, and find the few ways in which doubt about times bears on survival."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.special import logit

from apps.survival.engine.likelihood.passage.joint import Joint, Parameters
from apps.survival.engine.likelihood.passage.legs import NOWHERE
from apps.survival.engine.likelihood.passage.stragglers import Stragglers
from apps.survival.engine.likelihood.passage.travel import SIZE

SHORTFALL, SHORTFALL_SD = (
    np.log(0.6),
    0.9,
)  # log κ: 0 if each receiver has its own fish, far less if all hear all
LOGIT, LOGIT_SD = 1.0, 2.0  # of survival and detection, here alone
DRIFT_SD = 0.4
LEAST_CORRELATION, MOST_DIRECTIONS = 0.2, 6  # a correlation of 0.2 adds 4% to a variance
LEAST_BEARING, MOST_WAYS = 1e-3, 8
LEAST_CURVATURE = 0.3  # as a share of the prior's
NUDGE = 1e-3  # standard deviations
MOST_STEPS = 300


@dataclass(frozen=True)
class Doubts:
    directions: np.ndarray  # rows that move the parameters of times, each by one standard deviation
    stragglers: Sequence[tuple[np.ndarray, float]] = ()
    drift: float = 0.0  # of survival over the season, in its standard errors

    @property
    def count(self) -> int:
        return len(self.directions) + len(self.stragglers)

    @property
    def means(self) -> list[float]:
        """Stragglers are to widen a posterior and not to raise it, so their moves have a mean of zero."""
        return [0.0] * len(self.directions) + [-skew / 2 for _, skew in self.stragglers]


def first_guess(joint: Joint) -> np.ndarray:
    passed, heard = joint.passed_and_heard
    cohort = joint.cohort
    return np.concatenate(
        Parameters(
            travel=cohort.travel.first_guess(),
            tags=np.zeros(cohort.tags.size),
            shortfall=np.full(len(joint.short_lines), SHORTFALL),
            survival=np.full(len(cohort.ways), 1.5),
            route=np.zeros(len(joint.routes)),
            detection=logit((heard + 1) / (1.05 * passed + 2))[cohort.lines],
            drift=np.zeros(1),
        )
    )


def _with_stragglers(joint: Joint, stragglers: Stragglers, point: np.ndarray) -> tuple[float, np.ndarray]:
    """The log likelihood and their prior, and the gradient."""
    value, gradient = joint.value_and_gradient(point)
    prior, by_travel = stragglers.log_prior(joint.split(point).travel)
    gradient[: len(by_travel)] += by_travel
    return value + prior, gradient


def find_mode(joint: Joint, stragglers: Stragglers) -> np.ndarray:
    """By L-BFGS, with weak priors."""
    from scipy.optimize import minimize  # slow to import, and few fits need it

    start, (mean, covariance) = first_guess(joint), _prior(joint)
    precision = np.linalg.inv(covariance)
    root = np.linalg.inv(cholesky(precision + _rough_information(joint, start)))

    def cost(step: np.ndarray) -> tuple[float, np.ndarray]:
        point = start + root @ step
        value, gradient = _with_stragglers(joint, stragglers, point)
        pull = precision @ (point - mean)
        return (point - mean) @ pull / 2 - value, (pull - gradient) @ root

    options = {"maxiter": MOST_STEPS, "maxcor": 60, "gtol": 0.01, "ftol": 1e-13}
    return start + root @ minimize(cost, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options).x


def doubts_at(joint: Joint, stragglers: Stragglers, mode: np.ndarray) -> Doubts:
    """By Laplace's approximation. A way whose times hardly bear on survival keeps its rough information."""
    covariance, information, size = _prior(joint)[1], _rough_information(joint, mode), joint.time_size
    sds = (information + np.linalg.inv(covariance)).diagonal() ** -0.5
    here, rows = _with_stragglers(joint, stragglers, mode)[1], np.zeros(information.shape)

    def measure(chosen: np.ndarray) -> None:
        for index, step in zip(chosen, NUDGE * np.diag(sds)[chosen], strict=True):
            rows[index] = (here - _with_stragglers(joint, stragglers, mode + step)[1]) / step[index]

    measure(np.arange(size, len(mode)))
    of_ways = joint.cohort.travel.size - 1
    bearing = ((rows * np.outer(sds, sds))[:, :of_ways] ** 2).reshape(len(mode), -1, SIZE).sum(axis=(0, 2))
    ways = np.argsort(-bearing, kind="stable")[: min(np.count_nonzero(bearing > LEAST_BEARING), MOST_WAYS)]
    chosen = np.append(np.sort(ways)[:, None] * SIZE + np.arange(SIZE), np.arange(of_ways, len(mode)))
    measure(chosen[chosen < size])
    information[np.ix_(chosen, chosen)] = ((rows + rows.T) / 2)[np.ix_(chosen, chosen)]

    # In the prior's own units, where a curvature far under 1 is a saddle or an error of rounding.
    units = cholesky(covariance, lower=True)
    values, vectors = np.linalg.eigh(units.T @ information @ units)
    factor = solve_triangular(units, vectors, lower=True, trans="T") * np.sqrt(
        np.maximum(1 + values, LEAST_CURVATURE)
    )
    information = factor @ factor.T
    drift = mode[-1] / np.sqrt(np.linalg.inv(information)[-1, -1])
    return Doubts(_directions(information, size), stragglers.doubts(joint.chances(mode)), drift)


def _directions(information: np.ndarray, size: int) -> np.ndarray:
    """The canonical variates of times against survival and detection."""
    times, others = (
        np.linalg.inv(cholesky(each)) for each in (information[:size, :size], information[size:, size:])
    )
    left, correlations, _ = np.linalg.svd(times.T @ information[:size, size:] @ others, full_matrices=False)
    count = min(int((correlations > LEAST_CORRELATION).sum()), MOST_DIRECTIONS)
    directions = np.zeros((count, len(information)))
    directions[:, :size] = (times @ left[:, :count] / np.sqrt(1 - correlations[:count] ** 2)).T
    return directions


def _prior(joint: Joint) -> tuple[np.ndarray, np.ndarray]:
    cohort = joint.cohort
    mean, covariance = cohort.travel.prior()
    counts = cohort.tags.size, len(joint.short_lines), len(cohort.ways), len(joint.routes), len(cohort.lines)
    means = np.repeat([0, SHORTFALL, LOGIT, 0, LOGIT], counts)
    sds = np.repeat([1, SHORTFALL_SD, LOGIT_SD, LOGIT_SD, LOGIT_SD], counts)
    return np.concatenate([mean, means, [0]]), block_diag(covariance, np.diag(sds**2), DRIFT_SD**2)


def _rough_information(joint: Joint, point: np.ndarray) -> np.ndarray:
    """As if the travel times that were seen were all there is: enough to set the size of the steps."""
    cohort, (passed, _) = joint.cohort, joint.passed_and_heard
    travel, given = cohort.travel, joint.split(point).travel
    masses = travel.masses(given)
    weights = joint.chances(point).paces.mean(axis=0)[:, None]
    shares = (masses * weights).sum(axis=1)
    slopes = np.empty((*shares.shape, SIZE))
    for index in range(SIZE):
        nudged = given.copy()
        nudged[index:-1:SIZE] += NUDGE
        slopes[..., index] = ((travel.masses(nudged) - masses) * weights).sum(axis=1) / NUDGE
    seen = np.array([len(cohort.seen[way]) for way in cohort.ways])
    blocks = slopes.swapaxes(1, 2) @ (slopes / shares[..., None]) * seen[:, None, None]
    blocks[:, -1, -1] += 0.01 * seen

    timed = np.count_nonzero(cohort.legs.end != NOWHERE)
    entered = np.maximum(passed[cohort.river.ends[cohort.reaches]], seen)
    others = [
        np.array([0.03 * timed]),
        np.zeros(cohort.tags.size),
        0.01 * passed[joint.short_lines],
        0.1 * entered,
        0.2 * passed[cohort.river.ends[joint.routes]],
        0.1 * passed[cohort.lines],
        0.1 * entered.sum(keepdims=True) * cohort.lateness.var(),
    ]
    return block_diag(*blocks, np.diag(np.concatenate(others)))
