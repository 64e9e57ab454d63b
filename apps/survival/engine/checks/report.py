"""Make every check that the data allow, and put them in a result."""

from apps.survival.engine.checks.groups import check_groups
from apps.survival.engine.checks.histories import check_histories, check_release
from apps.survival.engine.checks.known_fish import check_known_fish, check_silent_lines
from apps.survival.engine.checks.residuals import Residuals
from apps.survival.engine.checks.verdicts import check
from apps.survival.engine.estimands.result import WarningCode, warn
from apps.survival.engine.estimands.result_types import Check, Result


def add_checks(result: Result, residuals: Residuals, severe_c_hat: str | None = None) -> None:
    """They allow for the result's c-hat and batches. `severe_c_hat` says that some c-hat is too high."""
    model, c_hat = residuals.model, result["fit"].get("c_hat", 1.0)
    widened = bool(result["fit"].get("batch_sd"))
    histories = check_histories(residuals, c_hat)
    if severe_c_hat and (not histories or histories["passed"]):
        histories = check("histories", False, severe_c_hat)
    made = [
        _convergence(result),
        check_silent_lines(model),
        check_groups(residuals, c_hat, widened),
        check_known_fish(result["estimates"], c_hat),
        histories,
        check_release(model, c_hat, widened),
    ]
    result["checks"] = [each for each in made if each]
    warn(
        result, WarningCode.FAILED_CHECK, [each["message"] for each in result["checks"] if not each["passed"]]
    )


def _convergence(result: Result) -> Check:
    """Each method has already warned of it, in its own terms."""
    warnings = dict(zip(result["warning_codes"], result["warnings"], strict=True))
    failure = warnings.get(WarningCode.NOT_CONVERGED)
    return check("convergence", not failure, failure or "The fit converged.")
