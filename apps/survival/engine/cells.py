"""A cell is a reach's survival, or a line's detection, for one kind of fish. Estimates are their products."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import sparse

from apps.survival.engine.design import Design, Rows
from apps.survival.engine.model import Model
from apps.survival.engine.spec import AVERAGE, COMPONENTS
from apps.survival.engine.variables import NEW, Frame, distinct_rows


@dataclass(frozen=True)
class Cell:
    component: str
    reach: int  # for detection, a reach that ends at the line
    by: dict[str, str]
    steps: np.ndarray  # the steps that it stands for
    predictive: bool = False


@dataclass(frozen=True)
class CellRows:
    matrix: sparse.csr_array  # cells by coefficients
    fixed: np.ndarray
    unseen: np.ndarray
    new_effects: sparse.csr_array  # cells by the effects of a year not yet observed
    new_spreads: np.ndarray  # which standard deviation each of those has


class Cells:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.all: list[Cell] = []
        self.of_step = {name: np.zeros(len(model.steps), dtype=int) for name in COMPONENTS}
        self._of_year = self._variables_within_years()
        in_new_year: list[int] = []
        for design in model.designs.values():
            self._add_cells(design, in_new_year)
        self.in_new_year = np.array(in_new_year)  # each cell's like in a new year; -1 where none can be given
        self.rows = self.rows_at(model.at)
        is_survival = np.array([cell.component == "survival" for cell in self.all])
        self.km = np.where(is_survival, model.powers(np.array([cell.reach for cell in self.all])), 1.0)

    def _variables_within_years(self) -> set[str]:
        """Year, and categories such as release groups that are new whenever the year is."""
        variables, size = self.model.variables, len(self.model.data.animals)
        if not variables.has_several("year"):
            return set()

        def count(*names: str) -> int:
            return len(distinct_rows([variables.fish(name).values for name in names], size)[0])

        used = {name for names in self.model.fish_variables.values() for name in names} - {
            "river",
            *self.model.at,
        }
        return {name for name in used if count(name) == count(name, "year")}

    def _add_cells(self, design: Design, in_new_year: list[int]) -> None:
        steps, component = self.model.steps, design.component
        frame = steps.frame(self.model.variables, component)
        units = steps.reach if component == "survival" else steps.line
        for unit in np.unique(units):
            members = np.flatnonzero(units == unit)
            own = frame.take(members)
            names, fixed_names = self._depends_on(design, own)
            texts = {name: own.column(name).texts() for name in names}
            first, kind = distinct_rows([own.column(name).values for name in names], len(members))
            start = len(self.all)
            self.of_step[component][members] = start + kind
            for index, chosen in enumerate(
                np.split(members[np.argsort(kind, kind="stable")], np.cumsum(np.bincount(kind))[:-1])
            ):
                by = {name: texts[name][first[index]] for name in names if texts[name][first[index]]}
                self.all.append(Cell(component, int(steps.reach[chosen[0]]), by, chosen))
            cells = self.all[start:]
            if self._of_year.isdisjoint(names) or not self._of_year.isdisjoint(fixed_names):
                in_new_year += (
                    range(start, len(self.all)) if self._of_year.isdisjoint(names) else [-1] * len(cells)
                )
                continue
            kinds = [
                tuple(pair for pair in cell.by.items() if pair[0] not in self._of_year) for cell in cells
            ]
            places = {kind: len(self.all) + offset for offset, kind in enumerate(dict.fromkeys(kinds))}
            in_new_year += [*(places[each] for each in kinds), *places.values()]
            for each in places:
                pooled = np.concatenate(
                    [cell.steps for cell, own_kind in zip(cells, kinds, strict=True) if own_kind == each]
                )
                self.all.append(Cell(component, cells[0].reach, dict(each), pooled, predictive=True))

    def _depends_on(self, design: Design, steps: Frame) -> tuple[list[str], set[str]]:
        """The categories on which one reach or line depends, and those that do so other than at random."""
        coverage, variables = design.coverage, self.model.variables
        anyhow: set[str] = set()
        fixed = {
            name
            for block, mask in zip(coverage.blocks, coverage.masks(steps), strict=True)
            if mask.any()
            for name in block.where
        }
        masks = coverage.apply(steps)[1]
        for part in design.parts:
            rows = steps.take(np.flatnonzero(masks[part.block]))
            if np.prod([np.ones(len(rows)), *part.coded.slope_values(rows)], axis=0).any():
                (anyhow if part.is_random else fixed).update(part.coded.term.variables())
        names = [
            name
            for name in variables.fish_names
            if name in anyhow | fixed
            and variables.is_of_fish(name, design.component)
            and name not in self.model.at
            and variables.has_several(name)
        ]
        if "since_release" in anyhow | fixed and np.ptp(steps.position):
            names.append("since_release")
        return names, fixed

    def rows_at(self, at: dict[str, str | float]) -> CellRows:
        model, size = self.model, len(self.all)
        fixed, unseen = np.empty(size), np.empty(size, bool)
        matrix = sparse.csr_array((size, model.size))
        spreads = {
            (id(spread.part), *spread.by.values()): index for index, spread in enumerate(model.spreads[0])
        }
        effects: dict[tuple[object, ...], int] = {}
        new_spreads: list[int] = []
        entries = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for component, predictive in product(COMPONENTS, (False, True)):
            chosen = np.flatnonzero(
                [(cell.component, cell.predictive) == (component, predictive) for cell in self.all]
            )
            frame = model.steps.frame(model.variables, component).take(
                np.array([self.all[index].steps[0] for index in chosen], int)
            )
            rows = self._averaged(frame, at | dict.fromkeys(self._of_year if predictive else (), NEW))
            fixed[chosen], unseen[chosen] = rows.fixed, rows.unseen
            placed = sparse.csr_array(
                (np.ones(len(chosen)), (chosen, np.arange(len(chosen)))), shape=(size, len(chosen))
            )
            matrix += placed @ model.widen(component, rows.matrix)
            for part, levels, members, values in rows.new_effects:
                spread = spreads.get((id(part), *part.coded.by(levels, part.coded.term.by).values()))
                if spread is None:
                    unseen[chosen[members]] = True
                    continue
                if (id(part), levels) not in effects:
                    effects[id(part), levels] = len(new_spreads)
                    new_spreads.append(spread)
                entries.append((values, chosen[members], np.full(len(members), effects[id(part), levels])))
        values, members, columns = map(np.concatenate, zip(*entries, strict=True))
        new_effects = sparse.csr_array((values, (members, columns)), shape=(size, len(new_spreads)))
        return CellRows(matrix, fixed, unseen, new_effects, np.array(new_spreads, dtype=int))

    def _averaged(self, frame: Frame, at: dict[str, str | float]) -> Rows:
        """Design rows, averaged over the levels of any category that is set to "average"."""
        design = self.model.designs[frame.component]
        names = [name for name in self.model.fish_variables[frame.component] if at.get(name) == AVERAGE]
        settings = product(*(self.model.variables.fish(name).levels or () for name in names))
        each = [
            design.rows(replace(frame, at=at | dict(zip(names, levels, strict=True)))) for levels in settings
        ]
        seen = np.array([~rows.unseen for rows in each], dtype=float)
        shares = seen / np.maximum(seen.sum(axis=0), 1)
        return Rows(
            sparse.csr_array(
                sum(sparse.diags_array(share) @ rows.matrix for share, rows in zip(shares, each, strict=True))
            ),
            each[0].fixed,
            seen.sum(axis=0) == 0,
            [
                (part, levels, members, values * share[members])
                for share, rows in zip(shares, each, strict=True)
                for part, levels, members, values in rows.new_effects
            ],
        )
