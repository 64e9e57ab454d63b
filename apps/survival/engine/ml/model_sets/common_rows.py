"""The finest rows that several models share, and each model put in terms of them."""

from copy import copy
from dataclasses import replace
from typing import cast

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.plan import list_quantities
from apps.survival.engine.estimands.quantities import Quantity, Reason
from apps.survival.engine.estimands.status.estimability import Judge
from apps.survival.engine.estimands.status.rank import Estimability
from apps.survival.engine.estimands.status.shared_survival import with_assumptions
from apps.survival.engine.estimands.strata import Cell
from apps.survival.engine.estimands.sums import membership
from apps.survival.engine.ml.estimates import NOT_ESTIMABLE
from apps.survival.engine.ml.fitted import Fitted

REAL_WEIGHT = 0.05

Products = list[tuple[int, ...]]


class CommonRows:
    """`fits` are of the same fish, best first. The categories of each split the rows, whatever its weight."""

    def __init__(self, fits: list[Fitted], weights: np.ndarray, withhold_last: bool) -> None:
        self.fits, self.weights, self.as_published = fits, weights, fits[0].model.spec.as_published
        common = copy(fits[0].plan.cells)
        common.all, common.of_step = _finest_cells([each.plan.cells for each in fits])
        common.in_new_year = np.arange(len(common.all))
        common.stratify([each.model for each in fits])
        self.cells = [_on_cells(fitted.plan.cells, common) for fitted in fits]
        for cells in self.cells:  # so that a sum over routes has one number in every model
            cells.sums = self.cells[0].sums
        self.judges = [Judge(cells.model, cells) for cells in self.cells]
        self.silent, self.is_constant = self.judges[0].silent, self.judges[0].is_constant
        self._last = _at_last_line(self.cells[0]) * withhold_last
        self.of_cells = self.of_products([(index,) for index in range(len(common.all))])
        # Listed as for one model, with this object as the judge of what can be estimated.
        quantities = list_quantities(_sharing_least(fits), self.cells[0], cast(Judge, self))
        self.plan = replace(fits[0].plan, cells=self.cells[0], quantities=quantities)

    def of_products(self, products: Products) -> np.ndarray:
        lacking = np.array(
            [judge.of_products(products) == Estimability.NOT_ESTIMABLE for judge in self.judges]
        )
        fails = (self.weights @ lacking >= REAL_WEIGHT) | self.are_withheld(products)
        estimability = np.where(
            lacking.any(axis=0) & (not self.as_published), Estimability.BORROWED, Estimability.ESTIMATED
        )
        return np.where(fails, Estimability.NOT_ESTIMABLE, estimability)

    def reason(self, product: tuple[int, ...]) -> Reason:
        return Reason()  # the averaging gives it, with the weight that is lacking

    def are_withheld(self, products: Products) -> np.ndarray:
        """Survival to the last line without detection there, the reverse, and anything below it."""
        members = membership(list(map(self.cells[0].inputs, products)), len(self.silent))
        survival, detection, below = (members @ each > 0 for each in self._last)
        return (survival != detection) | below

    def fitted(self, index: int) -> Fitted:
        """One model, with the common rows in place of its own."""
        cells, judge, quantities = self.cells[index], self.judges[index], self.plan.quantities
        estimabilities = judge.of_products([each.value for each in quantities])

        def judged(quantity: Quantity, estimability: int) -> Quantity:
            if quantity.kind == "survival_per_day" and "days" not in quantity.extra:
                return replace(quantity, status=NOT_ESTIMABLE)
            if judge.is_constant(quantity.value):
                return replace(quantity, status="fixed", cause=None, reason="")
            why = judge.reason(quantity.value) if estimability == Estimability.NOT_ESTIMABLE else Reason()
            return replace(
                quantity, status=Estimability(estimability).status, cause=why.cause, reason=why.text
            )

        fitted = self.fits[index]
        own = with_assumptions(fitted.model, cells, list(map(judged, quantities, estimabilities)))
        plan = replace(fitted.plan, cells=cells, quantities=own)
        return replace(fitted, plan=plan)


def _sharing_least(fits: list[Fitted]) -> Model:
    """The best model, but a fork's reaches share a survival, and so a length, only if they do in all."""
    model = copy(fits[0].model)
    model.shares_survival = np.logical_and.reduce([each.model.shares_survival for each in fits])
    vars(model).pop("lengths", None)
    return model


def _finest_cells(each: list[Cells]) -> tuple[list[Cell], dict[str, np.ndarray]]:
    common: list[Cell] = []
    of_step = {}
    for side in each[0].of_step:
        covered = each[0].model.steps.of(side)
        first, kind = distinct_rows([cells.of_step[side][covered] for cells in each], len(covered))
        of_step[side] = np.full(len(each[0].model.steps), -1)
        of_step[side][covered] = kind + len(common)
        members = np.split(covered[np.argsort(kind, kind="stable")], np.cumsum(np.bincount(kind))[:-1])
        for step, steps in zip(covered[first], members, strict=True):
            own = [cells.all[cells.of_step[side][step]] for cells in each]
            by = {name: level for cell in own for name, level in cell.by.items()}
            variables = frozenset(name for cell in own for name in cell.variables)
            common.append(Cell(side, int(each[0].model.steps.reach[step]), by, steps, variables=variables))
    return common, of_step


def _on_cells(cells: Cells, common: Cells) -> Cells:
    finer = copy(common)
    finer.model = cells.model
    finer.settle()
    return finer


def _at_last_line(cells: Cells) -> np.ndarray:
    """Masks of cells: reaches to a last listening line and that line, if neither is fixed; those below."""
    steps = cells.model.steps
    is_free = np.isnan(cells.rows.fixed)
    is_final = ~steps.below(steps.listening)
    confounded = (
        is_final & steps.listening & is_free[cells.of_step["survival"]] & is_free[cells.of_step["detection"]]
    )
    is_late = np.array([is_final[cell.steps].all() for cell in cells.all])
    last = is_late & [confounded[cell.steps].any() for cell in cells.all]
    sides = np.array([cell.component for cell in cells.all])
    below = (
        is_free & (sides != "route") & [not steps.used["survival"][cell.steps].any() for cell in cells.all]
    )
    return np.array([last & (sides == "survival"), last & (sides == "detection"), below], dtype=int)
