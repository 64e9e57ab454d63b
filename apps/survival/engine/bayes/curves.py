"""Survival, detection and routes against each continuous covariate of the fish, the others held at `at`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from apps.survival.engine.bayes.posterior import Posterior
from apps.survival.engine.cells import Along
from apps.survival.engine.plan import Plan
from apps.survival.engine.quantities import Quantity
from apps.survival.engine.rank import Footing
from apps.survival.engine.summaries import quantiles

POINTS = 25
MOST_CURVES = 120  # for one covariate and component
DRAWS = 1000
AT_ONCE = 20  # curves


def curves(posterior: Posterior) -> list[dict[str, Any]]:
    """As ml/curves.py gives them: a median and a 95% interval at each point."""
    model = posterior.plan.model
    return [
        curve
        for component, names in model.fish_variables.items()
        for name in names
        if isinstance(model.at.get(name), float)
        for curve in _along(posterior.plan, component, name, posterior.thinned(DRAWS))
    ]


def _along(plan: Plan, component: str, name: str, draws: np.ndarray) -> Iterator[dict[str, Any]]:
    measured = plan.model.variables.fish(name).values
    x = np.linspace(np.nanmin(measured), np.nanmax(measured), POINTS)
    shown = _moved_by(plan, component, name)[:MOST_CURVES]
    for some in (shown[start : start + AT_ONCE] for start in range(0, len(shown), AT_ONCE)):
        along = plan.cells.along([each.cells[0] for each in some], name, x)
        ordered = np.sort(np.exp(along.links.logs(along.matrix @ draws)[along.own]))
        numbers = quantiles(ordered, np.array([0.5, 0.025, 0.975])).round(6).reshape(len(some), POINTS, -1)
        unknown = (along.lacking | _rests_on_prior(plan, along)).reshape(-1, POINTS)
        for each, own, lacks in zip(some, numbers, unknown, strict=True):
            if not lacks.any() and np.ptp(own[:, 0]):
                estimate, lower, upper = own.T.tolist()
                heading = {"variable": name, **each.heading(), "label": each.label()}
                yield {**heading, "x": x.tolist(), "estimate": estimate, "lower": lower, "upper": upper}


def _rests_on_prior(plan: Plan, along: Along) -> np.ndarray:
    """Points that a slope moves which the data cannot tell, though they may tell the value at `at`."""
    firsts = np.arange(along.matrix.shape[0]) // POINTS * POINTS
    untold = [
        each.index for each in plan.coefficients if each.footing == Footing.NOT_ESTIMABLE and not each.is_sd
    ]
    moved = abs(along.matrix - along.matrix[firsts])[:, untold].sum(axis=1) > 0
    forks = along.links.fork
    return (moved | np.isin(forks, forks[moved & (forks >= 0)]))[along.own]


def _moved_by(plan: Plan, component: str, name: str) -> list[Quantity]:
    """Of reaches or lines that share a value, the first stands for all."""
    cells, distinct = plan.cells, dict[object, Quantity]()
    design, matrix = plan.model.designs[component], cells.rows.matrix
    reaches = {
        reach
        for part in design.parts
        if name in part.coded.term.variables()
        for reach in design.frame.reach[design.masks[part.block]].tolist()
    }
    for each in plan.quantities:
        cell = each.cells[0]
        is_cell = each.kind == component and len(each.cells) == 1 and cell < len(cells.all)
        if not is_cell or each.predictive or each.status not in ("estimated", "borrowed"):
            continue
        if component != "survival" or cells.all[cell].reach in reaches:
            entries = slice(*matrix.indptr[cell : cell + 2])
            row = (matrix.indices[entries].tobytes(), matrix.data[entries].tobytes())
            distinct.setdefault((row, cells.km[cell], cells.links.fork[cell], *each.by.items()), each)
    return list(distinct.values())
