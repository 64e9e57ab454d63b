"""What a result says of screening and of eaten fish, whatever the method.

Equation 3 of Gibson et al. (2015) takes the tags that were heard in predators off cumulative survival.
"""

from typing import cast

from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.quantities import COHORT_SURVIVAL
from apps.survival.engine.estimands.result import WarningCode, warn
from apps.survival.engine.estimands.result_types import Adjusted, Estimate, Result, ScreeningSummary
from apps.survival.engine.spec.specification import AS_HEARD

CAUTION = (
    "The adjustment (Gibson et al. 2015, equation 3) counts an eaten fish only at the lines that heard it "
    "after it was eaten, and that it is not known to have reached alive. It takes no account of eaten fish "
    "that a line missed, or that nobody has recognised."
)


def adjusted(row: Estimate, eaten: int, fish: int) -> Adjusted:
    """The interval is only shifted: the share eaten is taken as known."""
    estimate, lower, upper = (
        None if value is None else max(value - eaten / fish, 0.0)
        for value in (row["estimate"], row["lower"], row["upper"])
    )
    return {"estimate": estimate, "lower": lower, "upper": upper, "eaten": eaten, "fish": fish}


def with_adjustments(plan: Plan, estimates: list[Estimate]) -> list[Estimate]:
    """Each cumulative survival, adjusted by its fish. A new year has none, and a branch's are not known."""
    data, steps = plan.model.data, plan.model.steps
    in_predators = data.screening.in_predators if data.screening else {}
    rows = []
    for quantity, row in zip(plan.quantities, estimates, strict=True):
        if quantity.kind in ("cumulative_survival", COHORT_SURVIVAL) and not (
            quantity.predictive or "on_branch" in quantity.extra
        ):
            animals = [data.animals[index] for index in steps.fish[quantity.steps]]
            ends = {quantity.end} if quantity.end in data.lines else {*data.lines} - {*data.river.leaving}
            eaten = sum(each.freq for each in animals if ends.intersection(in_predators.get(each.name, ())))
            row = {**row, "adjusted": adjusted(row, eaten, sum(each.freq for each in animals))}
        rows.append(row)
    return rows


def add_screening(plan: Plan, result: Result) -> None:
    screening = plan.model.data.screening
    result["screening"] = cast(ScreeningSummary, screening.summary()) if screening else None
    if screening and screening.eaten == AS_HEARD and screening.eaten_fish:
        warning = (
            f"Eaten fish are fitted as heard ({screening.eaten_fish:,} of them), so a predator that carried "
            f"a tag past a line counts as a survivor. Cumulative survival is also given adjusted."
        )
        result["estimates"] = with_adjustments(plan, result["estimates"])
        warn(result, WarningCode.EATEN_AS_HEARD, [warning, CAUTION])
