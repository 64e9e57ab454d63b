"""Choose the sampler's coordinates: first from counts of fish, then from the draws of short runs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.model.coordinates import Coordinates, warp
from apps.survival.engine.bayes.model.unknowns import Unknowns
from apps.survival.engine.design.model import Model

# The gradient of the log density at each of some positions, in the given coordinates.
Gradients = Callable[[Coordinates, np.ndarray], np.ndarray]

STRETCH = 0.8
WIDE_PRIOR = 3.0  # on the logit scale: a narrower prior leaves no plateau
MOST_INFLATION = 2.0  # of a warped parameter's variance by the others: a warp would bend a sharper ridge
INFORMATION_GRID = np.geomspace(0.02, 5000, 32)
NEGLIGIBLE_SHEAR = 0.2
GRADIENTS_TO_SPEND = 2500
STEP = 1e-5  # of a finite difference, in standard deviations


def first_coordinates(model: Model, unknowns: Unknowns, gradients: Gradients) -> Coordinates:
    logits, weights = _rough_logits(model)
    fixed, random = model.rows.matrix[:, : model.fixed_size], model.rows.matrix[:, model.fixed_size :]
    design, targets = fixed @ sparse.csr_array(unknowns.matrix), logits - fixed @ unknowns.offset
    means, spreads = np.array([prior.moments() for prior in unknowns.priors]).reshape(-1, 2).T
    precision = (design.T @ (design * weights[:, None])).toarray() * np.outer(spreads, spreads) + np.eye(
        len(means)
    )
    covariance = np.linalg.inv(precision)
    parameters = spreads * (covariance @ (spreads * (design.T @ (weights * targets)) + means / spreads))
    is_lone = np.diag(covariance) * np.diag(precision) < MOST_INFLATION

    weighted = sparse.csr_array((random * (weights + 1e-6)[:, None]).T)
    information = np.maximum((weighted * random.T).sum(axis=1), 1e-9)  # an effect may enter no sampled row
    projection = sparse.diags_array(1 / information) @ weighted
    stretch = np.array([STRETCH * model.spreads[0][index].part.spread for index in unknowns.sd_of_effect])
    coordinates = Coordinates(
        parameter_stretch=STRETCH * ((spreads > WIDE_PRIOR) & is_lone),
        anchors=sparse.csr_array(projection @ design),
        anchor_offset=projection @ (fixed @ unknowns.offset),
        stretch=stretch,
        information=information,
        peak=warp(projection @ logits, stretch),
        centre=np.zeros(unknowns.size),
        scale=np.ones(unknowns.size),
        shear=sparse.csr_array((unknowns.size, unknowns.size)),
    )
    sds = [_typical_sd(prior.family, *prior.arguments) for prior in unknowns.sd_priors]
    point = coordinates.points_of(unknowns, np.concatenate([parameters, sds, 0 * stretch])[None])
    point[0, unknowns.size - len(stretch) :] = 0
    scales = np.concatenate([np.minimum(spreads, WIDE_PRIOR), np.ones(unknowns.size - len(spreads))])
    return _whitened(coordinates, point, point[0], scales, 1.0, gradients)


def recentred(coordinates: Coordinates, unknowns: Unknowns, draws: np.ndarray) -> Coordinates:
    """Give each effect the information and peak under which its draws are likeliest."""
    warped, anchors, precision = coordinates.warped_effects(unknowns, draws)
    best = np.full(len(coordinates.peak), -np.inf)
    information, peak = coordinates.information.copy(), coordinates.peak.copy()
    for each in INFORMATION_GRID[:, None] * (coordinates.stretch / STRETCH) ** 2:
        total = precision + each
        share = each / total
        rest = warped - anchors * (1 - share)
        own_peak = rest.sum(axis=0) / share.sum(axis=0)
        score = (np.log(total) - (rest - share * own_peak) ** 2 * total).sum(axis=0)
        better = score > best
        best[better], information[better], peak[better] = score[better], each[better], own_peak[better]
    return replace(coordinates, information=information, peak=peak)


def rewhitened(
    coordinates: Coordinates, unknowns: Unknowns, draws: np.ndarray, gradients: Gradients
) -> Coordinates:
    points = coordinates.points_of(unknowns, draws)
    chosen = np.linspace(0, len(points) - 1, min(max(GRADIENTS_TO_SPEND // unknowns.size, 3), 30)).astype(int)
    return _whitened(
        coordinates, points[chosen], np.median(points, axis=0), points.std(axis=0) + 1e-12, 0.3, gradients
    )


def _whitened(
    coordinates: Coordinates,
    points: np.ndarray,
    centre: np.ndarray,
    scales: np.ndarray,
    floor: float,
    gradients: Gradients,
) -> Coordinates:
    """By the mean curvature at the points. In units of `scales`, none is taken to be below `floor`."""
    size = len(centre)
    plain = replace(coordinates, centre=centre, scale=scales, shear=sparse.csr_array((size, size)))
    curvature = np.zeros((size, size))
    for position in (points - centre) / scales:
        slopes = gradients(plain, position + np.vstack([np.zeros(size), STEP * np.eye(size)]))
        curvature += np.nan_to_num(slopes[0] - slopes[1:]) / (STEP * len(points))
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    values = np.clip(values, floor, 1e12)
    # Factored from the end, so that effects follow the parameters, and those of different cohorts stay apart.
    factor = np.linalg.cholesky(((vectors * values) @ vectors.T)[::-1, ::-1]).T[::-1, ::-1]
    matters = np.abs(factor) * np.sqrt(vectors**2 @ (1 / values)) > NEGLIGIBLE_SHEAR
    scale = scales / np.diag(factor)
    return replace(
        plain, scale=scale, shear=sparse.csr_array(-np.tril(factor * matters, -1) * scale[:, None] / scales)
    )


def _rough_logits(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Each row's logit and its weight, as if it were a count of the fish known to have got that far."""
    steps, rows = model.steps, model.rows
    entered = steps.known_alive | steps.lost
    outcomes = {"survival": (entered, steps.known_alive), "detection": (steps.at_line, steps.heard)}
    if steps.forked:
        at_fork = steps.traced.passed[steps.fish, steps.river.starts[steps.reach]] & ~steps.lost
        outcomes["route"] = at_fork, steps.known_alive
    trials, successes = np.zeros((2, len(rows.fixed)))
    for component, (tried, succeeded) in outcomes.items():
        row, tried = model.row_of_step[component], tried & steps.used[component]
        succeeded = succeeded & tried
        trials += np.bincount(row[tried], steps.freq[tried], len(trials))
        successes += np.bincount(row[succeeded], steps.freq[succeeded], len(trials))
    log_share = np.log((successes + 1.5) / (trials + 2)) / rows.km
    logits = log_share - np.log(-np.expm1(log_share))
    return logits, 0.1 * trials / np.maximum(1, np.abs(logits) / 4) ** 2


def _typical_sd(family: str, first: float, second: float = 0) -> float:
    if family == "uniform":
        return first + min(0.5, (second - first) / 2)
    return 0.5 * min(1, first if family == "halfnormal" else 1 / first)
