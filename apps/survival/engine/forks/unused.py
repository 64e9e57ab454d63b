"""Branches that no fish is known to have taken, though some may have slipped through them unheard."""

import numpy as np

from apps.survival.engine.matrices import kinds_of_rows
from apps.survival.engine.model import Model
from apps.survival.engine.variables import distinct_rows


def idle_lines(model: Model, chosen: np.ndarray) -> np.ndarray:
    """The steps that end at a listening line on such a branch. `chosen` are the animals that count."""
    steps, detection = model.steps, model.row_of_step["detection"]
    kind = distinct_rows([kinds_of_rows(model.rows.matrix)[detection], steps.line], len(steps))[1]
    counts = chosen[steps.fish] & (model.rows.fixed[detection] != 0)
    known = np.bincount(kind, counts & steps.at_line)[kind] > 0
    possible = np.bincount(kind, counts & steps.traced.possible[steps.fish, steps.reach])[kind] > 0
    return counts & possible & ~known


def unused_reaches(model: Model) -> np.ndarray:
    """By fish and reach: it has a survival or share of its own, and leaves a line that none is known at.

    In theory, subtraction tells such a value. With no fish there, its posterior is its prior.
    """
    steps, river, rows = model.steps, model.steps.river, model.rows
    kinds, start = kinds_of_rows(rows.matrix), (steps.fish, river.starts[steps.reach])
    listening = steps.by_place(rows.fixed[model.row_of_step["detection"]] != 0, False)
    is_empty = listening[start] & ~steps.traced.passed[start]
    possible = steps.traced.possible[steps.fish, steps.reach]
    unused = np.zeros(len(steps), bool)
    for name in ("survival", "route"):
        row = model.row_of_step[name]
        own, kind = steps.used[name] & (np.diff(rows.matrix.indptr)[row] > 0), kinds[row]
        visited, in_doubt = (np.bincount(kind, own & each)[kind] > 0 for each in (~is_empty, possible))
        unused |= own & in_doubt & ~visited
    places = np.zeros(listening.shape, bool)
    places[start[0][unused], start[1][unused]] = True
    return places[:, river.starts]
