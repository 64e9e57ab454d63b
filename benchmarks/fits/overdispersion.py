"""What each estimator of c-hat gives on simulated studies of independent fish, and of fish in pairs."""

from itertools import pairwise
from typing import Any

import numpy as np
from tabulate import tabulate
from threadpoolctl import threadpool_limits

from apps.survival.engine.design.data import Animal, FitData
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.engine.ml.gof.goodness import goodness_of_fit
from apps.survival.engine.spec.ml_options import TESTS
from apps.tracks.rules.records import ReachRecord

STUDIES = 40
SURVIVAL = 0.9
DESIGNS = ((4000, 5, 0.6), (300, 5, 0.6), (200, 8, 0.9))  # fish, lines, detection


def simulate(seed: int, fish: int, lines: int, detection: float, shoal: int) -> FitData:
    """The fish of a shoal share their whole history."""
    random, size = np.random.default_rng(seed), (fish // shoal, lines)
    marks = np.cumprod(random.random(size) < SURVIVAL, axis=1) * (random.random(size) < detection)
    names = tuple(f"L{number}" for number in range(1, lines + 1))
    animals = [
        Animal(str(history), "R", "".join(map(str, history)), freq=int(count) * shoal)
        for history, count in zip(*np.unique(marks, axis=0, return_counts=True), strict=True)
    ]
    return FitData(names, tuple(ReachRecord(*pair) for pair in pairwise(("R", *names))), tuple(animals))


def tests_of(data: FitData, **spec: Any) -> dict[str, dict[str, Any]]:
    fitted = fit_model(data, {"method": "ml", "goodness_of_fit": list(TESTS), **spec})
    return {test["name"]: test for test in goodness_of_fit(fitted, fitted.options)[0]["tests"]}


@threadpool_limits.wrap(limits=1, user_api="blas")
def main() -> None:
    rows = []
    for design in DESIGNS:
        for shoal in (1, 2):
            studies = [tests_of(simulate(seed, *design, shoal), seed=seed) for seed in range(STUDIES)]
            c_hats = np.array([[study[name]["c_hat"] for study in studies] for name in TESTS], float)
            rejections = [
                sum(study[name]["p_value"] is not None and study[name]["p_value"] < 0.05 for study in studies)
                for name in ("release", "bootstrap")
            ]
            means = [f"{np.nanmean(own):.2f} ({np.nanstd(own, ddof=1):.2f})" for own in c_hats]
            rows.append([*design, shoal, *means, *rejections, np.isnan(c_hats).sum()])
    headings = ["fish", "lines", "p", "true c", *TESTS, "release p<.05", "bootstrap p<.05", "no number"]
    print(tabulate(rows, headings))
    print(f"The mean (and standard deviation) of c-hat over {STUDIES} simulated studies.")
