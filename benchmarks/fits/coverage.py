"""How often the default model's 95% intervals hold the truth, by both methods, over simulated studies."""

import time
from collections import defaultdict

import numpy as np
from tabulate import tabulate

from apps.survival.engine import Result, fit
from benchmarks.fits.ordinary_studies import FEATURES, Truth, mixed, simulate

STUDIES, OF_SEVERAL_YEARS = 100, 30  # a study of several years has more intervals, and takes longer
QUANTITIES = ("survival", "cohort_survival")
MIXED = "mixed"


def fit_one(name: str, method: str, seed: int) -> tuple[Result, Truth]:
    random = np.random.default_rng([seed, *name.encode()])
    data, truth = simulate(mixed(random) if name == MIXED else FEATURES[name], random)
    return fit(data, {"method": method}).result, truth


def held(result: Result, truth: Truth, quantity: str) -> list[bool]:
    """For each interval that the fit gives."""
    keys = (
        (row, (quantity, row["from"], row["to"], frozenset(row["by"].items())))
        for row in result["estimates"]
        if row["quantity"] == quantity and row["estimate"] is not None and not row.get("predictive")
    )
    return [row["lower"] <= truth[key] <= row["upper"] for row, key in keys if key in truth]


def measure(name: str, method: str) -> list[object]:
    studies = OF_SEVERAL_YEARS if name == MIXED or FEATURES[name].years > 1 else STUDIES
    found: dict[str, list[bool]] = defaultdict(list)
    failed, converged, start = 0, 0, time.process_time()
    for seed in range(studies):
        result, truth = fit_one(name, method, seed)
        warns = not all(check["passed"] for check in result["checks"])
        failed, converged = failed + warns, converged + result["diagnostics"]["converged"]
        for quantity in QUANTITIES:
            holds = held(result, truth, quantity)
            found[quantity] += holds
            found["or warned"] += [each or warns for each in holds]
    shares = [100 * np.mean(found[key]) for key in (*QUANTITIES, "or warned")]
    return [name, method, studies, *shares, failed, converged, (time.process_time() - start) / studies]


def main() -> None:
    rows = [measure(name, method) for name in (*FEATURES, MIXED) for method in ("bayes", "ml")]
    print("Reach and cohort are the percentages of intervals that hold the truth.")
    headers = ["", "", "studies", "reach", "cohort", "or a check fails", "fail a check", "converge", "CPU s"]
    print(tabulate(rows, headers, floatfmt=".1f"))
