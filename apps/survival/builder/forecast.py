"""What a fit will not be able to estimate, said before it is started."""

from dataclasses import dataclass, field
from typing import Any

from apps.survival.engine import (
    COMPONENTS,
    ROUTE,
    Cause,
    Estimability,
    FitData,
    Plan,
    Quantity,
    check_spec,
    parse_formula,
    parse_spec,
    plan_fit,
)
from apps.survival.wording import label_of
from smoltweb.common.text import capital, listed, natural_order

MOST_NAMED = 4
# For the causes whose reasons give no remedy of their own.
POOL = "Pooling years or places may give it a value."
REMEDIES = {
    Cause.LAST_LINE: "To part them, fix that line's detection, or give it a sentinel test.",
    Cause.ACROSS_A_GAP: "Look for survival across the gap in the result, or pool years or reaches.",
    Cause.NONE_ARRIVED: POOL,
    Cause.NONE_HEARD_BELOW: POOL,
    Cause.NONE_HEARD: POOL,
}
# A sentinel test is a prior at one line, so not for maximum likelihood or for states.
REMEDIES_WITHOUT_SENTINEL = REMEDIES | {Cause.LAST_LINE: "To part them, fix that line's detection."}


@dataclass(frozen=True)
class Finding:
    what: str
    reason: str
    count: int


@dataclass(frozen=True)
class Forecast:
    refusal: str = ""
    lacks_values: bool = False  # it was refused because some fish lack a covariate
    fish: int = 0
    counts: dict[str, int] = field(default_factory=dict)  # survivals, detections and shares, by status
    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    model: str = ""  # of a set: the one that was looked at


def forecast(data: FitData, spec: Any) -> Forecast:
    """A set is judged by its model with most coefficients."""
    name = ""
    if parse_spec(spec).is_set:
        from apps.survival.engine import expand  # it imports Numba

        name, spec = max(expand(data, spec), key=lambda each: check_spec(data, each[1]).size)
    plan = plan_fit(data, spec)
    rows = [each for each in plan.quantities if each.kind in (*COMPONENTS, ROUTE) and not each.predictive]
    statuses = [each.status for each in rows]
    groups: dict[Cause | None, list[Quantity]] = {}  # the same trouble at ten lines is one finding
    for row in (each for each in rows if each.status == Estimability.NOT_ESTIMABLE.status):
        groups.setdefault(row.cause, []).append(row)
    return Forecast(
        fish=int(plan.model.data.freq.sum()),
        counts={status: statuses.count(status) for status in dict.fromkeys(statuses)},
        findings=[*(_finding(own, plan) for own in groups.values()), *_effects(plan)],
        warnings=list(dict.fromkeys(plan.model.warnings())),
        model=name,
    )


def _finding(rows: list[Quantity], plan: Plan) -> Finding:
    def places(kind: str) -> str:
        own = (row for row in rows if row.kind == kind)
        return listed((f"{row.start} to {row.end}" if row.start else row.end for row in own), MOST_NAMED)

    leads = {"survival": "survival from", "detection": "detection at", ROUTE: "the share going from"}
    what = "; ".join(f"{lead} {places(kind)}" for kind, lead in leads.items() if places(kind))
    what += _when(rows, len(plan.model.variables.fish("year").levels or ()))
    reason = rows[0].reason
    others = " Likewise for the others." if any(row.reason != reason for row in rows) else ""
    remedies = REMEDIES_WITHOUT_SENTINEL if plan.model.spec.ml or plan.model.data.states else REMEDIES
    remedy = remedies.get(cause, "") if (cause := rows[0].cause) else ""
    return Finding(capital(what), f"{reason}{others} {remedy}".strip(), len(rows))


def _when(rows: list[Quantity], years_of_study: int) -> str:
    by_place: dict[object, set[str]] = {}
    for row in rows:
        by_place.setdefault((row.kind, row.start, row.end), set()).add(row.by.get("year", ""))
    years, *others = by_place.values()
    if any(each != years for each in others):
        return ", in some years"
    if "" in years or len(years) == years_of_study:
        return ""
    return f", in {listed(sorted(years, key=natural_order), MOST_NAMED)}"


def _effects(plan: Plan) -> list[Finding]:
    """Covariates of which no coefficient can be told. Reaches, lines and years have their own findings."""
    told: dict[tuple[str, str], bool] = {}
    for each in (each for each in plan.coefficients if each.heading["kind"] == "fixed"):
        for name in parse_formula(each.heading["term"], "").terms[-1].variables():
            key = name, each.heading["on"]
            told[key] = told.get(key, False) or each.estimability != Estimability.NOT_ESTIMABLE
    structure = ("intercept", "reach", "line", "occasion", "state", "to_state", "from", "to", "river", "year")
    lost = [
        f"{label_of(name)} on {on}" for (name, on), ok in told.items() if not ok and name not in structure
    ]
    reason = (
        "The histories cannot tell it from the model's other terms. Pool the reaches, lines or years that "
        "it describes, or leave it out."
    )
    return [Finding(f"The effect of {listed(lost, MOST_NAMED)}", reason, len(lost))] if lost else []
