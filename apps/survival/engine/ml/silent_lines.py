"""Survival to or from a line that was not listening, which a formula can give only from other fish."""

from dataclasses import replace

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.quantities import Cause, Quantity

TIED = "{line} was not listening for these fish, so the model takes this from other fish or other reaches."


def with_silent_ends(model: Model, quantities: list[Quantity]) -> list[Quantity]:
    """Such a survival is borrowed, unless a fixed value beside the line says where the deaths were."""
    steps, fixed, river = model.steps, model.rows.fixed, model.data.river
    is_silent = fixed[model.row_of_step["detection"]] == 0
    if model.spec.as_published or model.data.states or not is_silent.any():
        return quantities
    in_doubt = steps.by_place(is_silent, False)  # by fish and place; never where a fish enters
    known = steps.used["survival"] & np.isfinite(fixed[model.row_of_step["survival"]])
    for places in (river.starts, river.ends):
        in_doubt[steps.fish[known], places[steps.reach[known]]] = False

    def judged(each: Quantity) -> Quantity:
        if each.status == "estimated" and each.start and each.kind != "route":
            for line in (each.end, each.start):
                # A stretch may end at "C or D", which is no place.
                if line in river.number and in_doubt[steps.fish[each.steps], river.number[line]].all():
                    reason = TIED.format(line=line)
                    return replace(each, status="borrowed", cause=Cause.ACROSS_A_GAP, reason=reason)
        return each

    return list(map(judged, quantities))
