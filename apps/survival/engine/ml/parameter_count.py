"""The number of parameters: the rank of the likelihood, whatever the fish did.

It is taken where all logits are equal, as estimability is. Elsewhere a covariate parts every confounded pair
by a hair, through the bend of the logit, and one slope could cost ten parameters.
"""

import numpy as np
from scipy import sparse

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.status.estimability import what_histories_tell
from apps.survival.engine.estimands.status.forked_estimability import told_by_routes
from apps.survival.engine.estimands.status.rank import NULL_EIGENVALUE, comparable, equal_levels
from apps.survival.engine.ml.optimiser import Surface


def count_parameters(surface: Surface) -> int:
    model, basis = surface.model, surface.basis
    if not basis.size:
        return 0
    told, gradients = _with_forks(model) if model.steps.forked else _on_a_chain(model)
    # Many fish tell the same thing, and a thing told once counts as much.
    marks, first = np.unique(told @ np.random.default_rng(1).random(told.shape[1]), return_index=True)
    known = told[first[marks != 0]] @ gradients @ basis
    sizes = np.linalg.norm(known, axis=1, keepdims=True)
    known /= np.maximum(sizes, 1e-9 * sizes.max(initial=1e-290))  # what cancels to rounding error stays small
    values = np.linalg.eigvalsh(known.T @ known)
    return int((values > NULL_EIGENVALUE * values.max()).sum())


def _on_a_chain(model: Model) -> tuple[sparse.csr_array, sparse.csr_array]:
    """What could be told, by the model's rows; and the gradients of those."""
    steps, rows = model.steps, model.rows
    blocked = np.cumsum(is_wall := rows.fixed[model.row_of_step["survival"]] == 0)
    passable = blocked == (blocked - is_wall)[steps.position == 0][np.cumsum(steps.position == 0) - 1]
    told = what_histories_tell(model, passable & (rows.fixed[model.row_of_step["detection"]] != 0))
    return told, sparse.csr_array(sparse.diags_array(rows.km) @ rows.matrix)


def _with_forks(model: Model) -> tuple[sparse.csr_array, sparse.csr_array]:
    steps, matrix, links, point = (
        model.steps,
        model.rows.matrix,
        comparable(model, model.rows),
        equal_levels(model),
    )
    told = told_by_routes(steps.river, model.row_tables, links.logs(matrix @ point), steps.entry, None)
    return told, links.gradients(matrix, point)
