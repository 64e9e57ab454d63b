"""The model with every marked term left out, whose priors the other terms have in all the models."""

from copy import copy
from dataclasses import replace

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.predictor.expressions import weighted_moments
from apps.survival.engine.design.predictor.matrix import Design, Part
from apps.survival.engine.design.predictor.parameters import FixedParameters


def base_parameters(model: Model, marked: dict[str, list[Part]]) -> list[FixedParameters]:
    """As model.fixed_parameters, over the same coefficients. Those of marked terms are zero."""
    base = copy(model)
    vars(base).pop("fixed_parameters", None)
    base.designs = {
        name: _without(design, marked[name]) if name in marked else design
        for name, design in model.designs.items()
    }
    widened = []
    for (name, design), own in zip(model.designs.items(), base.fixed_parameters, strict=True):
        places = np.eye(design.fixed_size)[:, kept_columns(design, marked.get(name, []))]
        widened.append(FixedParameters(own.priors, places @ own.matrix, places @ own.offset))
    return widened


def kept_columns(design: Design, marked: list[Part]) -> list[int]:
    dropped = {column for part in marked for column in part.columns.values()}
    return [column for column in range(design.fixed_size) if column not in dropped]


def others_give_a_level(design: Design, marked: list[Part], block: int) -> bool:
    """Can the unmarked terms raise or lower a block's rows together?"""
    others, mask = design.matrix[:, kept_columns(design, marked)], design.masks[block].astype(float)
    others = others.toarray() / np.sqrt((others**2).sum(axis=0))
    return bool(np.abs(others @ np.linalg.lstsq(others, mask)[0] - mask).max() < 1e-6)


def _without(design: Design, marked: list[Part]) -> Design:
    """Its other fixed terms, on the same rows."""
    kept = kept_columns(design, marked)
    place = {column: index for index, column in enumerate(kept)}
    variables = {name for part in marked for name in part.coded.term.variables()}
    base = copy(design)
    base.matrix, base.size, base.fixed_size, base.parts = design.matrix[:, kept], len(kept), len(kept), []
    for part in design.parts:
        if part.is_random or any(part is each for each in marked):
            continue
        own = replace(part, columns={levels: place[column] for levels, column in part.columns.items()})
        if part.novel is not None and variables & set(part.coded.term.variables()):
            # Its prior was scaled to what it adds to a term that is now gone.
            values = part.coded.slope_values(design.block_rows(part.block))[0]
            spread = weighted_moments(values, design.weights[design.masks[part.block]])[1]
            own = replace(own, novel=None, spread=spread)
        base.parts.append(own)
    return base
