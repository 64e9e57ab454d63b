"""What the page of a maximum-likelihood fit shows, and a Bayesian fit's does not."""

from typing import Any

from apps.survival.ml import tables
from apps.survival.ml.comparing import rank_fits
from apps.survival.models import Fit


def likelihood_context(fit: Fit) -> dict[str, Any]:
    result = fit.result
    models = result.get("models") or []
    return {
        "is_set": len(models) > 1,
        "criterion": tables.criterion(result),
        "numbers": tables.fit_numbers(result),
        "models": tables.models_table(result, models),
        "pooling_models": tables.models_table(result, (result.get("pooling") or {}).get("models", [])),
        "term_weights": tables.term_weights_table(result),
        "tests": tables.goodness_tests(result),
        "rates": tables.rate_tables(result),
        "route_differences": tables.differences_table(result),
        "rate_notes": tables.rate_notes(result),
        "curve_models": list(
            dict.fromkeys(
                f"{curve['quantity']} against {curve['variable']} is from {curve['model']}"
                for curve in fit.drawings.get("curves", ())
                if "model" in curve
            )
        ),
        "coefficient_table": tables.coefficients_table(result),
        "comparison": rank_fits(fit),
    }
