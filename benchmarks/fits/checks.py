"""How often a fit's checks fail, over simulated studies: where the model is right, and where it is not."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit
from tabulate import tabulate

from apps.survival.engine import Animal, FitData, fit
from apps.tracks.rules.records import ReachRecord
from benchmarks.fits.ordinary_studies import FEATURES, Features, simulate

Study = Callable[[np.random.Generator], FitData]

STUDIES = {"ml": 40, "bayes": 10}
RIGHT = {
    "25 fish": Features(fish=25, reaches=4),
    "300 fish": Features(),
    "200,000 fish": Features(fish=200_000, reaches=6),
    "12 lines that hear 95%": Features(fish=150, reaches=12, survival=2.8, tags_heard=(1.8,)),
    "7 lines that hear 30%": Features(fish=150, reaches=7, tags_heard=(-2,)),
    "12 years of 30 fish": Features(fish=30, years=12, year_sd=0.4),
    **{name: FEATURES[name] for name in ("batches", "handling", "routes")},
}
UNSEEN = ("plain", "dam at a fork")  # pooling them leaves no misfit


def pooled(features: Features) -> dict[str, Any]:
    route = {"route": "~ reach"} if features.lethal_branch else {}
    return {"survival": "~ reach", "detection": "~ line", **route}


def with_lengths(random: np.random.Generator, fish: int = 400) -> FitData:
    """Length helps survival and detection. There are two sites, silent lines, and removals at line C."""
    lines, length = tuple("ABCDEF"), random.normal(size=(fish, 1))
    year, site = random.integers(2, size=fish), 2 * (random.random(fish) < 0.3)
    is_above = np.arange(6) < site[:, None]
    survives = random.random((fish, 6)) < expit(random.normal(1.8, 0.4, 6) + 0.7 * length)
    is_heard = random.random((fish, 6)) < expit(random.normal(1, 0.4, 6) + 0.6 * length)
    marks = np.where(np.logical_and.accumulate(survives | is_above, axis=1) & is_heard & ~is_above, "1", "0")
    marks[year == 0, 3] = marks[random.random(fish) < 0.2, 1] = "."
    is_removed = (marks[:, 2] == "1") & (random.random(fish) < 0.1)
    marks[is_removed, 3:] = "."
    animals = tuple(
        Animal(
            str(index),
            "RAB"[site[index]],
            "".join(marks[index]),
            {"year": str(2020 + year[index]), "length": 150 + 10 * length[index, 0]},
            removed=bool(is_removed[index]),
        )
        for index in range(fish)
    )
    return FitData(lines, tuple(map(ReachRecord, ("R", *lines), lines)), animals)


def with_idle_covariate(random: np.random.Generator) -> FitData:
    """Eight batches that differ, each with a flow that has no effect."""
    data, _ = simulate(Features(fish=640, batches=8, batch_sd=0.5), random)
    flows = {day: random.normal() for day in sorted({each.released for each in data.animals})}
    animals = tuple(replace(each, covariates={"flow": flows[each.released]}) for each in data.animals)
    return replace(data, animals=animals)


def _of(features: Features) -> Study:
    return lambda random: simulate(features, random)[0]


def measure(name: str, study: Study, spec: dict[str, Any], method: str, studies: int) -> list[object]:
    failed, by_check = 0, Counter[str]()
    for seed in range(studies):
        result = fit(study(np.random.default_rng([seed, *name.encode()])), spec | {"method": method}).result
        names = [each["name"] for each in result["checks"] if not each["passed"]]
        failed += bool(names)
        by_check.update(names)
    return [name, method, studies, failed, ", ".join(f"{key} {count}" for key, count in by_check.items())]


def main() -> None:
    headers = ["", "", "studies", "fail a check", "by check"]
    right: list[tuple[str, Study, dict[str, Any]]] = [(name, _of(each), {}) for name, each in RIGHT.items()]
    right.append(("lengths", with_lengths, {"survival": "~ reach + length", "detection": "~ line + length"}))
    print("The model is right.")
    print(tabulate([measure(*each, *how) for each in right for how in STUDIES.items()], headers), flush=True)
    wrong = [(name, _of(each), pooled(each)) for name, each in FEATURES.items() if name not in UNSEEN]
    print("\nThe formulas pool what differs. Maximum likelihood widens for batches, and so passes.")
    print(tabulate([measure(*each, method, 10) for each in wrong for method in STUDIES], headers))
