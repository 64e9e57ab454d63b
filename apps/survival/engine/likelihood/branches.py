"""The ways that fish may have taken unheard, as the terms that the kernel sums. See kernel.py."""

import numpy as np

from apps.survival.engine.design.forks.rows import RowTables
from apps.survival.engine.design.river import River
from apps.survival.engine.design.tracing import Traced
from apps.survival.engine.design.variables import distinct_rows


def known_counts(rows: RowTables, traced: Traced, heard: np.ndarray, freq: np.ndarray) -> np.ndarray:
    """The successes and the failures of each row, where it is known what a fish did."""
    counts = np.zeros((2, rows.certain + 1))
    for outcome, table, chosen in (
        (0, rows.survival, traced.taken),
        (0, rows.route, traced.taken),
        (0, rows.detection, heard),
        (1, rows.detection, traced.passed & ~heard),
    ):
        counts[outcome] += np.bincount(table[chosen], freq[np.nonzero(chosen)[0]], counts.shape[1])
    return counts[:, :-1]


def branches(
    river: River, rows: RowTables, traced: Traced, freq: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct branch, and the number of fish whose likelihood it is a factor of.

    A branch is its survival, detection and route rows, the following and the sibling branch, and whether
    the fish may die in it.
    """
    first_branch = np.zeros(traced.passed.shape, int)  # by history and place
    found, count = [np.zeros((6, 1), int)], 1
    is_unknown = traced.in_tail | traced.possible & ~traced.taken
    for reach in reversed(river.downstream):
        start, end = river.starts[reach], river.ends[reach]
        own = np.flatnonzero(is_unknown[:, reach])
        arrives = traced.passed[own, end]  # what that line did is then among the counts
        parts = np.array(
            [
                rows.survival[own, reach],
                np.where(arrives, rows.never, rows.detection[own, end]),
                rows.route[own, reach],
                np.where(arrives, 0, first_branch[own, end]),
                first_branch[own, start],
                traced.in_tail[own, reach],
            ]
        )
        first, kind = distinct_rows(list(parts), len(own))
        first_branch[own, start] = count + kind
        found.append(parts[:, first])
        count += len(first)
    counted = traced.passed & (first_branch > 0)
    return np.hstack(found), np.bincount(first_branch[counted], freq[np.nonzero(counted)[0]], count)
