"""Program MARK's two simulated tests of fit: the parametric bootstrap of the deviance, and median c-hat."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from apps.survival.engine.checks.verdicts import Row, about_c_hat, about_p_value, no_verdict, verdict
from apps.survival.engine.ml.gof.fletcher import SATURATED, spare_histories
from apps.survival.engine.ml.gof.simulating import Simulator

Report = Callable[[float], None]  # the share that is done

NO_DF = (
    "It compares deviances per degree of freedom, and this one has none: the fish show only {histories:,} "
    "distinct histories, and the model's parameters and cohorts use them all up. That is usual where lines "
    'miss few fish. The test "bootstrap" gives a rough c-hat.'
)
ROUGH = "So few histories occur that this c-hat is rough: a fish or two can double it, or halve it."
LEVELS, TRIAL_RUNS, FEWEST_RUNS = 10, 8, 10  # runs are for each level
LOOSE = 0.15  # a standard error, as a share of c-hat
UPPER_BOUNDS = (1.5, 2, 3, 4, 6, 9, 14, 20, 30, 50)
FISH_PER_HISTORY = 10  # with fewer, counts are sparse


def parametric_bootstrap(simulator: Simulator, runs: int, random: np.random.Generator, report: Report) -> Row:
    if spare_histories(simulator.cohorts, simulator.parameters) < 1:
        return no_verdict("bootstrap", SATURATED)
    deviances = np.empty(runs)
    for run in range(runs):
        report(run / runs)
        deviances[run] = simulator.run(random)[0]
    if (mean := deviances.mean()) < 1e-3:
        return no_verdict(
            "bootstrap", "The model fits every simulated study exactly: there are too few fish."
        )
    c_hat = float(simulator.deviance / mean)
    p_value = float((1 + (deviances >= simulator.deviance - 1e-6).sum()) / (1 + runs))
    sentences = [
        f"The deviance is {simulator.deviance:.1f}, and {runs:,} simulated studies average {mean:.1f}.",
        about_p_value(p_value),
        about_c_hat(c_hat),
    ]
    is_sparse = (simulator.cohorts.observed.fish < FISH_PER_HISTORY).mean() > 0.5
    caution = "Most histories have few fish, and then this c-hat runs low." if is_sparse and c_hat > 1 else ""
    return verdict(
        "bootstrap",
        [*sentences, _about_covariates(simulator)],
        caution=caution if simulator.df else ROUGH,
        c_hat=c_hat,
        se=float(c_hat * deviances.std(ddof=1) / mean / np.sqrt(runs)),
        p_value=p_value,
        statistic=simulator.deviance,
        df=simulator.df,
    )


def median_c_hat(simulator: Simulator, runs: int, random: np.random.Generator, report: Report) -> Row:
    """The overdispersion at which half of the simulated studies have a higher deviance per df than ours."""
    if spare_histories(simulator.cohorts, simulator.parameters) < 1:
        return no_verdict("median", SATURATED)
    if not simulator.df:
        return no_verdict("median", NO_DF.format(histories=len(simulator.cohorts.observed.fish)))
    observed = simulator.deviance / simulator.df

    def times_above(c: float, count: int, done: float) -> int:
        above = 0
        for _ in range(count):
            report(done)
            value, df = simulator.run(random, c)
            above += not df or value / df > observed
        return above

    upper = next((c for c in UPPER_BOUNDS if times_above(c, TRIAL_RUNS, 0.0) >= TRIAL_RUNS - 1), None)
    if upper is None:
        return no_verdict(
            "median",
            f"Not even shoals of {UPPER_BOUNDS[-1]} fish would fit as badly as these data do. No c-hat can "
            "mend that: the model lacks something.",
        )
    levels, each = np.geomspace(1, upper, LEVELS), max(-(-runs // LEVELS), FEWEST_RUNS)
    above = np.array([times_above(c, each, index / LEVELS) for index, c in enumerate(levels.tolist())])
    (intercept, slope), covariance = _logistic(np.log(levels), above, each)
    if intercept >= 0:
        c_hat, se = 1.0, None
        first = "The deviance is no higher than is usual for independent fish, so c-hat is 1 or less."
    elif intercept + slope * np.log(upper) <= 0:
        return no_verdict("median", 'The simulations do not locate it. Ask for more "simulations".')
    else:
        c_hat, gradient = float(np.exp(-intercept / slope)), np.array([1, -intercept / slope]) / slope
        se = float(c_hat * np.sqrt(gradient @ covariance @ gradient))
        first = f"{about_c_hat(c_hat)} Its standard error is that of the simulation alone."
    components = [
        {"c": c, "runs": each, "above": count}
        for c, count in zip(levels.tolist(), above.tolist(), strict=True)
    ]
    numbers = {"c_hat": c_hat, "se": se, "statistic": simulator.deviance, "df": simulator.df}
    loose = 'The simulations locate this c-hat only loosely. Ask for more "simulations".'
    caution = loose if se and se > LOOSE * c_hat else ""
    return verdict("median", [first, _about_covariates(simulator)], components, caution, **numbers)


def _logistic(x: np.ndarray, successes: np.ndarray, trials: int) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and their covariance. Firth's penalty keeps them finite if outcomes do not overlap."""
    design, coefficients = np.column_stack([np.ones(len(x)), x]), np.zeros(2)
    for _ in range(200):
        chance = expit(design @ coefficients)
        weights = trials * chance * (1 - chance)
        covariance = np.linalg.pinv(design.T * weights @ design)
        leverage = weights * (design @ covariance * design).sum(axis=1)
        step = covariance @ design.T @ (successes - trials * chance + leverage * (0.5 - chance))
        coefficients += step / max(1, np.abs(design @ step).max() / 2)
        if np.abs(step).max() < 1e-8:
            break
    return coefficients, covariance


def _about_covariates(simulator: Simulator) -> str:
    if not simulator.left_out:
        return ""
    return (
        f"The model was tested without its terms in {', '.join(simulator.left_out)}, as it must be in MARK: "
        "a covariate of each fish leaves no saturated model."
    )
