"""A model, and all that will be reported of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from apps.survival.engine.bayes.inclusion.marks import written_inclusion
from apps.survival.engine.derived.questions.parsing import written_questions
from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.model import Model, build_model
from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.effects import (
    Coefficient,
    OddsRatio,
    list_coefficients,
    list_odds_ratios,
    odds_ratio_values,
)
from apps.survival.engine.estimands.estimability import Judge
from apps.survival.engine.estimands.forked_listing import ForkedLister
from apps.survival.engine.estimands.listing import Lister
from apps.survival.engine.estimands.quantities import Quantity
from apps.survival.engine.ml.groups import groups_of
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.specification import parse_spec

MOST_VALUES_ASKED = 400_000_000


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


def check_spec(data: FitData, spec: Any) -> Model:
    """Whatever can be refused is refused here, quickly. For a set of models, this gives the first."""
    if parse_spec(spec).is_set:
        from apps.survival.engine.ml.model_sets.fit import expand  # which builds on this module

        first, *_ = (check_spec(data, single) for _, single in expand(data, spec))
        return first
    model = build_model(data, spec)
    odds_ratio_values(model)
    written_inclusion(model)
    written_questions(model)
    if model.spec.ml:
        groups_of(model)
        return model
    sampling = model.spec.sampling
    if sampling.chains * (sampling.draws or 0) * model.size > MOST_VALUES_ASKED:
        most = MOST_VALUES_ASKED // (sampling.chains * model.size)
        raise SpecError(
            "draws",
            f"so many draws of {model.size:,} coefficients do not fit in memory. Ask for at most {most:,}.",
        )
    return model


def list_quantities(model: Model, cells: Cells, judge: Judge) -> list[Quantity]:
    return (ForkedLister if model.steps.forked else Lister)(model, cells, judge).quantities()


def plan_fit(data: FitData, spec: Any) -> Plan:
    model = check_spec(data, spec)
    cells = Cells(model)
    judge = Judge(model, cells)
    return Plan(
        model,
        cells,
        list_quantities(model, cells, judge),
        list_coefficients(model, judge),
        partial(list_odds_ratios, model, cells, judge),
    )
