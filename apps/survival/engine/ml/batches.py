"""Widen a fit's errors where its release batches differ in survival, with no parameter for any batch.

The batches are a sample of the season's days. Each one's effect on all its survival logits moves the maximum
by the inverse information times their cross information, and those moves add to the covariance.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from apps.survival.engine.checks.groups import batches_differ, compare
from apps.survival.engine.checks.residuals import Estimated, Residuals
from apps.survival.engine.design.batches import BATCH
from apps.survival.engine.ml.fitted import Fitted

FEWEST_DF = 2  # with fewer, Student's t would leave no interval worth having


def residuals_of(fitted: Fitted) -> Residuals:
    model, coefficients = fitted.model, fitted.maximum.coefficients
    logs = model.rows.logs(model.rows.matrix @ coefficients)
    return Residuals(Estimated(model, logs, coefficients, np.zeros(model.size)))


def widened(fitted: Fitted, c_hat: float, residuals: Residuals | None = None) -> Fitted:
    if c_hat > 1 or fitted.model.spec.as_published or not fitted.model.variables.has_several(BATCH):
        return fitted
    residuals = residuals or residuals_of(fitted)
    batches = compare(residuals, (BATCH,), "survival")
    if not (spread := batches_differ(residuals.scores(batches.weights, batches.sizes))):
        return fitted
    crossed = fitted.surface.basis.T @ residuals.cross_information(batches.weights)
    moves = fitted.root @ (fitted.root.T @ crossed)
    # Intervals use the normal's quantile, and the spread is known only to a few degrees of freedom.
    sd, allowance = spread.variance**0.5, stdtrit(max(spread.df, FEWEST_DF), 0.975) / ndtri(0.975)
    return replace(fitted, root=np.hstack([fitted.root, moves * sd * allowance]), batch_sd=sd)


def batch_warnings(fitted: Fitted) -> list[str]:
    if not fitted.batch_sd:
        return []
    return [
        f"Release batches differ in survival (a standard deviation of {fitted.batch_sd:.2f} on the logit "
        "scale), so errors and intervals are widened to hold the mean over all days of release. The "
        "estimates do not change. AICc and bootstrapped intervals make no such allowance."
    ]
