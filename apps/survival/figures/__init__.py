"""Plotly figures, drawn from a fit's stored result and drawings."""

from collections.abc import Callable
from functools import partial
from typing import Any

from apps.survival.figures import checks, curves, distance, effects, network, observed, reaches
from apps.survival.figures.estimates import estimates_figure
from smoltweb.drawing.canvas import Figure

OF_ESTIMATES = ("survival", "detection", "cumulative_survival", "route", "route_survival")
FIGURES: dict[str, Callable[[dict[str, Any], dict[str, Any]], Figure]] = {
    **{quantity: partial(estimates_figure, quantity) for quantity in OF_ESTIMATES},
    "network": network.network,
    "survival_by_reach_type": reaches.survival_by_reach_type,
    "survival_by_group": reaches.survival_by_group,
    "survival_by_distance": distance.survival_by_distance,
    "covariate_curves": curves.covariate_curves,
    "released_and_heard": observed.released_and_heard,
    "heard_by_length": observed.heard_by_length,
    "length_effects": effects.length_effects,
    "predicted_counts": checks.predicted_counts,
    "traces": checks.traces,
}


def figure_names(result: dict[str, Any], drawings: dict[str, Any]) -> list[str]:
    """Those for which this fit has something to show."""
    quantities = {row["quantity"] for row in result["estimates"]}
    shows = {
        **{name: name in quantities for name in OF_ESTIMATES},
        "network": result.get("migration"),  # ready-made histories have none, and no river
        "survival_by_reach_type": reaches.typed_reaches(result, drawings),
        "survival_by_group": reaches.compared_category(result),
        "survival_by_distance": result["method"] == "ml" and distance.courses(result, drawings),
        "covariate_curves": drawings.get("curves"),
        "released_and_heard": "counts" in result,
        "heard_by_length": drawings.get("heard_by_length"),
        "length_effects": drawings.get("log_odds_ratios"),
        "predicted_counts": "counts" in result,
        "traces": drawings.get("traces"),
    }
    return [name for name in FIGURES if shows[name]]
