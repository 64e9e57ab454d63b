"""Withhold what rests on a run of which too little could be heard. The rest would be the model's guess."""

from collections.abc import Sequence

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.cells import Cell
from apps.survival.engine.estimands.quantities import Cause, Reason

LEAST_AUDIBLE = 0.25


def unheard_cells(model: Model, cells: Sequence[Cell]) -> np.ndarray:
    if not model.exposure:
        return np.zeros(len(cells), bool)
    audible = _audible(model)
    return np.array([_mean(model, audible, cell) < LEAST_AUDIBLE for cell in cells])


def too_little_heard(model: Model, cell: Cell) -> Reason:
    line, share = model.data.reaches[cell.reach].end, _mean(model, _audible(model), cell)
    return Reason(
        Cause.RUN_NOT_HEARD,
        f"Too little of the run was heard to tell: at most about {share:.0%} of these fish "
        f"reach {line}, or a line below it, while it listens and their tags work. The minimum "
        "survival still holds.",
    )


def _audible(model: Model) -> np.ndarray:
    """For each step, at the best of its line and those below; NaN where none of them listens."""
    steps, river = model.steps, model.data.river
    if model.exposure is None or model.exposure.audible is None:
        return np.ones(len(steps))
    best = np.where(steps.by_place(steps.listening, False), model.exposure.audible, np.nan)
    for reach in reversed(river.downstream):
        best[:, river.starts[reach]] = np.fmax(best[:, river.starts[reach]], best[:, river.ends[reach]])
    return best[steps.fish, river.ends[steps.reach]]


def _mean(model: Model, audible: np.ndarray, cell: Cell) -> float:
    own = cell.steps[np.isfinite(audible[cell.steps])]
    return float(np.average(audible[own], weights=model.steps.freq[own])) if len(own) else 1.0
