"""One whole fit by maximum likelihood, and the assembling of its result."""

from functools import cache
from importlib.metadata import version
from typing import Any

from apps.survival.engine.checks.report import add_checks
from apps.survival.engine.checks.residuals import Residuals
from apps.survival.engine.derived.daily import daily_survival
from apps.survival.engine.derived.lengths import heard_by_length
from apps.survival.engine.derived.predation import add_screening
from apps.survival.engine.derived.timing import add_timing
from apps.survival.engine.derived.travel import migration_table
from apps.survival.engine.design.data import FitData
from apps.survival.engine.estimands.result import (
    Outcome,
    Progress,
    WarningCode,
    new_result,
    provisional_warnings,
    warn,
    warn_of_model,
)
from apps.survival.engine.estimands.result_types import Diagnostics, Drawings, Result, Scores
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.ml.batches import batch_warnings, residuals_of, widened
from apps.survival.engine.ml.bootstrap.rates import bootstrap
from apps.survival.engine.ml.estimates import BOUNDARY, Row, coefficients, curves, estimates, odds_ratios
from apps.survival.engine.ml.fitted import Fitted, fit_model
from apps.survival.engine.ml.gof.deviance import deviance
from apps.survival.engine.ml.gof.goodness import goodness_of_fit, severe_c_hat
from apps.survival.engine.spec.specification import Sampling

LIBRARIES = ("smoltweb", "numba", "numpy", "scipy")
AT_BOUNDARY = (
    'Some estimates lie at 0 or 1, and have the status "boundary". Their standard errors mean nothing: '
    "use their intervals."
)


def fit_one(data: FitData, spec: Any, progress: Progress = lambda *_: None) -> Outcome:
    progress(0.01, "Fitting the model")
    fitted = fit_model(data, spec, progress)
    options = fitted.options
    goodness, c_hat = goodness_of_fit(fitted, options, progress)
    resampled = bootstrap(fitted, options, progress)
    progress(0.95, "Summarising")
    residuals = residuals_of(fitted)
    return assemble(widened(fitted, c_hat, residuals), c_hat, residuals, goodness, **resampled)


def assemble(
    fitted: Fitted,
    c_hat: float,
    residuals: Residuals,
    goodness: Row,
    rows: list[Row] | None = None,
    **more: Any,
) -> Outcome:
    """`rows` stand in for the model's own estimates, quantity for quantity. `more` joins the result."""
    model = fitted.model
    rows = estimates(fitted, c_hat) if rows is None else rows
    result = new_result(
        {
            "method": "ml",
            "fit": fit_summary(fitted, c_hat),
            "diagnostics": diagnostics(fitted),
            "estimates": rows,
            "coefficients": coefficients(fitted, c_hat),
            "odds_ratios": odds_ratios(fitted, c_hat),
            "migration": migration_table(model, rows),
            "goodness_of_fit": goodness,
            "rates": [],
            "spec": written_spec(model),
            "versions": dict(_versions()),
            **more,
        }
    )
    _warn_of_fit(result, fitted)
    warn_of_model(result, model)
    if any(row["status"] == BOUNDARY for row in rows):
        warn(result, WarningCode.BOUNDARY, [AT_BOUNDARY])
    warn(result, WarningCode.PROVISIONAL, provisional_warnings(result["estimates"], bool(model.exposure)))
    warn(result, WarningCode.BATCHES, batch_warnings(fitted))
    warn(result, WarningCode.POOR_FIT, goodness["warnings"])
    add_checks(result, residuals, severe_c_hat(goodness, c_hat))
    add_screening(fitted.plan, result)
    result["estimates"] += daily_survival(fitted.plan, result["estimates"])
    drawings: Drawings = {"curves": curves(fitted, c_hat), "heard_by_length": heard_by_length(model)}
    add_timing(model, result, drawings)
    return Outcome(result, drawings, {})


def fit_summary(fitted: Fitted, c_hat: float) -> Scores:
    value, df = deviance(fitted, fitted.groups)
    return {
        "neg2lnl": fitted.maximum.neg2lnl,
        "parameters": fitted.parameters,
        "aicc_n": fitted.aicc_n,
        "aicc": fitted.aicc,
        "bic": fitted.bic,
        "deviance": value,
        "deviance_df": df,
        "c_hat": c_hat,
        "batch_sd": fitted.batch_sd,
        "qaicc": fitted.qaicc(c_hat) if c_hat > 1 else None,
        "fish": int(fitted.model.data.freq.sum()),
    }


def diagnostics(fitted: Fitted) -> Diagnostics:
    return {
        "converged": fitted.converged,
        "gradient": float(f"{fitted.gradient:.2g}"),
        "starts": fitted.starts,
        "starts_agreeing": fitted.starts_agreeing,
        "max_rhat": None,
        "min_ess_bulk": None,
        "divergences": None,
    }


def _warn_of_fit(result: Result, fitted: Fitted) -> None:
    found, sampling = {}, fitted.model.spec.sampling
    if not fitted.converged:
        found[WarningCode.NOT_CONVERGED] = (
            "The fit did not converge: the likelihood still rises from the best point found. "
            "Do not rely on its numbers. Try fewer terms."
        )
    elif 2 * fitted.starts_agreeing < fitted.starts:
        found[WarningCode.SEVERAL_PEAKS] = (
            f"The likelihood has several peaks, and only {fitted.starts_agreeing} of {fitted.starts} starts "
            'reached the highest that was found. Try another "seed", or fewer terms.'
        )
    if fitted.aicc is None:
        found[WarningCode.NO_AICC] = (
            f"There is no AICc, because {fitted.aicc_n:,} releases are too few for "
            f"{fitted.parameters:,} parameters."
        )
    if sampling != Sampling(seed=sampling.seed):
        found[WarningCode.IGNORED_KEYS] = (
            'Maximum likelihood draws no sample, so it ignores "chains", "draws" and "target_accept".'
        )
    for code, text in found.items():
        warn(result, code, [text])


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}
