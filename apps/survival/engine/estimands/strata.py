"""Cells, and the finer cells over which an estimate is averaged.

A reported cell may stand for fish that differ: in a category that is averaged over, such as the tag model, or
in the covariates that `at` holds still. The mean of their products is not the product of their means, so such
a cell has a finer one for each stratum of its fish, and the estimate is a weighted mean over the strata.
"""

from dataclasses import dataclass, replace

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import Variables, distinct_rows, members_of

# Fish are binned by their continuous covariates, in as many bins as this many finer cells allow.
CELLS_TO_SPEND, FEWEST_BINS, MOST_BINS = 3000, 4, 32
MOST_DAILY_BINS = 128  # a daily variable differs from reach to reach, so it needs more


@dataclass(frozen=True)
class Cell:
    """A survival, a detection or a route's share, for one kind of fish."""

    component: str
    reach: int  # for detection, a reach that ends at the line
    by: dict[str, str]
    steps: np.ndarray  # the steps that it stands for
    predictive: bool = False
    variables: frozenset[str] = frozenset()  # those on which it depends
    after_release: bool = False  # it is of newly released fish, beside a cell of the fish that pass
    stratum: int | None = None  # of a finer cell
    as_released: bool = False  # its fish have their own covariates, and not those of `at`


class Strata:
    """It adds its finer cells to `cells`. With `as_released`, they are by covariates too."""

    def __init__(self, models: list[Model], cells: list[Cell], as_released: bool) -> None:
        model = models[0]
        averaged = {name for each in models for name in each.spec.average_over}
        held = {name for each in models for name in each.at} if as_released else set()
        parents = [
            (index, cell)
            for index, cell in enumerate(cells)
            if cell.stratum is None
            and not cell.predictive
            and cell.variables & (held if as_released else averaged)
            and not (as_released and cell.component == "detection")
        ]
        varying = {name for _, cell in parents for name in cell.variables & (averaged | held)}
        self.of_fish = _strata(models, sorted(varying), as_released)
        self._size, keys = int(self.of_fish.max()) + 1, []
        finer: list[int] = []
        for index, cell in parents:
            stratum = self.of_fish[model.steps.fish[cell.steps]]
            # A stratum may be parted by a variable on which this cell does not depend.
            own = (
                stratum
                if as_released
                else model.variables.kinds(sorted(cell.variables & averaged))[model.steps.fish[cell.steps]]
            )
            groups = members_of(np.unique(own, return_inverse=True)[1])
            if len(groups) == 1 and not as_released:
                continue
            for group in groups:
                strata = np.unique(stratum[group]).tolist()
                keys += [index * self._size + each for each in strata]
                finer += [len(cells)] * len(strata)
                cells.append(
                    replace(
                        cell, steps=cell.steps[group], stratum=int(own[group[0]]), as_released=as_released
                    )
                )
        order = np.argsort(keys)
        self._keys, self._cells = np.array(keys, int)[order], np.array(finer, int)[order]

    def finer(self, cells: np.ndarray, fish: np.ndarray) -> np.ndarray:
        """A table of cells by fish, with each fish's own finer cell wherever there is one."""
        if not len(self._keys):
            return cells
        keys = cells * self._size + self.of_fish[fish]
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[places] == keys, self._cells[places], cells)


def _strata(models: list[Model], names: list[str], as_released: bool) -> np.ndarray:
    model, variables = models[0], models[0].variables
    if not (names and as_released):
        return variables.kinds(names)
    levels = {
        name for each in models for own in each.designs.values() for name in own.coverage.grouping_variables()
    }
    numbers = [name for name in names if variables.fish(name).levels is None and name not in levels]
    used = {
        name
        for each in models
        for side in each.designs
        if side != "detection"
        for name in each.fish_variables[side]
    }
    kinds = variables.kinds(
        [
            name
            for name in variables.fish_names
            if name in (*variables.cohort_names, *used) and name not in numbers
        ]
    )
    first, stratum = distinct_rows([kinds, model.steps.entry], len(kinds))
    if not numbers:
        return stratum
    cells = sum(len(model.data.ways[fish]) for fish in first)
    most = MOST_BINS if set(numbers).isdisjoint(variables.daily) else MOST_DAILY_BINS
    halvings = int(np.log2(np.clip(CELLS_TO_SPEND / cells, FEWEST_BINS, most)))
    values = np.column_stack([_standardised(variables, name) for name in numbers])
    for _ in range(halvings):
        stratum = _halved(stratum, values, model.data.freq)
    return stratum


def _standardised(variables: Variables, name: str) -> np.ndarray:
    """A column, or for a daily variable one for each place that fish leave."""
    values = variables.fish(name).values
    if name in variables.daily:
        values = variables.by_place(name, "survival")[:, np.unique(variables.data.river.starts)]
    return np.nan_to_num((values - np.nanmean(values)) / (np.nanstd(values) + 1e-300))


def _halved(stratum: np.ndarray, values: np.ndarray, freq: np.ndarray) -> np.ndarray:
    """Each stratum is cut at the mean of the covariate that varies most in it."""

    def means(table: np.ndarray) -> np.ndarray:
        totals = np.column_stack([np.bincount(stratum, freq * column) for column in table.T])
        return (totals / np.bincount(stratum, freq)[:, None])[stratum]

    apart = values - means(values)
    is_above = apart[np.arange(len(apart)), means(apart**2).argmax(axis=1)] > 1e-9
    return np.unique(2 * stratum + is_above, return_inverse=True)[1]
