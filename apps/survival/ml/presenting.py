"""What the parts of a maximum-likelihood fit's page show, and a Bayesian fit's do not."""

from typing import Any

from apps.survival.ml import tables
from apps.survival.ml.comparing import rank_fits
from apps.survival.models import Fit


def models_context(fit: Fit) -> dict[str, Any]:
    result = fit.result
    return {
        "criterion": tables.criterion(result),
        "numbers": tables.fit_numbers(result),
        "models": tables.models_table(result, result.get("models") or []),
        "pooling_models": tables.models_table(result, (result.get("pooling") or {}).get("models", [])),
        "term_weights": tables.term_weights_table(result),
    }


def rates_context(fit: Fit) -> dict[str, Any]:
    return {
        "route_differences": tables.differences_table(fit.result),
        "rate_notes": tables.rate_notes(fit.result),
    }


def effects_context(fit: Fit) -> dict[str, Any]:
    sources = (
        f"{curve['quantity']} against {curve['variable']} is from {curve['model']}"
        for curve in fit.drawings.get("curves", ())
        if "model" in curve
    )
    return {
        "curve_models": list(dict.fromkeys(sources)),
        "coefficient_table": tables.coefficients_table(fit.result),
    }


def checks_context(fit: Fit) -> dict[str, Any]:
    return {"tests": tables.goodness_tests(fit.result), "comparison": rank_fits(fit)}
