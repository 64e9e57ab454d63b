"""Table 2 of Chaput et al. (2019): how fast fish moved, beside how well they survived."""

from typing import Any

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.travel_times import Times
from apps.tracks.rules.travel_times import speeds, timed


def migration_table(model: Model, estimates: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A row for each river and each reach, or run of reaches, that has a survival row."""
    data, steps = model.data, model.steps
    if data.ready_made:
        return []
    rivers = model.variables.fish("river").texts()
    starts = np.array([reach.start for reach in data.reaches], dtype=object)[steps.reach]
    rows: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for estimate in estimates:
        if estimate["quantity"] in ("survival", "survival_per_km", "survival_per_day") and not estimate.get(
            "predictive"
        ):
            rows.setdefault((estimate["from"], estimate["to"]), []).append(estimate)
    table, times = [], Times(model)
    for (start, end), own in rows.items():
        passing = np.unique(steps.fish[starts == start])
        direct = [reach.km for reach in data.reaches if (reach.start, reach.end) == (start, end)]
        km = direct[0] or None if direct else next((each["km"] for each in own if "km" in each), None)
        for river in sorted(set(rivers[passing])):
            fish = passing[rivers[passing] == river]
            days = times.between(fish, start, end)
            days = days[timed(days)]
            names = {name for each in own for name in each["by"] if name in model.variables.fish_names}
            levels = {name: set(model.variables.fish(name).take(fish).texts()) for name in names}
            known = [
                each
                for each in own
                if each["estimate"] is not None
                and all(level in levels[name] for name, level in each["by"].items() if name in levels)
            ]
            if not (direct or known):
                continue
            table.append(
                {
                    "from": start,
                    "to": end,
                    "river": river,
                    "km": km,
                    "fish_timed": len(days),
                    "days": _percentiles(days),
                    "km_per_day": _percentiles(speeds(km, days)) if km else None,
                    "survival": _range(known, "survival"),
                    "survival_per_day": _range(known, "survival_per_day"),
                }
            )
    return table


def _percentiles(values: np.ndarray) -> dict[str, float] | None:
    return (
        dict(zip(("median", "p5", "p95"), np.percentile(values, [50, 5, 95]).tolist(), strict=True))
        if len(values)
        else None
    )


def _range(estimates: list[dict[str, Any]], quantity: str) -> dict[str, float] | None:
    medians = [estimate["estimate"] for estimate in estimates if estimate["quantity"] == quantity]
    return {"lowest": min(medians), "highest": max(medians)} if medians else None
