"""Curves against covariates from the draws: a median and a 95% interval at each point."""

import numpy as np

from apps.survival.engine.bayes.posterior import Posterior
from apps.survival.engine.derived.curves import POINTS, list_curves
from apps.survival.engine.estimands.cells import Along
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.result_types import Curve
from apps.survival.engine.estimands.status.rank import Estimability
from apps.survival.engine.estimands.summaries import quantiles

DRAWS = 1000
AT_ONCE = 20  # curves


def curves(posterior: Posterior) -> list[Curve]:
    draws = posterior.thinned(DRAWS)

    def summarise(along: Along) -> tuple[np.ndarray, np.ndarray]:
        ordered = np.sort(np.exp(along.links.logs(along.matrix @ draws)[along.own]))
        return quantiles(ordered, np.array([0.5, 0.025, 0.975])), _rests_on_prior(posterior.plan, along)

    return list_curves(posterior.plan, summarise, AT_ONCE)


def _rests_on_prior(plan: Plan, along: Along) -> np.ndarray:
    """Points that a slope moves which the data cannot tell, though they may tell the value at `at`."""
    firsts = np.arange(along.matrix.shape[0]) // POINTS * POINTS
    untold = [
        each.index
        for each in plan.coefficients
        if each.estimability == Estimability.NOT_ESTIMABLE and not each.is_sd
    ]
    moved = abs(along.matrix - along.matrix[firsts])[:, untold].sum(axis=1) > 0
    forks = along.links.fork
    return (moved | np.isin(forks, forks[moved & (forks >= 0)]))[along.own]
