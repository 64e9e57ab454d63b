"""Survival, detection and routes against each continuous covariate of the fish, the others held at `at`."""

from collections.abc import Callable
from typing import cast

import numpy as np

from apps.survival.engine.estimands.cells import Along
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.quantities import Quantity
from apps.survival.engine.estimands.result_types import Curve

POINTS = 25
MOST_CURVES = 120  # for one covariate and component

# For each point: its estimate and its limits; and whether the method has no number for it.
Method = Callable[[Along], tuple[np.ndarray, np.ndarray]]


def list_curves(plan: Plan, method: Method, at_once: int = MOST_CURVES) -> list[Curve]:
    """One for each estimable reach, line or route, and kind of fish, that a covariate moves."""
    model, found = plan.model, []
    for component, names in model.fish_variables.items():
        for name in (each for each in names if isinstance(model.at.get(each), float)):
            shown = _moved_by(plan, component, name)[:MOST_CURVES]
            for start in range(0, len(shown), at_once):
                found += _curves(plan, shown[start : start + at_once], name, method)
    return found


def _curves(plan: Plan, shown: list[Quantity], name: str, method: Method) -> list[Curve]:
    measured = plan.model.measured(name)[0]
    x = np.linspace(measured.min(), measured.max(), POINTS)
    along = plan.cells.along([each.cells[0] for each in shown], name, x)
    numbers, unknown = method(along)
    lacks = (unknown | along.lacking).reshape(-1, POINTS).any(axis=1)
    rows = [
        {"variable": name, **each.heading(), "label": each.label(), "x": x.tolist()}
        | dict(zip(("estimate", "lower", "upper"), own.T.tolist(), strict=True))
        for each, own, lacking in zip(shown, numbers.round(6).reshape(-1, POINTS, 3), lacks, strict=True)
        if not lacking and np.ptp(own[:, 0])
    ]
    return cast(list[Curve], rows)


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
