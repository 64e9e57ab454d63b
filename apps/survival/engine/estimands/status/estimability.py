"""Say what the data cannot tell. A sampler converges happily on a number that is only the prior.

Histories tell two kinds of thing: detection at a line that fish are known to have passed, and the product of
detection at a line with survival from the line that listened before it. A quantity can be estimated if its
gradient lies in the span of theirs, at each of two points. Where all probabilities are equal, the bend of the
logit does not count: through it, any covariate would seem to part survival from detection at the last line.
Where they differ, a known ratio of two survivals no longer passes for a known difference of their logits.
Where a river forks, forked_estimability.py lists what is told.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from apps.survival.engine.design.matrices import kinds_of_rows
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.quantities import Cause, Reason
from apps.survival.engine.estimands.status.forked_estimability import (
    idle_lines,
    told_by_routes,
    unused_reaches,
)
from apps.survival.engine.estimands.status.rank import (
    Estimability,
    Point,
    comparable,
    equal_levels,
    unequal_levels,
)
from apps.survival.engine.estimands.status.reasons import ForkedReasons, Reasons
from apps.survival.engine.estimands.status.unheard_runs import too_little_heard, unheard_cells
from apps.survival.engine.estimands.sums import Product, Products, membership


class Judge:
    def __init__(self, model: Model, cells: Cells) -> None:
        self.model, self.cells = model, cells
        self.points = points_of(model)
        self._links = comparable(model, cells.links)
        self._cell_gradients = [
            self._links.gradients(cells.rows.matrix, point.coefficients) for point in self.points
        ]
        self._reasons = (ForkedReasons if model.steps.forked else Reasons)(model)
        self.silent = np.array(
            [
                cell.component == "detection" and not model.steps.listening[cell.steps].any()
                for cell in cells.all
            ]
        )
        self._unheard = unheard_cells(model, cells.all)
        self._predictive = np.array([cell.predictive for cell in cells.all])
        # With no intercept, a formula too can leave a value that no coefficient moves.
        rows = cells.rows
        self._is_still = (
            abs(rows.matrix).sum(axis=1) + abs(rows.new_effects).sum(axis=1) == 0
        ) & ~rows.unseen
        self._strict = _without_unused_reaches(model)
        self._of_rows = np.max(
            [point.estimability(model.rows.matrix) for point in (*self.points, *self._strict)], axis=0
        )
        self._of_unused = np.zeros(
            len(cells.all), int
        )  # the estimability of cells that only subtraction tells
        self.of_cells = self._judge_products([(index,) for index in range(len(cells.all))])
        for point in self._strict:
            estimability = point.estimability(self._cell_gradients[0])
            self._of_unused = np.where(estimability > self.of_cells, estimability, 0)
            self.of_cells = np.maximum(self.of_cells, estimability)

    def of_contrasts(self, contrasts: sparse.csr_array) -> np.ndarray:
        """Linear combinations of coefficients. A mean is judged with the effects around it pooled."""
        model, entries = self.model, abs(self.model.rows.matrix)
        part_of = np.full(model.size, -1)
        for index, (component, part) in enumerate(model.parts()):
            if part.is_random:
                part_of[model.columns[component][list(part.columns.values())]] = index
        beside = sparse.csr_array(abs(contrasts) @ (entries.T @ entries))
        has_effects = abs(contrasts[:, model.fixed_size :]).sum(axis=1) > 0
        alike: dict[frozenset[int], list[int]] = {}
        for index, (start, end) in enumerate(pairwise(beside.indptr)):
            parts = () if has_effects[index] else part_of[beside.indices[start:end]].tolist()
            alike.setdefault(frozenset(parts) - {-1}, []).append(index)
        # An effect's size is known no better than the best known of the logits that it enters.
        estimability = np.full(contrasts.shape[0], int(Estimability.NOT_ESTIMABLE))
        entered = (abs(contrasts) @ entries.T).tocoo()
        np.minimum.at(estimability, entered.row, self._of_rows[entered.col])
        for around, members in alike.items():
            pooled = np.isin(part_of, list(around))
            for point in (*self.points, *self._strict):
                estimability[members] = np.maximum(
                    estimability[members], point.estimability(contrasts[members], pooled)
                )
        return estimability

    def of_products(self, products: Sequence[Product]) -> np.ndarray:
        """A product of cells that are each estimated is estimated, so only the others need judging."""
        inputs = [list(self.cells.inputs(product)) for product in products]
        estimability = np.array([self.of_cells[each].max() for each in inputs], dtype=int)
        if doubtful := [index for index in np.flatnonzero(estimability).tolist() if len(inputs[index]) > 1]:
            estimability[doubtful] = self._judge_products([products[index] for index in doubtful])
        return estimability

    def _judge_products(self, products: Sequence[Product]) -> np.ndarray:
        members = membership([self.cells.inputs(each) for each in products], len(self.cells.all))
        if any(max(each) >= len(self.cells.all) for each in products):
            gradients = self._gradients(products)
        else:
            factors = membership(products, len(self.cells.all)) if self.model.steps.forked else members
            gradients = [factors @ each for each in self._cell_gradients]
        estimabilities = [
            point.estimability(each) for point, each in zip(self.points, gradients, strict=True)
        ]
        lacking = members @ (self.cells.rows.unseen | self.silent | self._unheard) > 0
        if self._of_unused.any():  # within a sum over routes, an unused branch weighs next to nothing
            plain = [[cell for cell in each if cell < len(self.cells.all)] for each in products]
            estimabilities.append(np.array([self._of_unused[each].max(initial=0) for each in plain]))
        estimability = np.max([*estimabilities, members @ self._predictive > 0], axis=0)
        return np.where(lacking, Estimability.NOT_ESTIMABLE, estimability)

    def _gradients(self, products: Sequence[Product]) -> list[sparse.csr_array]:
        own = Products(self.cells.sums, self._links, products)
        return [own.gradients(self.cells.rows.matrix[own.cells], each.coefficients) for each in self.points]

    def is_constant(self, product: Product) -> bool:
        cells, inputs = self.cells, list(self.cells.inputs(product))
        fixed = cells.rows.fixed[[each for each in product if each < len(cells.all)]]
        if self.silent[inputs].any():
            return False
        if self._is_still[inputs].all() or (fixed == 0).any() or np.isfinite(fixed).sum() == len(product):
            return True
        # Routes cancel where the survival on all of them is fixed alike, and a closed one counts for nothing.
        may_cancel = len(fixed) < len(product) and np.isfinite(cells.rows.fixed[inputs]).any()
        is_plain = not (cells.rows.unseen[inputs].any() or self._predictive[inputs].any())
        return (
            may_cancel and is_plain and not any(each.count_nonzero() for each in self._gradients([product]))
        )

    def of_spreads(self) -> np.ndarray:
        """A standard deviation stands on the rows that its effects enter, and needs two of them."""
        model = self.model
        entries = model.rows.matrix[:, model.fixed_size :].tocoo()
        of_effects = np.full(model.size - model.fixed_size, int(Estimability.NOT_ESTIMABLE))
        np.minimum.at(of_effects, entries.col, self._of_rows[entries.row])
        spreads, spread_of_effect = model.spreads
        ranked = [np.sort(of_effects[spread_of_effect == index]) for index in range(len(spreads))]
        return np.array([max(own[0], int(len(own) < 2 or own[1] > 0)) for own in ranked], dtype=int)

    def reason(self, product: Product) -> Reason:
        """Why a product cannot be estimated: by its last cell that cannot, and only then by a route."""
        inputs, cells = self.cells.inputs(product), self.cells
        candidates = sorted(
            inputs, key=lambda index: (cells.all[index].component != "route", index in product)
        )
        worst = next(
            (index for index in reversed(candidates) if self.of_cells[index] == Estimability.NOT_ESTIMABLE),
            inputs[-1],
        )
        reason = self._reasons.of(cells.all[worst], cells.rows.unseen[worst])
        # No later download would give survival to a last line, but one would give its product with detection.
        is_for_good = (
            reason.cause == Cause.LAST_LINE
            and len({cells.all[each].component == "detection" for each in inputs}) == 1
        )
        if not is_for_good and (unheard := [index for index in inputs if self._unheard[index]]):
            return too_little_heard(self.model, cells.all[unheard[0]])
        return reason


def points_of(model: Model, chosen: np.ndarray | None = None) -> list[Point]:
    """The two points at which a model is judged. `chosen` are the animals that count: by default, all."""
    steps, levels = model.steps, (equal_levels(model), unequal_levels(model))
    chosen = np.ones(len(model.data.animals), bool) if chosen is None else chosen
    if not steps.forked:
        told = what_histories_tell(model, steps.heard & chosen[steps.fish])
        return [Point(model, told, each) for each in levels]
    return [Point(model, _what_routes_tell(model, each, chosen), each) for each in levels]


def _without_unused_reaches(model: Model) -> list[Point]:
    """A third point, if there are such reaches, at which no fish comes through them."""
    if not model.steps.forked or not (closed := unused_reaches(model)).any():
        return []
    levels, everyone = equal_levels(model), np.ones(len(model.data.animals), bool)
    return [Point(model, _what_routes_tell(model, levels, everyone, closed), levels)]


def _what_routes_tell(
    model: Model, coefficients: np.ndarray, chosen: np.ndarray, closed: np.ndarray | None = None
) -> sparse.csr_array:
    steps, rows, detection = model.steps, model.rows, model.row_of_step["detection"]
    passed = steps.at_line & chosen[steps.fish] & ~steps.heard
    is_deaf = _is_deaf(model, steps.heard & chosen[steps.fish], passed)
    logs = comparable(model, rows).logs(rows.matrix @ coefficients)
    logs[detection[is_deaf]] = -np.inf
    tables, known = model.row_tables.take(chosen), steps.traced.passed[chosen]
    if closed is not None:
        tables = replace(tables, survival=np.where(closed[chosen], tables.never, tables.survival))
    told = told_by_routes(steps.river, tables, logs, steps.entry[chosen], known)
    if (idle := idle_lines(model, chosen)).any():
        # Such a line tells how few it heard. And as it heard none, what the others tell holds without it.
        at_idle = told[np.flatnonzero((told[:, np.unique(detection[idle])] > 0).sum(axis=1))]
        # By place, since a line that does hear may have the same row.
        deaf = np.where(steps.by_place(idle, False)[chosen], tables.never, tables.detection)
        tables = replace(tables, detection=deaf)
        told = sparse.vstack([at_idle, told_by_routes(steps.river, tables, logs, steps.entry[chosen], known)])
    alone = membership([(row,) for row in np.unique(detection[passed])], len(logs))
    return sparse.csr_array(sparse.vstack([told, alone]))


def _is_deaf(model: Model, heard: np.ndarray, passed: np.ndarray) -> np.ndarray:
    """A deaf line heard none of the fish that passed it, and says nothing of where others died."""
    detection = model.row_of_step["detection"]
    kind = kinds_of_rows(model.rows.matrix)[detection]
    deaf = (np.bincount(kind, heard)[kind] == 0) & (np.bincount(kind, passed)[kind] > 0)
    return deaf & np.isnan(model.rows.fixed[detection])


def what_histories_tell(model: Model, heard: np.ndarray) -> sparse.csr_array:
    """Each thing that a history tells on a chain, as the model's rows of which it is the product."""
    steps, rows = model.steps, model.rows
    survival, detection = model.row_of_step["survival"], model.row_of_step["detection"]
    passed = steps.position < steps.last(heard)
    listening = rows.fixed[detection] != 0
    hearing = listening & ~_is_deaf(model, heard, passed)

    # Each stretch runs to a hearing line. It tells something if the fish is known to have entered it.
    stretch = np.cumsum(np.roll(hearing, 1) | (steps.position == 0))
    starts = np.flatnonzero(np.diff(stretch, prepend=0))
    entered = (steps.position <= steps.last(heard) + 1)[starts][stretch - 1]
    impassable = np.bincount(stretch, rows.fixed[survival] == 0)[stretch] > 0
    within = entered & ~impassable & (steps.position <= steps.last(hearing))
    ends, alone = within & hearing, passed & listening
    places = np.concatenate([stretch[within], stretch[ends], stretch[-1] + 1 + np.arange(alone.sum())])
    columns = np.concatenate([survival[within], detection[ends], detection[alone]])
    shape = (places.max(initial=0) + 1, len(rows.fixed))
    return sparse.csr_array((np.ones(len(columns)), (places, columns)), shape=shape)
