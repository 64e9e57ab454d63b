"""The possible histories of a river that forks: their chances, their number, and drawing them.

Tables are by places. A history is the set of lines that heard a fish, whichever way it went unheard.
"""

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.river import River
from apps.survival.engine.design.variables import distinct_rows


def places_below(river: River) -> np.ndarray:
    """Places by the places below them. A last row, for no place, has none."""
    below = np.zeros((len(river.places) + 1, len(river.places)), bool)
    for reach in reversed(river.downstream):
        below[river.starts[reach]] |= below[river.ends[reach]]
        below[river.starts[reach], river.ends[reach]] = True
    return below


def chances_at(model: Model, animals: np.ndarray, coefficients: np.ndarray) -> list[np.ndarray]:
    """Survival and route by reaches, and detection by places."""
    return model.row_tables.take(animals).chances(model.rows.logs(model.rows.matrix @ coefficients))


def removals(
    river: River, release: np.ndarray, listening: np.ndarray, last_heard: np.ndarray, freq: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each animal's cohort, and the place where it was removed, or -1.

    Removal shows as silence below the last detection of every fish that has it.
    """
    below = places_below(river)
    leads_to = (below[:-1] | np.eye(len(river.places), dtype=bool)).T
    first, pattern = distinct_rows([release, *listening.T], len(release))
    ends_there = (last_heard >= 0) & ~(listening & below[last_heard]).any(axis=1)
    all_heard, lines = np.bincount(pattern, ~ends_there) == 0, listening[first]
    parent, sizes, counts = np.arange(len(first)), np.bincount(pattern, freq), lines.sum(axis=1)
    for each in sorted(np.flatnonzero(all_heard), key=lambda each: -counts[each]):
        ends = np.unique(last_heard[pattern == each])
        above = leads_to[ends].any(axis=0)
        goes_on = (release[first] == release[first[each]]) & (counts > counts[each])
        goes_on &= (lines[:, above] == lines[each, above]).all(axis=1) & (lines @ below[ends].T).all(axis=1)
        if goes_on.any():
            parent[each] = parent[np.argmax(sizes * goes_on)]
    stayed = (parent == np.arange(len(first)))[pattern]
    return np.unique(parent, return_inverse=True)[1][pattern], np.where(stayed, -1, last_heard)


def count_histories(model: Model, animals: np.ndarray, removal: np.ndarray) -> int:
    """Of all these animals. `removal` has their cohorts' rates of removal at each place."""
    river, rows, own = model.data.river, model.rows, np.arange(len(animals))
    logs = rows.logs(np.zeros(len(rows.fixed)))
    survival, route, detection = model.row_tables.take(animals).chances(
        np.where(np.isinf(logs) | (logs == 0), logs, -1)
    )
    # Backward, for a fish at each place: the lines that could hear it next, and whether none need.
    heard_next = np.zeros((len(animals), len(river.places), len(river.places)), bool)
    can_vanish = np.tile(~np.isin(np.arange(len(river.places)), river.starts), (len(animals), 1))
    if_heard = np.zeros(detection.shape)
    for place in reversed(range(len(river.places))):
        for reach in river.leaving.get(river.places[place], ()):
            end, is_open = river.ends[reach], route[:, reach] != 0
            arrives = is_open & (survival[:, reach] != 0)
            slips_by = arrives & (detection[:, end] != 1)
            heard_next[:, place] |= slips_by[:, None] & heard_next[:, end]
            heard_next[:, place, end] |= arrives & (detection[:, end] != 0)
            can_vanish[:, place] |= is_open & (survival[:, reach] != 1) | slips_by & can_vanish[:, end]
        futures = can_vanish[:, place] + (heard_next[:, place] * if_heard).sum(axis=1)
        if_heard[:, place] = (removal[:, place] > 0) + (removal[:, place] < 1) * futures
    return int(if_heard[own, model.steps.entry[animals]].sum())


class Whereabouts:
    """For each history so far, the chance that its fish get to each place that is still to come."""

    def __init__(self, model: Model, animals: np.ndarray, coefficients: np.ndarray) -> None:
        river = model.data.river
        survival, route, self.detection = chances_at(model, animals, coefficients)
        self._onward = np.zeros((len(river.places), len(animals), len(river.places)))
        self._onward[river.starts, :, river.ends] = (survival * route).T
        self.at_release = 1.0 * (model.steps.entry[animals, None] == np.arange(len(river.places)))

    def chance(self, arriving: np.ndarray, cohort: np.ndarray, place: int) -> np.ndarray:
        """Of being heard here."""
        return np.minimum(arriving[:, place] * self.detection[cohort, place], 1)

    def after(self, arriving: np.ndarray, cohort: np.ndarray, place: int, fate: np.ndarray) -> np.ndarray:
        """`fate` is 0 if missed here, 1 if heard, and 2 if heard and removed."""
        chance = self.chance(arriving, cohort, place)
        scale = (fate == 0) / np.maximum(1 - chance, 1e-300)
        leaves = np.maximum(arriving[:, place] - chance, 0) * scale + (fate == 1)
        return np.minimum(arriving * scale[:, None] + leaves[:, None] * self._onward[place, cohort], 1)
