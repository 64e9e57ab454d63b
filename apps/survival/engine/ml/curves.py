"""Survival, detection and routes against each continuous covariate of the fish, the others held at `at`."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from apps.survival.engine.ml.delta import Delta
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.quantities import Quantity

POINTS = 25
MOST_CURVES = 120  # for one covariate and component


def curves(fitted: Fitted, c_hat: float = 1.0) -> list[dict[str, Any]]:
    """One for each estimable reach or line, and kind of fish, that the covariate moves."""
    model = fitted.model
    return [
        curve
        for component, names in model.fish_variables.items()
        for name in names
        if isinstance(model.at.get(name), float)
        for curve in _along(fitted, component, name, c_hat)
    ]


def _along(fitted: Fitted, component: str, name: str, c_hat: float) -> Iterator[dict[str, Any]]:
    model, cells = fitted.model, fitted.plan.cells
    shown = _moved_by(fitted, component, name)[:MOST_CURVES]
    if not shown:
        return
    chosen, measured = [each.cells[0] for each in shown], model.variables.fish(name).values
    x = np.linspace(np.nanmin(measured), np.nanmax(measured), POINTS)
    along, top = cells.along(chosen, name, x), fitted.top.coefficients
    logs, gradients = along.links.logs(along.matrix @ top), along.links.gradients(along.matrix, top)
    delta = Delta(fitted, logs[along.own], gradients[along.own], c_hat)
    numbers = np.round(delta.numbers(np.ones(len(along.own))), 6).reshape(len(shown), POINTS, -1)
    unknown = (delta.at_boundary | delta.is_level | along.lacking).reshape(-1, POINTS)
    for each, own, lacks in zip(shown, numbers, unknown, strict=True):
        if not lacks.any() and np.ptp(own[:, 0]):
            estimate, _, lower, upper = own.T.tolist()
            heading = {"variable": name, **each.heading(), "label": each.label()}
            yield {**heading, "x": x.tolist(), "estimate": estimate, "lower": lower, "upper": upper}


def _moved_by(fitted: Fitted, component: str, name: str) -> list[Quantity]:
    """Of reaches or lines that share a value, the first stands for all."""
    cells, distinct = fitted.plan.cells, dict[object, Quantity]()
    matrix, is_used = cells.rows.matrix, np.zeros(len(cells.all), bool)
    design = fitted.model.designs[component]
    for part in design.parts:
        if name in part.coded.term.variables():
            reaches = design.frame.reach[design.masks[part.block]]
            is_used |= np.isin([cell.reach for cell in cells.all], reaches) | (component != "survival")
    rows = [(matrix.indices[a:b].tobytes(), matrix.data[a:b].tobytes()) for a, b in pairwise(matrix.indptr)]
    for each in fitted.plan.quantities:
        cell = each.cells[0]
        is_cell = each.kind == component and len(each.cells) == 1 and cell < len(cells.all)
        if is_cell and each.status == "estimated" and is_used[cell]:
            fork = cells.links.fork[cell]
            distinct.setdefault((rows[cell], cells.km[cell], fork, tuple(each.by.items())), each)
    return list(distinct.values())
