"""A model, and all that will be reported of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.effects import (
    Coefficient,
    OddsRatio,
    list_coefficients,
    list_odds_ratios,
    odds_ratio_values,
)
from apps.survival.engine.estimands.forked_listing import ForkedLister
from apps.survival.engine.estimands.listing import Lister
from apps.survival.engine.estimands.quantities import Quantity
from apps.survival.engine.estimands.status.estimability import Judge
from apps.survival.engine.estimands.status.shared_survival import with_assumptions


@dataclass(frozen=True)
class Plan:
    model: Model
    cells: Cells
    quantities: list[Quantity]
    coefficients: list[Coefficient]
    list_odds_ratios: Callable[[], list[OddsRatio]]  # on demand: a set reports only its best model's

    @cached_property
    def odds_ratios(self) -> list[OddsRatio]:
        return self.list_odds_ratios()


def list_quantities(model: Model, cells: Cells, judge: Judge) -> list[Quantity]:
    if not model.steps.forked:
        return Lister(model, cells, judge).quantities()
    found = with_assumptions(model, cells, ForkedLister(model, cells, judge).quantities())
    return [each for each in found if not (each.predictive and each.status == "not_estimable")]


def plan_of(model: Model) -> Plan:
    odds_ratio_values(model)  # refused now, though they are listed later
    cells = Cells(model)
    judge = Judge(model, cells)
    return Plan(
        model,
        cells,
        list_quantities(model, cells, judge),
        list_coefficients(model, judge),
        partial(list_odds_ratios, model, cells, judge),
    )
