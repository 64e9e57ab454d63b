"""Make every check that the data allow, and put them in a result."""

from apps.survival.engine.estimands.result import WarningCode
from apps.survival.engine.estimands.result_types import Check, Result


def add_checks(result: Result) -> None:
    result["checks"] = [_convergence(result)]


def _convergence(result: Result) -> Check:
    """Each method has already warned of it, in its own terms."""
    warnings = dict(zip(result["warning_codes"], result["warnings"], strict=True))
    failure = warnings.get(WarningCode.NOT_CONVERGED)
    return {"name": "convergence", "passed": not failure, "message": failure or "The fit converged."}
