"""What rests on one survival for all the reaches that leave a fork.

Histories tell only the product of a route's share and the survival in its first reach. The sum over routes is
safe, but a share, a first reach or one route's survival needs an assumption, and the usual one is that the
first reaches are alike.
"""

from dataclasses import replace

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.quantities import Cause, Quantity

ASSUMED = "It assumes that fish survive alike in the reaches that leave {fork}, which histories cannot test."
WITHHELD = (
    "It would assume that fish survive alike in the reaches that leave {fork}, but {doubt}. Survival over "
    "all routes, and from each branch's first line, needs no such assumption."
)


def with_assumptions(model: Model, cells: Cells, quantities: list[Quantity]) -> list[Quantity]:
    """Such a quantity is borrowed, or withheld where the records speak against the assumption."""
    if model.spec.as_published or not model.shares_survival.any():
        return quantities
    river, found = model.data.river, []
    doubts = {fork: _doubt(model, fork) for fork in river.forks if _is_shared(model, fork)}
    for each in quantities:
        forks = [fork for fork in doubts if _rests_on(each, river.leaving[fork], cells)]
        if forks and each.status in ("estimated", "borrowed"):
            fork = max(forks, key=lambda fork: bool(doubts[fork]))
            status, reason = ("not_estimable", WITHHELD) if doubts[fork] else ("borrowed", ASSUMED)
            reason = reason.format(fork=fork, doubt=doubts[fork])
            each = replace(each, status=status, cause=Cause.SHARED_SURVIVAL, reason=reason)
        found.append(each)
    return found


def _is_shared(model: Model, fork: str) -> bool:
    """A value that the user fixed is no assumption of ours."""
    design, reaches = model.designs["survival"], model.data.river.leaving[fork]
    is_free = np.isnan(design.fixed[np.isin(design.frame.reach, reaches)]).any()
    return bool(model.shares_survival[reaches[0]] and is_free)


def _rests_on(quantity: Quantity, reaches: list[int], cells: Cells) -> bool:
    own = [cells.all[index] for index in cells.sums.within(quantity.cells) if index < len(cells.all)]
    if quantity.kind == "route":
        return own[0].reach in reaches
    return (
        0
        < len({cell.reach for cell in own if cell.component == "survival"}.intersection(reaches))
        < len(reaches)
    )


def _doubt(model: Model, fork: str) -> str:
    """`reach` joins a fork's reaches unasked. A formula without it asks for them to be alike."""
    river = model.data.river
    if "reach" not in model.designs["survival"].coverage.variables():
        return ""
    reaches = [river.reaches[index] for index in river.leaving[fork]]
    for reach in reaches:
        if any(reach.end in river.below(other.end) for other in reaches):
            return f"the route straight to {reach.end} has no line of its own"
    types = {reach.covariates.get("reach_type", "") for reach in reaches}
    return "they differ in type" if len(types - {""}) > 1 or types == {"", "dam"} else ""
