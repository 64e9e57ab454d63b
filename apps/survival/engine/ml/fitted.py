"""One model at its maximum: the top, the curvature there, and the numbers that compare models."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.plan import Plan, plan_of
from apps.survival.engine.estimands.result import releases
from apps.survival.engine.likelihood.possible import possible_model
from apps.survival.engine.ml.groups import groups_of
from apps.survival.engine.ml.optimiser import STARTS, Surface, Top
from apps.survival.engine.ml.parameter_count import count_parameters
from apps.survival.engine.spec.ml_options import MlOptions

SAME_TOP = 0.002  # of -2lnL
MORE_STARTS = 24  # once the first have disagreed
SPARSE, SPARSE_STARTS = 25, 100  # with fewer releases to a coefficient, a narrow peak can be the highest
SMALL_GRADIENT = 1e-3
FLAT = 1e-6  # a curvature that leaves a logit a standard error of 1,000
ROUNDING = 1e-9  # of the largest curvature
POLISHES = 4


@dataclass(frozen=True)
class Fitted:
    plan: Plan
    surface: Surface
    top: Top
    # In the surface's coordinates: `root @ root.T` inverts the information, but for the `flat` directions.
    # Those are ridges, along which coefficients are confounded, and the ways to a boundary.
    root: np.ndarray
    flat: np.ndarray
    gradient: float
    converged: bool
    starts: int
    starts_agreeing: int
    parameters: int
    aicc_n: int

    @property
    def model(self) -> Model:
        return self.plan.model

    @property
    def options(self) -> MlOptions:
        return self.model.spec.ml or MlOptions()

    @cached_property
    def groups(self) -> tuple[str, ...]:
        return groups_of(self.model)

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the coefficients, at a c-hat of 1. It holds only for combinations that can be estimated."""
        root = self.surface.basis @ self.root
        return root @ root.T

    @property
    def aicc(self) -> float | None:
        return self.qaicc(1.0)

    def qaicc(self, c_hat: float) -> float | None:
        """AICc at a c-hat of 1. None where there are too few releases for so many parameters."""
        count = self.parameters + (self.options.c_hat_parameter and c_hat > 1)
        spare = self.aicc_n - count - 1
        return self.top.neg2lnl / c_hat + 2 * count + 2 * count * (count + 1) / spare if spare > 0 else None

    @property
    def bic(self) -> float:
        return self.top.neg2lnl + self.parameters * math.log(self.aicc_n)


def fit_model(data: FitData, spec: Any) -> Fitted:
    """`spec` is of one model, as the user wrote it."""
    plan = plan_of(possible_model(data, spec))
    model, surface = plan.model, Surface(plan.model)
    seed = model.spec.sampling.seed
    aicc_n, starts = releases(model), STARTS
    if surface.is_cheap:
        is_sparse = any(model.fish_variables.values()) and aicc_n < SPARSE * model.size
        starts = SPARSE_STARTS if is_sparse else 2 * STARTS
    tops = surface.tops(seed, starts)
    if starts < STARTS + MORE_STARTS and tops[-1].neg2lnl > tops[0].neg2lnl + SAME_TOP:
        tops = surface.tops(seed, STARTS + MORE_STARTS)
    top = _polished(surface, tops[0])
    gradient = float(np.abs(surface.height_and_slope(top.point)[1]).max(initial=0))
    values, vectors = np.linalg.eigh(surface.information(top.point))
    least = _least_curvature(values)
    stated = model.spec.ml.parameters if model.spec.ml else None
    return Fitted(
        plan,
        surface,
        top,
        root=vectors[:, values > least] / np.sqrt(values[values > least]),
        flat=vectors[:, values <= least],
        gradient=gradient,
        converged=bool(gradient < SMALL_GRADIENT and (values > -1000 * least).all()),
        starts=len(tops),
        starts_agreeing=sum(each.neg2lnl < top.neg2lnl + SAME_TOP for each in tops),
        parameters=count_parameters(surface) if stated is None else stated,
        aicc_n=aicc_n,
    )


def _least_curvature(values: np.ndarray) -> float:
    return max(FLAT, ROUNDING * values.max(initial=0))


def _polished(surface: Surface, top: Top) -> Top:
    """Climb on with the true curvature, so that what is bound for a boundary gets there."""
    point, height = top.point.copy(), -top.neg2lnl / 2
    for _ in range(POLISHES):
        values, vectors = np.linalg.eigh(surface.information(point))
        least, before = _least_curvature(values), height
        inverse = np.ascontiguousarray(vectors / (np.abs(values) + least / 100) @ vectors.T)
        height = surface.climb(point, inverse)
        if height - before < FLAT / 100:
            break
    # A ridge is level only at the very top, which Newton's step finds where heights no longer differ.
    firm = values > 1000 * least
    step = vectors[:, firm] @ (surface.height_and_slope(point)[1] @ vectors[:, firm] / values[firm])
    if surface.height_and_slope(point + step)[0] > height - 1e-9:
        point += step
    return Top(point, surface.basis @ point, max(-2 * height, 0.0), top.near)
