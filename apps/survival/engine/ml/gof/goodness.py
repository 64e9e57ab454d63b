"""Goodness of fit: run the tests that were asked for, choose c-hat, and say what to do about it."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import chdtrc

from apps.survival.engine.checks.cohorts import Cohorts
from apps.survival.engine.checks.release import FOR_CHAINS, release_tests
from apps.survival.engine.checks.verdicts import RESIDUALS, SEVERE, SIGNIFICANT, SLIGHT, TITLES, Row
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.result import Progress
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.gof.fletcher import fletcher
from apps.survival.engine.ml.gof.simulated_tests import median_c_hat, parametric_bootstrap
from apps.survival.engine.ml.gof.simulating import Simulator
from apps.survival.engine.ml.gof.timed import FOR_PLAIN_FITS, timed_tests
from apps.survival.engine.spec.ml_options import TESTS, MlOptions
from apps.survival.engine.spec.specification import FIRST_REACH_FIXED

QUICK = ("release", "fletcher")
SIMULATED = {"bootstrap": parametric_bootstrap, "median": median_c_hat}
STARTS_AT, EACH_TAKES = 0.1, 0.25  # of a fit's progress
C_HAT_LEVEL, SURE_DF = 0.002, 10
STRUCTURE = (
    f"A c-hat above {SEVERE:g} usually means that the model is wrong, and wider errors do not mend that: "
    "add the groups or terms that it lacks."
)


def goodness_of_fit(
    fitted: Fitted, options: MlOptions, progress: Progress = lambda *_: None
) -> tuple[Row, float]:
    """The result's block, and the c-hat to use, which is never below 1."""
    asked = {*(QUICK if options.goodness_of_fit is None else options.goodness_of_fit), options.c_hat}
    cohorts = Cohorts(fitted.model, fitted.groups if options.groups is None else options.groups)
    simulator = cache(lambda: Simulator(fitted, cohorts))

    def run(name: str) -> Row:
        if name not in SIMULATED:
            return release_tests(cohorts) if name == "release" else fletcher(fitted, cohorts)
        # A stream for each test, so that asking for one does not change the other.
        random = np.random.default_rng([fitted.model.spec.sampling.seed, TESTS.index(name)])
        return SIMULATED[name](simulator(), options.simulations, random, _reporter(name, progress))

    names, choice = [name for name in TESTS if name in asked], options.c_hat
    if fitted.model.exposure:
        tests, choice = timed_tests(fitted, names), RESIDUALS if isinstance(choice, str) else choice
    else:
        tests = {name: run(name) for name in names}
    chosen = tests[choice]["c_hat"] if isinstance(choice, str) else choice
    c_hat = max(float(chosen or 1), 1.0)
    findings, advice = _findings(list(tests.values())), _advice(tests, choice, c_hat)
    if tests and RESIDUALS not in tests and fitted.model.spec.unheard == FIRST_REACH_FIXED:
        findings += (
            " The model expects some fish to go unheard, and they were left out, which counts as misfit in "
            "all but RELEASE's tests."
        )
    block: Row = {
        "model": _name(fitted.model),
        "groups": cohorts.groups,
        "tests": list(tests.values()),
        "meaning": f"{findings} {advice}".strip(),
        "warnings": [advice] if chosen is None or c_hat > SEVERE else [],
    }
    if isinstance(choice, str) and (caution := tests[choice]["caution"]):
        block["warnings"].append(f"The fit takes its c-hat from {TITLES[choice]}. {caution}")
    return block, c_hat


def severe_c_hat(goodness: Row, c_hat: float) -> str | None:
    """What to say of a c-hat, used or only found, so high that the model must be wrong."""
    if c_hat > SEVERE:
        return str(goodness["warnings"][0])
    # RELEASE's tests and the residuals have checks of their own, which allow for what the model holds.
    for test in (
        each for each in goodness["tests"] if each["c_hat"] and each["name"] not in ("release", RESIDUALS)
    ):
        df = min(max(test["df"], 1), SURE_DF)  # histories that never occur give a c-hat no precision
        if test["c_hat"] > SEVERE and chdtrc(df, df * test["c_hat"] / c_hat) < C_HAT_LEVEL:
            remedy = test["caution"] or f'If the fish travel in shoals, set "c_hat" to "{test["name"]}".'
            return f"A c-hat of {test['c_hat']:.1f} comes from {TITLES[test['name']]}. {STRUCTURE} {remedy}"
    return None


def _reporter(name: str, progress: Progress) -> Callable[[float], None]:
    before = list(SIMULATED).index(name)
    return lambda done: progress(STARTS_AT + EACH_TAKES * (before + done), f"Simulating for {TITLES[name]}")


def _name(model: Model) -> str:
    return "; ".join(
        f"{component} "
        + ", ".join(each.formula.text if each.formula else f"fixed at {each.fixed:g}" for each in blocks)
        for component, design in model.designs.items()
        if (blocks := design.coverage.blocks)
    )


def _shows_misfit(test: Row) -> bool:
    if test["p_value"] is not None:
        return any(each.get("p_value", 1) < SIGNIFICANT for each in [test, *test["components"]])
    return (test["c_hat"] or 0) > SLIGHT


def _findings(tests: list[Row]) -> str:
    made = [each for each in tests if each["c_hat"] is not None]
    if not made:
        tried = any(each["reason"] not in (FOR_CHAINS, FOR_PLAIN_FITS) for each in tests)
        return "The data are too few to test the fit." if tried else "The fit was not tested."
    misfit = [f"{TITLES[each['name']]} ({each['c_hat']:.2f})" for each in made if _shows_misfit(each)]
    if not misfit and all(each["caution"] for each in made):
        remedy = "" if made[0]["name"] == RESIDUALS else ' Try the test "median".'
        return f"No test finds a poor fit, but these data could hide one from them.{remedy}"
    if not misfit:
        return "No test finds a poor fit."
    return (
        f"There are signs of a poor fit in {' and in '.join(misfit)}. The fish may not be independent, "
        "or the model may lack a term."
    )


def _advice(tests: dict[str, Row], choice: float | str, c_hat: float) -> str:
    if isinstance(choice, str) and tests[choice]["c_hat"] is None:
        return f"No c-hat came from {TITLES[choice]}, so errors are not corrected. {tests[choice]['reason']}"
    if c_hat > 1:
        source = f"from {TITLES[choice]}" if isinstance(choice, str) else "as given"
        used = (
            f"With a c-hat of {c_hat:.2f}, {source}, standard errors are {c_hat**0.5:.2f} times as large and "
            "QAICc replaces AICc. The estimates do not change."
        )
        return f"{used} {STRUCTURE}" if c_hat > SEVERE else used
    misfit = [each for each in tests.values() if _shows_misfit(each) and each["c_hat"] > 1]
    if not misfit:
        return "Standard errors are not inflated."
    worst = max(misfit, key=lambda each: (not each["caution"], each["c_hat"]))
    name = "median" if worst["caution"] else worst["name"]
    value = f"{worst['c_hat']:.2f}" if worst["name"] == RESIDUALS else f'"{name}"'
    remedy = f'Standard errors are not inflated, and may be too small: "c_hat": {value} corrects them.'
    return f"{remedy} {STRUCTURE}" if worst["c_hat"] > SEVERE else remedy
