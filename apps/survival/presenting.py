"""The names that formulas can use."""

from typing import Any

from apps.studies.models import Study
from apps.survival.engine.data import FitData
from apps.survival.engine.variables import FISH_CATEGORIES
from apps.tracks.rules.conditions import ATU, TEMPERATURE
from apps.tracks.rules.photoperiod import PHOTOPERIOD

FISH_FIELDS = {"species": "", "origin": "", "fork_length_mm": None, "mass_g": None}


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
