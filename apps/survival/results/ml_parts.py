"""What the parts of a maximum-likelihood fit's page show, and a Bayesian fit's do not."""

from typing import Any

from apps.survival.models import Fit
from apps.survival.results import ml_tables
from apps.survival.results.ranking import rank_fits


def models_context(fit: Fit) -> dict[str, Any]:
    result = fit.result
    return {
        "criterion": ml_tables.criterion(result),
        "numbers": ml_tables.fit_numbers(result),
        "models": ml_tables.models_table(result, result.get("models") or []),
        "pooling_models": ml_tables.models_table(result, (result.get("pooling") or {}).get("models", [])),
        "term_weights": ml_tables.term_weights_table(result),
    }


def rates_context(fit: Fit) -> dict[str, Any]:
    return {
        "route_differences": ml_tables.differences_table(fit.result),
        "rate_notes": ml_tables.rate_notes(fit.result),
    }


def effects_context(fit: Fit) -> dict[str, Any]:
    sources = (
        f"{curve['quantity']} against {curve['variable']} is from {curve['model']}"
        for curve in fit.drawings.get("curves", ())
        if "model" in curve
    )
    return {
        "curve_models": list(dict.fromkeys(sources)),
        "coefficient_table": ml_tables.coefficients_table(fit.result),
    }


def checks_context(fit: Fit) -> dict[str, Any]:
    return {"tests": ml_tables.goodness_tests(fit.result), "comparison": rank_fits(fit)}
