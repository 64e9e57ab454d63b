"""Maximum likelihood in the engine alone, with warm caches, beside SciPy on a plain NumPy likelihood.

A time is from histories in memory and a specification to the whole result: all starts, every estimate and
its interval, and the default tests of fit. The baseline gives one optimum and its coefficients' errors.
"""

import csv
import json
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from tabulate import tabulate
from threadpoolctl import threadpool_limits

from apps.survival.engine.design.data import FitData
from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.fits.ready_made import read_histories
from benchmarks.fits.speed import DATA

DIPPER = DATA / "reference" / "dipper" / "histories.csv"
PENOBSCOT = DATA / "reference" / "penobscot_atlantic_salmon" / "histories_as_fitted.csv"
LAST_DETECTION = 0.99
REPEATS = 7
NUDGE = 1e-3


class Baseline:
    """A row for each record of the file, treatment contrasts, and derivatives by differences."""

    def __init__(self, path: Path, spec: dict[str, Any], survival: list[str], detection: list[str]) -> None:
        self.records = list(csv.DictReader(path.read_text().splitlines()))
        marks = np.array([list(record["ch"]) for record in self.records]) == "1"
        self.freq = np.array([float(record["freq"]) for record in self.records])
        self.heard, self.km = marks[:, 1:], np.array(spec.get("km", 1.0))
        self.last = marks.shape[1] - 1 - marks[:, ::-1].argmax(axis=1)
        reach = np.arange(self.heard.shape[1])
        self.known = (reach >= marks.argmax(axis=1)[:, None]) & (reach < self.last[:, None])
        self.is_fixed = (reach == reach[-1]) & ("km" in spec)
        self.survival = self._design(survival)
        free = self._design(detection) * ~self.is_fixed[:, None]
        self.detection = free[:, :, free.any(axis=(0, 1))]

    def _columns(self, name: str) -> list[np.ndarray]:
        if name in ("reach", "line"):
            return list(np.eye(self.heard.shape[1])[1:])
        if ":" in name:
            left, right = map(self._columns, name.split(":"))
            return [a * b for b in right for a in left]
        texts = np.array([[record[name]] for record in self.records])
        if name in ("origin", "year"):
            return [texts == level for level in np.unique(texts)[1:]]
        return [texts.astype(float)]

    def _design(self, terms: list[str]) -> np.ndarray:
        columns = [np.ones(1), *(column for term in terms for column in self._columns(term))]
        return np.stack([np.broadcast_to(column, self.heard.shape) for column in columns], axis=2)

    def negative_log_likelihood(self, beta: np.ndarray) -> float:
        split = self.survival.shape[2]
        survival = expit(self.survival @ beta[:split]) ** self.km
        detection = np.where(self.is_fixed, LAST_DETECTION, expit(self.detection @ beta[split:]))
        unseen = np.ones((len(survival), survival.shape[1] + 1))
        for j in reversed(range(survival.shape[1])):
            unseen[:, j] = 1 - survival[:, j] + survival[:, j] * (1 - detection[:, j]) * unseen[:, j + 1]
        steps = np.where(self.known, survival * np.where(self.heard, detection, 1 - detection), 1)
        chances = steps.prod(axis=1) * unseen[np.arange(len(unseen)), self.last]
        return float(-self.freq @ np.log(chances + 1e-300))

    def fit(self) -> tuple[float, np.ndarray]:
        """-2lnL and the coefficients' standard errors."""
        function, start = (
            self.negative_log_likelihood,
            np.zeros(self.survival.shape[2] + self.detection.shape[2]),
        )
        start[0] = np.log(1 / (0.8 ** (-1 / self.km.mean()) - 1))
        top = minimize(function, start, method="BFGS")
        steps, hessian = NUDGE * np.eye(len(start)), np.empty((len(start), len(start)))
        for i, j in zip(*np.triu_indices(len(start)), strict=True):
            corners = (
                a * b * function(top.x + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)
            )
            hessian[i, j] = hessian[j, i] = sum(corners) / (2 * NUDGE) ** 2
        return 2 * top.fun, np.sqrt(np.abs(np.diag(np.linalg.pinv(hessian, rcond=1e-6))))


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The median of CPU seconds, which other programs disturb less than they do the clock."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        found = work()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), found


def beside_baseline(path: Path, survival: list[str], detection: list[str], **more: Any) -> list[object]:
    data = read_histories(path.read_bytes())
    spec = {
        "method": "ml",
        "survival": " + ".join(survival),
        "detection": _detection(detection, more),
        **more,
    }
    fit(data, spec)
    seconds, outcome = timed(lambda: fit(_afresh(data), spec), REPEATS)
    optimum, _ = timed(lambda: fit_model(_afresh(data), spec).covariance, REPEATS)
    peer, (neg2lnl, errors) = timed(Baseline(path, spec, survival, detection).fit, 3)
    result = outcome.result
    pairs = [
        (each["se"], error) for each, error in zip(result["coefficients"], errors, strict=True) if each["se"]
    ]
    if abs(result["fit"]["neg2lnl"] - neg2lnl) > 0.01 or max(abs(a - b) for a, b in pairs) > 0.005:
        raise RuntimeError(f"The baseline disagrees: {neg2lnl} against {result['fit']['neg2lnl']}; {pairs}")
    return [seconds, optimum, peer, round(peer / seconds, 1), round(peer / optimum, 1)]


def _detection(terms: list[str], spec: dict[str, Any]) -> list[Any]:
    return [" + ".join(terms), *[{"where": {"line": ["11"]}, "fixed": LAST_DETECTION}] * ("km" in spec)]


def _afresh(data: FitData) -> FitData:
    """Without what an earlier fit worked out and left on it."""
    return FitData(data.lines, data.reaches, data.animals, ready_made=True)


def set_and_bootstrap(per_km: dict[str, Any]) -> float:
    data = read_histories(PENOBSCOT.read_bytes())
    common = {"method": "ml", "detection": _detection(["line", "year"], per_km), **per_km}
    formulas = [
        *(
            "~ 1",
            "~ origin + year + dis",
            "~ reach + origin",
            "~ reach + origin + year",
            "~ reach + dis + year",
        ),
        *("~ reach + origin + year + dis", "~ reach * origin + year", "~ reach + origin + fl + year + dis"),
        *("~ reach + origin + fl + year", "~ reach + origin + fl"),
    ]
    specs = [
        common | {"models": {"survival": formulas}},
        common | {"survival": formulas[3], "goodness_of_fit": ["bootstrap"], "simulations": 200},
    ]
    return timed(lambda: [fit(_afresh(data), spec) for spec in specs], 3)[0]


@threadpool_limits.wrap(limits=1, user_api="blas")
def main() -> None:
    if not PENOBSCOT.exists():
        print("The reference data were not found. Set SMOLTWEB_TEST_DATA.")
        return
    setup = json.loads(PENOBSCOT.with_name("expected.json").read_text())["model_setup"]
    per_km = {"per_km": True, "km": setup["time_intervals_km"]}
    penobscot = partial(beside_baseline, PENOBSCOT, detection=["line", "year"], **per_km)
    rows = [
        ["Dipper, survival and detection by time", *beside_baseline(DIPPER, ["reach"], ["line"])],
        [
            "Penobscot, most coefficients (33)",
            *penobscot(survival=["reach", "origin", "year", "reach:origin"]),
        ],
        ["Penobscot, most covariates (26)", *penobscot(survival=["reach", "origin", "fl", "year", "dis"])],
        ["Penobscot, ten models and a bootstrap of 200", set_and_bootstrap(per_km)],
    ]
    headers = ["CPU seconds", "Whole result", "Optimum, errors", "SciPy", "Times: whole", "Times: optimum"]
    print(tabulate(rows, headers, floatfmt=".3g"))
