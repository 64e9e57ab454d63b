"""The cells of a model, and their design rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy import sparse

from apps.survival.engine.design.links import Links
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.predictor.matrix import Design, Rows
from apps.survival.engine.design.variables import (
    NEW,
    NEWLY_RELEASED,
    OF_STEPS,
    STEP_CATEGORIES,
    Frame,
    distinct_rows,
    members_of,
)
from apps.survival.engine.estimands.strata import Cell, Strata
from apps.survival.engine.estimands.sums import Product, Products, Sums
from apps.survival.engine.spec.formula import Term


@dataclass(frozen=True)
class CellRows:
    matrix: sparse.csr_array  # cells by coefficients
    fixed: np.ndarray
    unseen: np.ndarray
    new_effects: sparse.csr_array  # cells by the effects of a year not yet observed
    new_spreads: np.ndarray  # which standard deviation each of those has


@dataclass(frozen=True)
class Along:
    matrix: sparse.csr_array  # rows by coefficients
    links: Links
    own: np.ndarray  # the rows of the chosen cells, cell by cell; the others are their forks' other routes
    lacking: np.ndarray  # for each of those: the formula gives it no value


class Cells:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.all: list[Cell] = []
        self.of_step = {name: np.full(len(model.steps), -1) for name in model.designs}
        self._of_year = self._variables_within_years()
        in_new_year: list[int] = []
        for design in model.designs.values():
            self._add_cells(design, in_new_year)
        self.in_new_year = np.array(in_new_year)  # each cell's like in a new year; -1 where none can be given
        self.stratify([model])
        self.settle()

    def stratify(self, models: list[Model]) -> None:
        """Add the finer cells that any of these models needs."""
        self.all = _with_handling_marked(self.all, self.model)
        self.reported = len(self.all)  # the finer cells follow these
        self.averaged, self.as_released = (Strata(models, self.all, each) for each in (False, True))

    def settle(self) -> None:
        """Work out what follows from the list of cells."""
        model, starts = self.model, self.model.data.river.starts
        self.rows, self.sums = self.rows_at(model.at), Sums(len(self.all))
        is_survival = np.array([cell.component == "survival" for cell in self.all])
        self.km = np.where(is_survival, model.powers(np.array([cell.reach for cell in self.all])), 1.0)
        forks: dict[object, int] = {}
        fork = [
            forks.setdefault(
                (
                    starts[cell.reach],
                    cell.predictive,
                    cell.after_release,
                    cell.stratum,
                    cell.as_released,
                    *cell.by.items(),
                ),
                len(forks),
            )
            if cell.component == "route"
            else -1
            for cell in self.all
        ]
        self.links = Links(self.rows.fixed, self.km, is_survival, np.array(fork))

    def products(self, products: Sequence[Product]) -> Products:
        return Products(self.sums, self.links, products)

    def inputs(self, product: Product) -> Product:
        """The cells on which a product depends. A share depends on the other routes too."""
        if not self.model.steps.forked and max(product) < len(self.all):
            return product
        within = self.sums.within(product)
        return tuple(self.links.with_siblings(within[within < len(self.all)]).tolist())

    def units(self, component: str) -> np.ndarray:
        """For each step, its reach, line or fork. Multistate histories are reported by occasion."""
        steps = self.model.steps
        if component == "route":
            return steps.river.starts[steps.reach]
        if self.model.data.states:
            return steps.frame(self.model.variables, component).column("occasion").values
        return steps.reach if component == "survival" else steps.line

    def pending(self) -> np.ndarray:
        """Cells that may rise: a download could yet hold their fish, or those of a cell with their terms."""
        data, steps, matrix = self.model.data, self.model.steps, self.rows.matrix
        if not any(animal.pending for animal in data.animals):
            return np.zeros(len(self.all), bool)
        awaited = np.array(
            [
                data.lines[line] in data.animals[fish].pending
                for fish, line in zip(steps.fish, steps.line, strict=True)
            ]
        )
        kinds = [frozenset(matrix.indices[start:end].tolist()) for start, end in pairwise(matrix.indptr)]
        own = np.flatnonzero([awaited[cell.steps].any() for cell in self.all])
        # The reference route has no terms: its share is moved by those of the other routes.
        rising = {kinds[index] for index in self.links.with_siblings(own) if kinds[index]}
        return np.array([kind in rising for kind in kinds])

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
        units, covered = self.units(component), steps.of(component)
        for unit in np.unique(units[covered]):
            members = covered[units[covered] == unit]
            own = frame.take(members)
            choosing = self._chooses_blocks(design, own)
            for alike in _groups(own, self._categories(choosing, own), members):
                anyhow, fixed = self._enters_formulas(design, frame.take(alike))
                names = self._categories(anyhow | choosing, own)
                start = len(self.all)
                groups = _groups(frame.take(alike), names, alike)
                if component == "route":
                    reaches = np.unique(steps.reach[members])
                    groups = [each[steps.reach[each] == reach] for each in groups for reach in reaches]
                examples = frame.take(np.array([chosen[0] for chosen in groups]))
                levels = {name: examples.column(name).texts() for name in names}
                for index, chosen in enumerate(groups):
                    by = {name: each[index] for name, each in levels.items() if each[index]}
                    self.of_step[component][chosen] = len(self.all)
                    self.all.append(
                        Cell(
                            component,
                            int(steps.reach[chosen[0]]),
                            by,
                            chosen,
                            variables=frozenset(anyhow | choosing),
                        )
                    )
                if self._of_year.isdisjoint(names):
                    in_new_year += range(start, len(self.all))
                elif self._of_year.isdisjoint(fixed | choosing):
                    in_new_year += self._add_new_year(self.all[start:])
                else:
                    in_new_year += [-1] * (len(self.all) - start)

    def _add_new_year(self, cells: list[Cell]) -> list[int]:
        """The like in a new year of each of these cells, and then of each cell that this adds."""
        kinds = [
            (
                cell.reach * (cell.component == "route"),
                *(p for p in cell.by.items() if p[0] not in self._of_year),
            )
            for cell in cells
        ]
        places = {kind: len(self.all) + offset for offset, kind in enumerate(dict.fromkeys(kinds))}
        for each in places:
            alike = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == each]
            by = {name: level for name, level in alike[0].by.items() if name not in self._of_year}
            steps = np.concatenate([cell.steps for cell in alike])
            self.all.append(replace(alike[0], by=by, steps=steps, predictive=True))
        return [*(places[each] for each in kinds), *places.values()]

    def _as_fitted_and_as_reported(self, steps: Frame) -> list[Frame]:
        at = {name: value for name, value in self.model.at.items() if name not in self.model.averaged}
        return [steps, replace(steps, at=at)] if at else [steps]

    def _chooses_blocks(self, design: Design, steps: Frame) -> set[str]:
        names = {
            name
            for frame in self._as_fitted_and_as_reported(steps)
            for block, mask in zip(design.coverage.blocks, design.coverage.masks(frame), strict=True)
            if mask.any()
            for name in block.where
        }
        chosen_by = {name for block in design.coverage.blocks for name in block.where}
        return names | _years_of_events(chosen_by, steps)

    def _enters_formulas(self, design: Design, steps: Frame) -> tuple[set[str], set[str]]:
        """The variables on which these steps depend, and those that do so other than as a random group."""
        anyhow: set[str] = set()
        fixed: set[str] = set()
        for frame in self._as_fitted_and_as_reported(steps):
            masks = design.coverage.apply(frame)[1]
            of_block = [frame.take(np.flatnonzero(mask)) for mask in masks]
            for part in design.parts:
                rows, term = of_block[part.block], part.coded.term
                if len(rows) and (
                    not part.coded.slopes or np.prod(part.coded.slope_values(rows), axis=0).any()
                ):
                    anyhow.update(term.variables())
                    fixed.update(Term(term.factors).variables())
        return anyhow | _years_of_events(anyhow, steps), fixed | _years_of_events(anyhow, steps)

    def _categories(self, names: set[str], steps: Frame) -> list[str]:
        """Those of the variables for which estimates are given level by level."""
        variables = self.model.variables
        found = [
            name
            for name in variables.fish_names
            if name in names
            and variables.is_of_fish(name, steps.component)
            and name not in (*self.model.at, *self.model.spec.average_over)
            and variables.has_several(name)
        ]
        own = OF_STEPS if steps.component == "route" else STEP_CATEGORIES  # a route is one cell
        return found + [name for name in own if name in names - {*found} and self._varies(name, steps)]

    def _varies(self, name: str, steps: Frame) -> bool:
        if name in OF_STEPS:
            return bool(np.ptp(steps.column(name).values))
        return bool(self.model.data.states)

    def rows_at(self, at: dict[str, str | float]) -> CellRows:
        model, size = self.model, len(self.all)
        fixed, unseen = np.empty(size), np.zeros(size, bool)
        matrix = sparse.csr_array((size, model.size))
        spreads = {
            (id(spread.part), *spread.by.values()): index for index, spread in enumerate(model.spreads[0])
        }
        effects: dict[tuple[object, ...], int] = {}
        new_spreads: list[int] = []
        entries = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for component, predictive in product(model.designs, (False, True)):
            chosen = np.flatnonzero(
                [
                    (cell.component, cell.predictive, cell.as_released) == (component, predictive, False)
                    for cell in self.all
                ]
            )
            if not len(chosen):
                continue
            steps, owner, shares = self._examples(chosen)
            frame, chosen = model.steps.frame(model.variables, component).take(steps), chosen[owner]
            rows = self._averaged(frame, at | dict.fromkeys(self._of_year if predictive else (), NEW))
            fixed[chosen] = rows.fixed
            np.logical_or.at(unseen, chosen, rows.unseen)
            placed = sparse.csr_array((shares, (chosen, np.arange(len(chosen)))), shape=(size, len(chosen)))
            matrix += placed @ model.widen(component, rows.matrix)
            for part, levels, members, values in rows.new_effects:
                spread = spreads.get((id(part), *part.coded.by(levels, part.coded.term.by).values()))
                if spread is None:
                    unseen[chosen[members]] = True
                    continue
                if (id(part), levels) not in effects:
                    effects[id(part), levels] = len(new_spreads)
                    new_spreads.append(spread)
                entries.append(
                    (
                        values * shares[members],
                        chosen[members],
                        np.full(len(members), effects[id(part), levels]),
                    )
                )
        matrix += self._rows_as_released(fixed, unseen)
        values, members, columns = map(np.concatenate, zip(*entries, strict=True))
        new_effects = sparse.csr_array((values, (members, columns)), shape=(size, len(new_spreads)))
        return CellRows(matrix, fixed, unseen, new_effects, np.array(new_spreads, dtype=int))

    def _examples(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A step of each kind of fish that these cells average over, its cell among them, and its share."""
        model, own = self.model, [self.all[index].steps for index in chosen]
        if not model.spec.average_over:
            return np.array([each[0] for each in own], int), np.arange(len(own)), np.ones(len(own))
        steps, owner = np.concatenate(own), np.repeat(np.arange(len(own)), list(map(len, own)))
        names = [
            name
            for name in model.fish_variables[self.all[chosen[0]].component]
            if name in model.spec.average_over
        ]
        first, kind = distinct_rows(
            [owner, model.variables.kinds(names)[model.steps.fish[steps]]], len(steps)
        )
        freq = model.steps.freq[steps]
        return steps[first], owner[first], np.bincount(kind, freq) / np.bincount(owner, freq)[owner[first]]

    def _rows_as_released(self, fixed: np.ndarray, unseen: np.ndarray) -> sparse.csr_array:
        """The mean of the model's own rows, for each cell whose fish keep their covariates."""
        model, entries = self.model, [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for index, cell in enumerate(self.all):
            if cell.as_released:
                rows = model.row_of_step[cell.component][cell.steps]
                freq, rows = model.steps.freq[cell.steps][rows >= 0], rows[rows >= 0]
                fixed[index], unseen[index] = (
                    (model.rows.fixed[rows[0]], False) if len(rows) else (np.nan, True)
                )
                entries.append((freq / freq.sum(), np.full(len(rows), index), rows))
        shares, cells, rows = map(np.concatenate, zip(*entries, strict=True))
        return (
            sparse.csr_array((shares, (cells, rows)), shape=(len(self.all), len(model.rows.fixed)))
            @ model.rows.matrix
        )

    def along(self, chosen: list[int], name: str, values: np.ndarray) -> "Along":
        """Cells of one component, each at each of these values of a covariate."""
        needed = self.links.with_siblings(np.unique(chosen))
        component, count = self.all[chosen[0]].component, len(values)
        steps, owner, shares = self._examples(needed)
        frame = self.model.steps.frame(self.model.variables, component).take(np.repeat(steps, count))
        rows = self._averaged(frame, {**self.model.at, name: np.tile(values, len(steps))})
        point = (owner[:, None] * count + np.arange(count)).ravel()
        means = sparse.csr_array((np.repeat(shares, count), (point, np.arange(len(point)))))
        rows = Rows(means @ rows.matrix, means @ rows.fixed, means @ rows.unseen > 0)
        links = self.links.take(np.repeat(needed, count))
        fork = np.where(links.fork < 0, -1, links.fork * count + np.tile(np.arange(count), len(needed)))
        own = (np.searchsorted(needed, chosen)[:, None] * count + np.arange(count)).ravel()
        lacking = (rows.unseen | np.isfinite(rows.fixed))[own]
        matrix = self.model.widen(component, rows.matrix)
        return Along(matrix, replace(links, fixed=rows.fixed, fork=fork), own, lacking)

    def _averaged(self, frame: Frame, at: Mapping[str, str | float | np.ndarray]) -> Rows:
        """Design rows, averaged over the levels of any category that is set to "average"."""
        design = self.model.designs[frame.component]
        names = [name for name in self.model.fish_variables[frame.component] if name in self.model.averaged]
        settings = product(*(self.model.variables.fish(name).as_category().levels or () for name in names))
        each = [
            design.rows(replace(frame, at={**at, **dict(zip(names, levels, strict=True))}))
            for levels in settings
        ]
        if not names:
            return each[0]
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


def _with_handling_marked(cells: list[Cell], model: Model) -> list[Cell]:
    """Newly released fish are no category of the estimates. They are set apart only where others pass."""
    is_new = model.steps.frame(model.variables, "survival").column(NEWLY_RELEASED).values == 1

    def kind(cell: Cell) -> tuple[object, ...]:
        place = model.data.reaches[cell.reach].end if cell.component == "detection" else cell.reach
        return cell.component, place, cell.predictive, *cell.by.items()

    plain = [
        replace(cell, by={name: level for name, level in cell.by.items() if name != NEWLY_RELEASED})
        for cell in cells
    ]
    passing = {kind(cell) for cell in plain if not is_new[cell.steps].all()}
    return [
        replace(cell, after_release=bool(is_new[cell.steps].all()) and kind(cell) in passing)
        for cell in plain
    ]


def _years_of_events(names: set[str], steps: Frame) -> set[str]:
    dated = (name for name in names if steps.variables.is_dated(name, steps.component))
    return {"year"} if any(map(steps.has_event, dated)) else set()


def _groups(frame: Frame, names: list[str], members: np.ndarray) -> list[np.ndarray]:
    """The members, one for each row, split by the values of these variables."""
    kind = distinct_rows([frame.column(name).values for name in names], len(members))[1]
    return [members[each] for each in members_of(kind)]
