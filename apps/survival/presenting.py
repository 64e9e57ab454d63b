"""What the pages of a fit show."""

import json
from typing import Any

from apps.studies.models import Study
from apps.survival.comparing import compare_fits
from apps.survival.engine.data import FitData
from apps.survival.engine.variables import FISH_CATEGORIES
from apps.survival.figures import figure_names
from apps.survival.figures.reaches import compared_category
from apps.survival.figures.river import is_branched, reaches_of
from apps.survival.inclusion import HOW_TO_READ, inclusion_table
from apps.survival.ml.overlay import partners
from apps.survival.ml.presenting import likelihood_context
from apps.survival.models import Fit
from apps.survival.tables import by_quantity, group_of, has_states, shown
from apps.tracks.rules.conditions import ATU, TEMPERATURE
from apps.tracks.rules.photoperiod import PHOTOPERIOD

FISH_FIELDS = {"species": "", "origin": "", "fork_length_mm": None, "mass_g": None}
OPEN_UP_TO_ROWS = 12
MOST_OFFERED = 50
OUTSIDE_BY_CHANCE = 0.05


def variables_of(study: Study) -> dict[str, list[str]]:
    """The names that this study's formulas can use."""

    def further(records: Any) -> list[str]:
        return sorted(
            {name for covariates in records.values_list("covariates", flat=True) for name in covariates}
        )

    recorded = [name for name, empty in FISH_FIELDS.items() if study.fish.exclude(**{name: empty}).exists()]
    recorded += ["tag_model"] * study.tags.exclude(model="").exists()
    of_fish = [*FISH_CATEGORIES, *recorded, *further(study.fish), *_conditions(study)]
    of_reaches = ["reach", "from", "to", "zone", "km"]
    of_reaches += ["reach_type"] * study.reaches.exclude(reach_type="").exists()
    of_reaches += sorted(set(study.reaches.values_list("events__kind", flat=True)) - {None})
    of_reaches = list(dict.fromkeys([*of_reaches, *further(study.reaches)]))
    starts = list(study.reaches.values_list("start", flat=True))
    is_forked = len(set(starts)) < len(starts)
    return {
        "Survival": of_reaches,
        **({"Route": of_reaches} if is_forked else {}),
        "Detection": ["line"],
        "All" if is_forked else "Both": list(dict.fromkeys([*of_fish, *["since_release"] * (not is_forked)])),
    }


def _conditions(study: Study) -> list[str]:
    series = list(study.conditions.order_by("series").values_list("series", flat=True).distinct())
    names = [name for each in series for name in (each, f"{each}_7d")] + [ATU] * (TEMPERATURE in series)
    return names + [PHOTOPERIOD] * study.stations.exclude(latitude=None).exists()


def variables_in(data: FitData) -> dict[str, list[str]]:
    """The names that formulas for ready-made histories can use."""
    own = dict.fromkeys(name for animal in data.animals for name in animal.covariates)
    if data.states:
        moves = ["occasion", "state", "to_state"]
        variables = {"Survival": moves[:2], "Route": moves, "Detection": moves[:2]}
        return variables | ({"All": list(own)} if own else {})
    return {"Survival": ["reach", "from", "to"], "Detection": ["line"], "Both": [*own, "since_release"]}


def result_context(fit: Fit) -> dict[str, Any]:
    result = fit.result
    if result is None:
        return {"spec": json.dumps(fit.spec, indent=2, ensure_ascii=False)}
    return {
        "result": result,
        "spec": json.dumps(result["spec"], indent=2, ensure_ascii=False),
        "figures": figure_names(result, fit.drawings),
        "tables": by_quantity(result),
        "has_states": has_states(result),
        "is_branched": is_branched(reaches_of(result, fit.drawings)),
        "compared": compared_category(result),
        "open_up_to": OPEN_UP_TO_ROWS,
        "odds_ratios": [shown(row) for row in result["odds_ratios"]],
        "partners": partners(fit)[:MOST_OFFERED],
        **(likelihood_context(fit) if fit.is_ml else _posterior_context(fit)),
    }


def _posterior_context(fit: Fit) -> dict[str, Any]:
    counts = [row | {"group": group_of(row)} for row in fit.result["counts"] if row["listened_for"]]
    outside = [row for row in counts if not row["lower"] <= row["heard"] <= row["upper"]]
    return {
        "coefficients": [shown(row) for row in fit.result["coefficients"]],
        "inclusion": inclusion_table(fit.result),
        "inclusion_meaning": HOW_TO_READ,
        "counts": counts,
        "outside": outside,
        "counts_agree": len(outside) <= max(1, 2 * OUTSIDE_BY_CHANCE * len(counts)),
        "comparison": [row | {"behind": -row["difference"]} for row in compare_fits(fit)],
    }
