"""What histories tell in a river that forks, and the branches that no fish is known to have taken."""

import numpy as np
from scipy import sparse

from apps.survival.engine.design.forks.rows import RowTables
from apps.survival.engine.design.matrices import kinds_of_rows
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.river import River
from apps.survival.engine.design.variables import distinct_rows

MOST_LINES_MISSED = 2  # longer gaps are products of shorter ones
VALUES_AT_ONCE = 2_000_000


def told_by_routes(
    river: River, rows: RowTables, logs: np.ndarray, entry: np.ndarray, passed: np.ndarray | None
) -> sparse.csr_array:
    """The derivative of the log of each thing told, by the log of each of the model's rows.

    `passed` are the places that each fish is known to have passed. None asks what any fish could tell.
    """
    first, _ = rows.kinds(entry, *([] if passed is None else [passed]))
    size = max(1, VALUES_AT_ONCE // len(river.places) ** 2)
    pieces = [
        _told(river, rows.take(own), logs, entry[own], None if passed is None else passed[own])
        for own in np.split(first, range(size, len(first), size))
    ]
    return sparse.csr_array(sparse.vstack(pieces))


def _told(
    river: River, rows: RowTables, logs: np.ndarray, entry: np.ndarray, passed: np.ndarray | None
) -> sparse.csr_array:
    survival, route, detection = rows.chances(logs)
    moves, hearing, itself = survival * route, detection > 0, np.eye(len(river.places), dtype=bool)

    # By fish and two places: the chance of going unheard from one to the other, and the fewest lines missed.
    unheard = np.tile(itself * 1.0, (len(entry), 1, 1))
    missed = np.where(unheard > 0, 0, np.inf)
    for reach in river.downstream:
        start, end = river.starts[reach], river.ends[reach]
        passes = np.where(itself[start], 1, 1 - detection[:, start, None])
        unheard[:, :, end] += unheard[:, :, start] * passes * moves[:, reach, None]
        by_this = missed[:, :, start] + (hearing[:, start, None] & ~itself[start])
        missed[:, :, end] = np.minimum(
            missed[:, :, end], np.where(moves[:, reach, None] > 0, by_this, np.inf)
        )

    if passed is None:
        passed = np.isfinite(missed[np.arange(len(entry)), entry])
    sources = passed & hearing | itself[entry]
    is_told = (missed == 0) | (missed <= MOST_LINES_MISSED) & passed[:, None, :]
    fish, source, target = np.nonzero(
        is_told & sources[:, :, None] & hearing[:, None, :] & (unheard > 0) & ~itself
    )

    entries = []
    for reach in river.downstream:
        start, end = river.starts[reach], river.ends[reach]
        own = np.flatnonzero((source <= start) & (end <= target))
        kind, above, below = fish[own], source[own], target[own]
        before = unheard[kind, above, start] * np.where(above == start, 1, 1 - detection[kind, start])
        through = before * moves[kind, reach] * unheard[kind, end, below] / unheard[kind, above, below]
        share = through * np.where(below == end, 1, 1 - detection[kind, end])
        entries += [
            (share, own, rows.survival[kind, reach]),
            (share, own, rows.route[kind, reach]),
            (through * np.where(below == end, 1, -detection[kind, end]), own, rows.detection[kind, end]),
        ]
    values, things, columns = map(np.concatenate, zip(*entries, strict=True))
    kept = (values != 0) & (columns != rows.certain)
    return sparse.csr_array((values[kept], (things[kept], columns[kept])), shape=(len(fish), rows.certain))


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
