"""Cohorts: fish that share their groups, their release and the lines that listened for them.

Tables have a row for each animal, history or cohort. On a chain the columns are the positions on the way from
release, so that several rivers share them. Where the river forks, the columns are its places.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlog1py, xlogy

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.river import River
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import distinct_rows


@dataclass(frozen=True)
class Tally:
    """The distinct histories of each cohort."""

    cohort: np.ndarray
    heard: np.ndarray
    removed_at: np.ndarray  # the position of the detection at which its fish were removed, or -1
    fish: np.ndarray


class Cohorts:
    """A fish removed at a detection, which MARK calls lost on capture, stays in the cohort that it left."""

    def __init__(self, model: Model, groups: Sequence[str], by_site: bool = False) -> None:
        self.model, steps, variables = model, model.steps, model.variables
        self.animals = np.unique(steps.fish[steps.listening])
        self.step_of, self.freq = steps_by_column(steps)[self.animals], model.data.freq[self.animals]
        self.heard, self.listening = self.table(steps.heard), self.table(steps.listening)

        used = {name for names in model.fish_variables.values() for name in names}
        levels = {name for each in model.designs.values() for name in each.coverage.grouping_variables()}
        # A saturated model that ignored one of the model's categories could fit worse than the model.
        self.groups = [
            name
            for name in variables.fish_names
            if name in groups or (name in used and (name in levels or variables.fish(name).levels))
        ]
        sites = [steps.entry[self.animals], model.data.skipped[self.animals]] if by_site else []
        self.group = self._kinds([*map(self._values, self.groups), *sites])
        entry = steps.entry[self.animals] if steps.forked else steps.reach[self.step_of[:, 0]]
        release = self._kinds([self.group, entry, model.data.skipped[self.animals]])
        # Each column's place on the river; -1 where it is not on the animal's way.
        self.place_of = self.table(steps.river.ends[steps.reach] + 1) - 1
        everyone = np.arange(len(self.animals))
        listening, heard = self.by_place(self.listening, everyone), self.by_place(self.heard, everyone)
        self.of_animal, is_removed = _removals(steps.river, release, listening, last_true(heard), self.freq)
        self.removed_at = np.where(is_removed, last_true(self.heard), -1)
        self.sizes = np.bincount(self.of_animal, self.freq)
        # One animal of each cohort, at -1, and one for each position at which some were removed.
        self.example = np.zeros((len(self), self.heard.shape[1] + 1), int)
        self.example[self.of_animal, self.removed_at] = np.arange(len(self.animals))
        self.covariates = [
            name
            for name in variables.fish_names
            if name in used and self._kinds([self.of_animal, self._values(name)]).max() >= len(self)
        ]
        self.kind = self._kinds([self.of_animal, *map(self._values, self.covariates)])
        first, self.history = distinct_rows(
            [self.of_animal, self.removed_at, _row_codes(self.heard)], len(self.animals)
        )
        self.observed = Tally(
            self.of_animal[first],
            self.heard[first],
            self.removed_at[first],
            np.bincount(self.history, self.freq),
        )
        self.removal = self.removal_rates(self.observed)

    def __len__(self) -> int:
        return len(self.sizes)

    def table(self, of_steps: np.ndarray) -> np.ndarray:
        """Zero past the end of an animal's way."""
        return np.append(of_steps, np.zeros(1, of_steps.dtype))[self.step_of]

    def by_place(self, table: np.ndarray, animals: np.ndarray) -> np.ndarray:
        """A table with the river's places for its columns. Its rows are of fish like these animals."""
        placed = np.zeros((len(table), len(self.model.data.river.places) + 1), table.dtype)
        np.put_along_axis(placed, self.place_of[animals], table, axis=1)
        return placed[:, :-1]

    def by(self, animal: int) -> dict[str, str]:
        chosen = self.animals[[animal]]
        return {name: self.model.variables.fish(name).take(chosen).texts()[0] for name in self.groups}

    def removal_rates(self, tally: Tally) -> np.ndarray:
        """Of each cohort's fish heard at each position, the share that were removed there."""
        heard, removed = np.zeros((2, len(self), tally.heard.shape[1]))
        if (tally.removed_at >= 0).any():
            np.add.at(heard, tally.cohort, tally.heard * tally.fish[:, None])
            np.add.at(removed, tally.cohort, _removed(tally) * tally.fish[:, None])
        return removed / np.maximum(heard, 1)

    def _values(self, name: str) -> np.ndarray:
        return self.model.variables.kinds([name])[self.animals]

    def _kinds(self, columns: list[np.ndarray]) -> np.ndarray:
        return distinct_rows(columns, len(self.animals))[1]


def _removals(
    river: River, release: np.ndarray, listening: np.ndarray, last_heard: np.ndarray, freq: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each animal's cohort, and whether it was removed. `listening` is by places.

    Removal shows as silence below the last detection of every fish that has it.
    """
    below = river.places_below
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
    return np.unique(parent, return_inverse=True)[1][pattern], ~stayed


def steps_by_column(steps: Steps) -> np.ndarray:
    """For every animal of the data; -1 where a column is not on its way."""
    if steps.forked:
        return steps.by_place(np.arange(len(steps)), -1)
    step_of = np.full((len(steps.data.animals), steps.position.max() + 1), -1)
    step_of[steps.fish, steps.position] = np.arange(len(steps))
    return step_of


def last_true(table: np.ndarray) -> np.ndarray:
    """In each row; -1 where there is none."""
    return (table * np.arange(1, table.shape[1] + 1)).max(axis=1) - 1


def log_of_removals(tally: Tally, rates: np.ndarray) -> np.ndarray:
    """For each history, the log chance that its fish were let go, and removed, where they were."""
    if not rates.any():
        return np.zeros(len(tally.fish))
    removed, own = _removed(tally), rates[tally.cohort]
    return (xlogy(removed, own) + xlog1py(tally.heard & ~removed, -own)).sum(axis=1)


def free_rates(rates: np.ndarray) -> int:
    """The degrees of freedom that rates of removal take."""
    return int(((rates > 0) & (rates < 1)).sum())


def _removed(tally: Tally) -> np.ndarray:
    return tally.removed_at[:, None] == np.arange(tally.heard.shape[1])


def _row_codes(table: np.ndarray) -> np.ndarray:
    packed = np.ascontiguousarray(np.packbits(table, axis=1))
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
