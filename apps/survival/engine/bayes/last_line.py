"""Sample the product of survival and detection at a last line, where only the product is known.

With many fish the two lie on a thin, curved ridge, on which chains diverge. Holding detection at 1 leaves the
product in the place of survival. Neither factor is reported, and so many fish leave the prior no say.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.model.unknowns import Unknowns, unknowns_of
from apps.survival.engine.design.matrices import scale_rows
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.plan import Plan

MANY_FISH = 1000  # heard there, of each kind
CERTAIN = 50.0  # a logit


def as_sampled(plan: Plan) -> tuple[Model, Unknowns]:
    """The model whose likelihood is sampled, and unknowns whose draws agree with it."""
    model, unknowns = plan.model, unknowns_of(plan.model)
    held, fixed = np.zeros(len(model.rows.fixed), bool), model.rows.matrix[:, : model.fixed_size]
    for line in np.unique(model.steps.line):
        if (rows := _rows_on_a_ridge(plan, line)).any():
            direction = np.linalg.lstsq(fixed.toarray(), rows * 1.0)[0]
            if np.allclose(fixed @ direction, rows, atol=1e-9):
                held, unknowns = held | rows, replace(unknowns, offset=unknowns.offset + CERTAIN * direction)
    if held.any():
        model, matrix = copy(model), sparse.csr_array(scale_rows(model.rows.matrix, 1.0 * ~held))
        model.rows = replace(model.rows, fixed=np.where(held, 1, model.rows.fixed), matrix=matrix)
    return model, unknowns


def _rows_on_a_ridge(plan: Plan, line: int) -> np.ndarray:
    """The line's rows, if every survival that leads there can stand for its product with one of them."""
    model, steps, none = plan.model, plan.model.steps, np.zeros(len(plan.model.rows.fixed), bool)
    own = (steps.line == line) & steps.listening
    if (
        steps.data.states
        or steps.freq[own & steps.heard].sum() < MANY_FISH
        or steps.below(steps.listening)[own].any()
    ):
        return none
    survival, detection = (model.row_of_step[name] for name in ("survival", "detection"))
    leading, pairs = np.unique(survival[own]), np.unique([survival[own], detection[own]], axis=1)
    name = steps.data.lines[line]
    entries = abs(model.rows.matrix).sign()
    has_own_column = entries[leading][:, entries.sum(axis=0) == 1].sum(axis=1) > 0
    is_ridge = (
        all(
            each.status == "not_estimable"
            for each in plan.quantities
            if (each.kind, each.end) == ("detection", name)
        )
        and pairs.shape[1] == len(leading)
        and has_own_column.all()
        and not np.isin(survival[~own], leading).any()
        and np.bincount(survival[own], (steps.freq * steps.heard)[own])[leading].min() >= MANY_FISH
    )
    return np.isin(np.arange(len(none)), detection[own]) if is_ridge else none
