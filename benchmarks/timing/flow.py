"""Whether an effect of the day's flow is recovered, and none is found where late fish only go unheard."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from apps.survival.engine import FitData, fit
from benchmarks.fits.seasons import DISCHARGE, FLOW_SD, SEASONS, Season, Simulated
from benchmarks.timing.repeats import Case, options, repeated

EFFECT = 0.4
AT_RELEASE = "discharge"
PLACES = {"survival": "0 + reach", "detection": "0 + line", "route": "1"}
# The hydrograph falls in all of them, so the fish that go unheard are those that met low flows.
CASES = {
    "effect": Season(flow_on_survival=EFFECT),
    "effect, mixed": replace(SEASONS["mixed"], flow_on_survival=EFFECT),
    "none, tag test": SEASONS["tag test"],
    "none, lifted": SEASONS["lifted"],
    "on detection": Season(flow_on_detection=-EFFECT),
    "on route": Season(fork=0.35, flow_on_route=EFFECT),
}

Interval = tuple[float, float, float]  # the estimate and its limits; NaN if it is withheld


def effects(season: Season) -> dict[str, float]:
    """Those that the model has. It always has one on survival."""
    others = {"detection": season.flow_on_detection, "route": season.flow_on_route}
    return {"survival": season.flow_on_survival} | {on: size for on, size in others.items() if size}


def _estimates(data: FitData, season: Season, variable: str, **spec: object) -> dict[str, Interval]:
    formulas = {on: f"~ {PLACES[on]} + {variable}" for on in effects(season)}
    if season.fork:  # with one line on each branch, routes can be told apart only if those share a detection
        rows: dict[str, dict[str, str | float]] = {line: {"row": f"row {line[1:]}"} for line in data.lines}
        data, formulas["detection"] = replace(data, line_covariates=rows), "~ 0 + row"
    return {
        row["on"]: tuple(FLOW_SD * np.array([row["estimate"], row["lower"], row["upper"]], float))
        for row in fit(data, formulas | spec).result["coefficients"]
        if row["term"] == variable
    }


def _with_flow_at_release(simulated: Simulated) -> FitData:
    animals = (
        replace(
            each, covariates=each.covariates | {AT_RELEASE: simulated.flow[date.fromisoformat(each.released)]}
        )
        for each in simulated.data.animals
    )
    return replace(simulated.data, animals=tuple(animals), series={})


def fit_one(case: Case, repeat: int) -> tuple[dict[str, Interval], dict[str, Interval]]:
    """With passage times, and by the plain model."""
    simulated = case.simulate(repeat, series=True)
    plain = _estimates(_with_flow_at_release(simulated), case.season, AT_RELEASE, method="ml", timing=False)
    try:
        return _estimates(simulated.data, case.season, DISCHARGE, method=case.method), plain
    except Exception as error:  # one fault must not cost a long run
        print(f"FAILED: {case}, repeat {repeat}: {error!r}", flush=True)
        return {}, plain


def _described(intervals: list[Interval], truth: float) -> str:
    given = np.array([each for each in intervals if np.isfinite(each).all()])
    if not len(given):
        return "none given"
    estimates, lower, upper = given.T
    return (
        f"{estimates.mean():+.3f} ± {estimates.std() / np.sqrt(max(1, len(given) - 1)):.3f}; of {len(given)} "
        f"intervals, {np.sum((lower <= truth) & (truth <= upper))} hold it and {np.sum(lower * upper > 0)} "
        f"leave out 0; width {np.mean(upper - lower):.2f}"
    )


def main(arguments: Sequence[str] = ()) -> None:
    chosen = options(__doc__, list(CASES), [3000], ["lognormal"]).parse_args(arguments)
    print(f"Effects are on the logit scale, for {FLOW_SD:g} m³/s.")
    print("The plain fit is by maximum likelihood, with the flow on the day of release.")
    for case, fits in repeated(fit_one, chosen, CASES):
        for on, truth in effects(case.season).items():
            print(f"\n{case}: the true effect on {on} is {truth:g}")
            for label, found in zip(("timed", "plain"), zip(*fits, strict=True), strict=True):
                print(
                    f"  {label}: {_described([each[on] for each in found if on in each], truth)}", flush=True
                )


if __name__ == "__main__":
    main(sys.argv[1:])
