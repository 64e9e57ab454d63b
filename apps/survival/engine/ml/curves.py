"""Curves against covariates at the maximum, with limits by the delta method."""

import numpy as np

from apps.survival.engine.derived.curves import list_curves
from apps.survival.engine.estimands.cells import Along
from apps.survival.engine.estimands.result_types import Curve
from apps.survival.engine.ml.delta_method import Delta
from apps.survival.engine.ml.fitted import Fitted


def curves(fitted: Fitted, c_hat: float = 1.0) -> list[Curve]:
    maximum = fitted.maximum.coefficients

    def summarise(along: Along) -> tuple[np.ndarray, np.ndarray]:
        logs, gradients = (
            along.links.logs(along.matrix @ maximum),
            along.links.gradients(along.matrix, maximum),
        )
        delta = Delta(fitted, logs[along.own], gradients[along.own], c_hat)
        numbers = np.delete(delta.numbers(np.ones(len(along.own))), 1, axis=1)  # the standard error
        return numbers, delta.at_boundary | delta.is_level

    return list_curves(fitted.plan, summarise)
