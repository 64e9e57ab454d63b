"""Coordinates in which the posterior is close to a ball. They change the sampler's speed, never its target.

Were the likelihood Gaussian, an effect with information h and prior standard deviation s would have, given
the parameters, a variance v = 1 / (h + 1 / s²) and a mean v (pull + coupling @ parameters). The sampler moves
each effect in units of that: non-centred where the data are weak or s is small, and centred where they are
strong. The parameters are rotated so that they are uncorrelated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from apps.survival.engine.bayes.unknowns import Unknowns
from apps.survival.engine.model import Model

Gradient = Callable[[np.ndarray], np.ndarray]

STEP = 1e-4  # of a finite difference, on the logit scale
GRADIENTS_TO_SPEND = 6000


@dataclass(frozen=True)
class Coordinates:
    centre: np.ndarray  # parameters = centre + rotation @ position
    rotation: np.ndarray
    information: np.ndarray
    pull: np.ndarray
    coupling: np.ndarray
    stretch: np.ndarray


def first_coordinates(model: Model, unknowns: Unknowns) -> Coordinates:
    """From a rough guess: every row is a binomial count of the fish known to have got that far."""
    steps, rows = model.steps, model.rows
    entered = steps.used["survival"] & (steps.position <= steps.last(steps.heard) + 1)
    trials, successes = np.zeros(len(rows.fixed)), np.zeros(len(rows.fixed))
    for row, tried, succeeded in (
        (model.row_of_step["survival"], entered, steps.known_alive),
        (model.row_of_step["detection"], steps.known_alive, steps.heard),
    ):
        trials += np.bincount(row[tried], steps.freq[tried], len(trials))
        successes += np.bincount(row[succeeded], steps.freq[succeeded], len(trials))
    log_share = np.log((successes + 1.5) / (trials + 2)) / rows.km
    logits = log_share - np.log(-np.expm1(log_share))
    weights = 0.1 * trials / np.maximum(1, np.abs(logits) / 4) ** 2
    curvature = (rows.matrix.T @ (rows.matrix * weights[:, None])).toarray()
    sds = np.array([_typical_sd(prior.family, *prior.arguments) for prior in unknowns.sd_priors])
    return _from_quadratic(unknowns, curvature, rows.matrix.T @ (weights * logits), sds, None)


def refined_coordinates(
    model: Model, unknowns: Unknowns, gradient: Gradient, draws: np.ndarray
) -> Coordinates:
    """From the likelihood's own slope and curvature, averaged over the draws of a short run."""
    coefficients = unknowns.coefficients(draws)
    points = coefficients[
        np.linspace(0, len(draws) - 1, max(2, min(24, GRADIENTS_TO_SPEND // model.size))).astype(int)
    ]
    steps = STEP / abs(model.rows.matrix).max(axis=0).toarray()
    curvature = np.zeros((model.size, model.size))
    local = np.zeros(points.shape)
    for own, point in zip(local, points):
        base = gradient(point)
        for column, step in enumerate(steps):
            moved = point.copy()
            moved[column] += step
            change = (base - gradient(moved)) / step
            curvature[column] += change / len(points)
            own[column] = change[column]
    curvature = (curvature + curvature.T) / 2
    slope = np.mean([gradient(point) for point in coefficients], axis=0)
    parameters, sds, _ = unknowns.split(draws)
    import os

    q = float(os.environ.get("Q", 0))
    if q:
        low = np.clip(np.quantile(local, q, axis=0) / np.maximum(np.diag(curvature), 1e-9), 0, 1) * float(
            os.environ.get("F", 1)
        )
        low = low[model.fixed_size :]
    else:
        low = float(os.environ.get("F", 1))
    linear = slope + curvature @ coefficients.mean(axis=0)
    return _from_quadratic(
        unknowns, curvature, linear, np.median(sds, axis=0), np.median(parameters, axis=0), low
    )


def _typical_sd(family: str, first: float, second: float = 0) -> float:
    if family == "uniform":
        return first + min(0.5, (second - first) / 2)
    return 0.5 * min(1, first if family == "halfnormal" else 1 / first)


def _from_quadratic(
    unknowns: Unknowns,
    curvature: np.ndarray,
    linear: np.ndarray,
    sds: np.ndarray,
    centre: np.ndarray | None,
    low=1.0,
) -> Coordinates:
    """The log likelihood is taken to be linear @ c - c @ curvature @ c / 2, over the coefficients c."""
    fixed, matrix = len(unknowns.offset), unknowns.matrix
    linear = linear - curvature[:, :fixed] @ unknowns.offset
    among_effects = curvature[fixed:, fixed:]
    information = np.maximum(np.diag(among_effects), 0)
    coupling = curvature[fixed:, :fixed] @ matrix
    prior_precision = sds[unknowns.sd_of_effect] ** -2.0
    means, spreads = np.array([prior.moments() for prior in unknowns.priors]).reshape(-1, 2).T

    # How the effects follow the parameters once they have all adjusted to one another.
    total = among_effects + np.diag(information - np.diag(among_effects) + prior_precision)
    follow, rest = np.split(np.linalg.solve(total, np.column_stack([coupling, linear[fixed:]])), [-1], axis=1)
    precision = matrix.T @ curvature[:fixed, :fixed] @ matrix - coupling.T @ follow
    values, vectors = np.linalg.eigh(precision * np.outer(spreads, spreads))
    root = spreads[:, None] * (vectors / np.sqrt(1 + np.maximum(values, 0))) @ vectors.T
    if centre is None:
        centre = root @ root.T @ (matrix.T @ linear[:fixed] - coupling.T @ rest[:, 0] + means / spreads**2)
    import os

    stretch = np.where(spreads > 3, float(os.environ.get("S", 0)), 0.0)
    u = rest[:, 0] - follow @ centre
    information = information * low
    scale = information + prior_precision
    coupling = (
        -(
            scale * low * (information / low + prior_precision) / scale
            if np.ndim(low) == 0
            else low * (np.maximum(np.diag(among_effects), 0) + prior_precision)
        )[:, None]
        * follow
    )
    return Coordinates(centre, root, information, scale * u - coupling @ centre, coupling, stretch)
