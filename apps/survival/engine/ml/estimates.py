"""Estimates at the maximum, with errors by the delta method."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from apps.survival.engine.estimands.effects import CONFOUNDED, Coefficient, OddsRatio
from apps.survival.engine.estimands.status.rank import Estimability
from apps.survival.engine.estimands.summaries import NO_NUMBERS
from apps.survival.engine.estimands.sums import membership
from apps.survival.engine.ml.curves import curves
from apps.survival.engine.ml.delta_method import LEVEL, Delta, short
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.profile_likelihood import Profiler, Z
from apps.survival.engine.ml.silent_lines import with_silent_ends
from apps.survival.engine.spec.ml_options import PROFILE

__all__ = ["coefficients", "curves", "estimates", "odds_ratios", "values"]

Row = dict[str, Any]

NOT_ESTIMABLE, BORROWED, BOUNDARY = (
    Estimability.NOT_ESTIMABLE.status,
    Estimability.BORROWED.status,
    "boundary",
)
UNBOUNDED = "It has no finite value, because a probability that it enters is estimated at 0 or 1."
LEANS = 1e-4  # the share of a contrast that may lie along flat directions, from rounding
# The largest standard error of a logit that keeps MARK's interval. One miss among many fish gives about 1.
# A survival's is less, since the fish known to have arrived put a floor under it that the logit ignores.
WIDEST_ERROR, WIDEST_OF_SURVIVAL = 1.1, 0.85
MUCH_DOUBT = 0.4  # of a standard error. Doubt about passage times is lopsided, and the logit is not.


def values(fitted: Fitted, coefficients: np.ndarray) -> np.ndarray:
    """Every quantity of the plan, estimable or not; by columns, if the coefficients have columns."""
    cells, quantities = fitted.plan.cells, fitted.plan.quantities
    own = cells.products([each.value for each in quantities])
    logs = own.logs(cells.rows.matrix[own.cells] @ coefficients)
    return np.exp(logs.T * [each.power for each in quantities]).T


def estimates(fitted: Fitted, c_hat: float = 1.0) -> list[Row]:
    """A row for each of the plan's quantities."""
    cells, maximum = fitted.plan.cells, fitted.maximum.coefficients
    quantities = with_silent_ends(fitted.model, fitted.plan.quantities)
    logs, gradients = (
        cells.links.logs(cells.rows.matrix @ maximum),
        cells.links.gradients(cells.rows.matrix, maximum),
    )
    members = membership([each.inputs for each in quantities], len(cells.all))
    own = cells.products([each.value for each in quantities])
    matrix = cells.rows.matrix[own.cells]
    delta = Delta(fitted, own.logs(matrix @ maximum), own.gradients(matrix, maximum), c_hat)
    is_known = np.zeros(len(cells.all), bool)  # the others may lie anywhere along a ridge
    singles = [
        each.cells[0]
        for each in quantities
        if len(each.cells) == 1 and each.status in ("estimated", BORROWED)
    ]
    is_known[[cell for cell in singles if cell < len(cells.all)]] = True
    holds_boundary = members @ (Delta(fitted, logs, gradients, c_hat).at_boundary & is_known) > 0
    has_floor = [not fitted.model.data.states and "survival" in each.kind for each in quantities]
    needs_profile = holds_boundary | delta.nears_boundary(
        np.where(has_floor, WIDEST_OF_SURVIVAL, WIDEST_ERROR)
    )
    needs_profile |= delta.from_doubts > MUCH_DOUBT
    numbers = delta.numbers(np.array([each.power for each in quantities]))
    profiler, pending = Profiler(fitted, c_hat), members @ cells.pending() > 0

    rows = []
    for index, each in enumerate(quantities):
        row: Row = {"id": index, **each.heading(), **NO_NUMBERS, "status": each.status}
        estimate, se, lower, upper = numbers[index]
        if each.status == "fixed":
            row |= _numbers(estimate, 0.0, estimate, estimate)
        elif (
            each.status == NOT_ESTIMABLE
            or delta.is_level[index]
            or (delta.at_boundary[index] and profiler.limits(each.value) == (-np.inf, 0))
        ):
            row |= {"status": NOT_ESTIMABLE, **(each.why.written() or LEVEL.written())}
        else:
            interval = fitted.options.intervals
            if delta.at_boundary[index] and each.status != BORROWED:
                row["status"] = BOUNDARY
            if delta.at_boundary[index] or needs_profile[index] or interval == PROFILE:
                interval, (lower, upper) = PROFILE, np.exp(np.array(profiler.limits(each.value)) * each.power)
            row |= _numbers(estimate, se, min(lower, estimate), max(upper, estimate))
            row |= each.why.written()
            row |= {"interval": interval} | ({"provisional": True} if pending[index] else {})
        rows.append(row | each.extra)
    return rows


def coefficients(fitted: Fitted, c_hat: float = 1.0) -> list[Row]:
    """On the logit scale, in the covariates' own units."""
    listed = fitted.plan.coefficients
    return _effects(fitted, listed, np.eye(fitted.model.size)[[each.index for each in listed]], c_hat)


def odds_ratios(fitted: Fitted, c_hat: float = 1.0) -> list[Row]:
    listed = fitted.plan.odds_ratios
    contrasts = np.reshape([each.contrast.toarray() for each in listed], (len(listed), fitted.model.size))
    rows = _effects(fitted, listed, contrasts, c_hat)
    for row in rows:
        if row["estimate"] is not None:
            ratio, lower, upper = np.exp(np.clip([row["estimate"], row["lower"], row["upper"]], -80, 80))
            row |= _numbers(ratio, ratio * row["se"], lower, upper)
    return rows


def _effects(
    fitted: Fitted, effects: Sequence[Coefficient | OddsRatio], contrasts: np.ndarray, c_hat: float
) -> list[Row]:
    directions = contrasts @ fitted.surface.basis
    errors = np.linalg.norm(directions @ fitted.root, axis=1) * np.sqrt(c_hat)
    leans = np.linalg.norm(directions @ fitted.flat, axis=1) > LEANS * np.linalg.norm(directions, axis=1)
    rows = []
    for index, (each, value) in enumerate(zip(effects, directions @ fitted.maximum.point, strict=True)):
        row: Row = {**each.heading, **NO_NUMBERS, "status": each.estimability.status}
        if each.estimability == Estimability.NOT_ESTIMABLE or not directions[index].any():
            row |= {"status": NOT_ESTIMABLE, "reason": CONFOUNDED}
        elif leans[index]:
            row |= {"status": BOUNDARY, "reason": UNBOUNDED}
        else:
            row |= _numbers(value, errors[index], value - Z * errors[index], value + Z * errors[index])
        rows.append(row)
    return rows


def _numbers(*numbers: float) -> Row:
    return dict(zip(("estimate", "se", "lower", "upper"), map(short, numbers), strict=True))
