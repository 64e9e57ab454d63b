"""A normal approximation to the model with every term in. It steers the chains, and sets no target."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.model.inputs import Inputs, model_inputs
from apps.survival.engine.bayes.model.unknowns import Unknowns
from apps.survival.engine.bayes.native.entry_points import density_at
from apps.survival.engine.bayes.native.nuts import Chains, Settings
from apps.survival.engine.bayes.sampling import PILOT_CHAINS, Progress, Sampler
from apps.survival.engine.bayes.tuning import STEP
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.spec.priors import Prior

# The marked coefficients' prior in the compiled density, which the chains take off again. It is below
# tuning.WIDE_PRIOR, so they are not warped, and a point holds them as they are.
WORKING_SD = 1.8
WORKING_PRIOR = Prior("normal", (0.0, WORKING_SD))

TUNE, DRAWS = 40, 100
GRADIENTS_TO_SPEND = 5000
LEAST_CURVATURE = 0.02  # over a posterior variance


@dataclass(frozen=True)
class Approximation:
    """point = origin + slopes @ follow + rest @ whiten, where `slopes` are the marked coefficients.

    `rest` is about standard normal whatever the slopes are, and their log likelihood is about
    slopes @ pull - slopes @ precision @ slopes / 2.
    """

    inputs: Inputs  # of the compiled density, whose position is the point
    origin: np.ndarray
    follow: np.ndarray
    whiten: np.ndarray
    precision: np.ndarray
    pull: np.ndarray


def approximate(plan: Plan, unknowns: Unknowns, count: int, progress: Progress) -> Approximation:
    """The first `count` unknowns are the marked coefficients."""
    sampler, size = Sampler(plan, progress), unknowns.size
    sampler.unknowns = unknowns
    coordinates = sampler.tune()
    settings = Settings(PILOT_CHAINS, TUNE, DRAWS, sampler.settings.seed + 3, target_accept=0.8, max_depth=4)
    with Chains(model_inputs(sampler.likelihood, unknowns, coordinates), size, settings) as chains:
        draws = np.concatenate(chains.first(DRAWS, lambda _: progress(0, "")).unknowns)
    points = coordinates.points_of(unknowns, draws)
    plain = replace(
        coordinates, centre=np.zeros(size), scale=np.ones(size), shear=sparse.csr_array((size, size))
    )
    inputs = model_inputs(sampler.likelihood, unknowns, plain)

    curvature = _mean_curvature(inputs, points)
    # The mean gradient is zero but for the draws' error, so a Newton step takes most of that away.
    mean = points.mean(axis=0) + np.linalg.solve(
        curvature, np.nan_to_num(density_at(inputs, points)[1]).mean(axis=0)
    )
    across, others = curvature[count:, :count], curvature[count:, count:]
    follow = np.hstack([np.eye(count), -np.linalg.solve(others, across).T])
    whiten = np.hstack([np.zeros((size - count, count)), np.linalg.inv(np.linalg.cholesky(others))])
    values, vectors = np.linalg.eigh(follow @ curvature @ follow.T)
    values = np.maximum(values - WORKING_SD**-2, 0)
    precision = (vectors * values) @ vectors.T
    pull = precision @ mean[:count] + mean[:count] / WORKING_SD**2
    return Approximation(inputs, mean - mean[:count] @ follow, follow, whiten, precision, pull)


def _mean_curvature(inputs: Inputs, points: np.ndarray) -> np.ndarray:
    size, scales = points.shape[1], points.std(axis=0) + 1e-12
    chosen = np.linspace(0, len(points) - 1, np.clip(GRADIENTS_TO_SPEND // size, 4, 100)).astype(int)
    steps = np.vstack([np.zeros(size), STEP * np.diag(scales)])
    curvature = np.zeros((size, size))
    for point in points[chosen]:
        gradients = density_at(inputs, point + steps)[1] * scales
        curvature += np.nan_to_num(gradients[0] - gradients[1:]) / (STEP * len(chosen))
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    return (vectors * np.clip(np.abs(values), LEAST_CURVATURE, 1e12)) @ vectors.T / np.outer(scales, scales)
