"""One model at its maximum likelihood: the observed information there, and AICc, QAICc and BIC."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.plan import Plan, plan_of
from apps.survival.engine.estimands.result import Progress, releases, travel_progress
from apps.survival.engine.likelihood.passage.passages import timed_model
from apps.survival.engine.ml.groups import groups_of
from apps.survival.engine.ml.optimiser import STARTS, Maximum, Surface
from apps.survival.engine.ml.parameter_count import count_parameters
from apps.survival.engine.spec.ml_options import MlOptions

SAME_MAXIMUM = 0.002  # of -2lnL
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
    maximum: Maximum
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
    batch_sd: float | None = None  # of release batches, where `root` has further columns for their spread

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

    def widening(self, direction: np.ndarray) -> float:
        """The factor by which the spread of batches raises a variance along this direction."""
        squares = (direction @ self.root) ** 2
        within = squares[: len(self.root) - self.flat.shape[1]].sum()
        return float(squares.sum() / within) if within else 1.0

    @property
    def aicc(self) -> float | None:
        return self.qaicc(1.0)

    def qaicc(self, c_hat: float) -> float | None:
        """AICc at a c-hat of 1. None where there are too few releases for so many parameters."""
        count = self.parameters + (self.options.c_hat_parameter and c_hat > 1)
        spare = self.aicc_n - count - 1
        return (
            self.maximum.neg2lnl / c_hat + 2 * count + 2 * count * (count + 1) / spare if spare > 0 else None
        )

    @property
    def bic(self) -> float:
        return self.maximum.neg2lnl + self.parameters * math.log(self.aicc_n)


def fit_model(data: FitData, spec: Any, progress: Progress = lambda *_: None) -> Fitted:
    """`spec` is of one model, as the user wrote it."""
    plan = plan_of(timed_model(data, spec, travel_progress(progress)))
    model, surface = plan.model, Surface(plan.model)
    seed = model.spec.sampling.seed
    aicc_n, starts = releases(model), STARTS
    if surface.is_cheap:
        is_sparse = any(model.fish_variables.values()) and aicc_n < SPARSE * model.size
        starts = STARTS + MORE_STARTS if model.data.states else 2 * STARTS
        starts = SPARSE_STARTS if is_sparse else starts
    maxima = surface.maxima(seed, starts)
    if starts < STARTS + MORE_STARTS and maxima[-1].neg2lnl > maxima[0].neg2lnl + SAME_MAXIMUM:
        maxima = surface.maxima(seed, STARTS + MORE_STARTS)
    maximum = _polished(surface, maxima[0])
    gradient = float(np.abs(surface.value_and_gradient(maximum.point)[1]).max(initial=0))
    values, vectors = np.linalg.eigh(surface.information(maximum.point))
    least = _least_curvature(values)
    stated = model.spec.ml.parameters if model.spec.ml else None
    return Fitted(
        plan,
        surface,
        maximum,
        root=vectors[:, values > least] / np.sqrt(values[values > least]),
        flat=vectors[:, values <= least],
        gradient=gradient,
        converged=bool(gradient < SMALL_GRADIENT and (values > -1000 * least).all()),
        starts=len(maxima),
        starts_agreeing=sum(each.neg2lnl < maximum.neg2lnl + SAME_MAXIMUM for each in maxima),
        parameters=count_parameters(surface) if stated is None else stated,
        aicc_n=aicc_n,
    )


def _least_curvature(values: np.ndarray) -> float:
    return max(FLAT, ROUNDING * values.max(initial=0))


def _polished(surface: Surface, maximum: Maximum) -> Maximum:
    """Go on from the true Hessian, so that what is bound for a boundary gets there."""
    point, value = maximum.point.copy(), -maximum.neg2lnl / 2
    for _ in range(POLISHES):
        values, vectors = np.linalg.eigh(surface.information(point))
        least, before = _least_curvature(values), value
        inverse = np.ascontiguousarray(vectors / (np.abs(values) + least / 100) @ vectors.T)
        value = surface.maximise(point, inverse)
        if value - before < FLAT / 100:
            break
    # A ridge is level only at the very maximum, which Newton's step finds where values no longer differ.
    firm = values > 1000 * least
    step = vectors[:, firm] @ (surface.value_and_gradient(point)[1] @ vectors[:, firm] / values[firm])
    if surface.value_and_gradient(point + step)[0] > value - 1e-9:
        point += step
    return Maximum(point, surface.basis @ point, max(-2 * value, 0.0), maximum.near)
