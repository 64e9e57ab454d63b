"""How often the 95% intervals of the default model hold the truth, over simulated studies small and large."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit
from tabulate import tabulate

from apps.survival.engine.design.data import Animal, FitData
from apps.survival.engine.fitting import fit
from apps.tracks.rules.records import ReachRecord

STUDIES = 100
QUANTITIES = ("survival", "detection", "cumulative_survival")


def simulate(seed: int) -> tuple[FitData, dict[tuple[str, str], dict[str, np.ndarray]]]:
    """A study and, by river and year, its true values. They are not drawn from the default priors."""
    random = np.random.default_rng(seed)
    reaches = int(random.choice([3, 4, 5, 6, 8, 12, 20]))
    rivers, years = int(random.choice([1, 1, 2, 3])), int(random.choice([1, 1, 3, 6]))
    fish = round(np.exp(random.uniform(np.log(20), np.log(600))))
    # The same river cut into more reaches loses as many fish, in smaller steps.
    survival = random.uniform(0.55, 0.98, reaches) ** min(1, 4 / reaches)
    detection = random.uniform(0.5, 0.98, reaches)
    spreads = random.uniform(0.1, 0.7, 2)
    lines = tuple(str(number) for number in range(1, reaches + 2))
    animals, truth = [], {}
    for year in map(str, range(2020, 2020 + years)):
        heard = expit(logit(detection) + random.normal(0, spreads[1], reaches) * (years > 1))
        for river in "ABC"[:rivers]:
            lives = expit(logit(survival) + random.normal(0, spreads[0], reaches) * (years * rivers > 1))
            truth[river, year] = dict(zip(QUANTITIES, (lives, heard, np.cumprod(lives)), strict=True))
            marks = np.cumprod(random.random((fish, reaches)) < lives, axis=1) * (
                random.random((fish, reaches)) < heard
            )
            for history, count in zip(*np.unique(marks, axis=0, return_counts=True), strict=True):
                text = "1" + "".join(map(str, history))
                animals.append(Animal(text, "1", text, {"river": river, "year": year}, int(count)))
    return FitData(
        lines, tuple(ReachRecord(*pair) for pair in pairwise(lines)), tuple(animals), ready_made=True
    ), truth


def main() -> None:
    held: dict[str, list[bool]] = defaultdict(list)
    converged = 0
    for seed in range(STUDIES):
        data, truth = simulate(seed)
        result = fit(data, {}).result
        converged += result["diagnostics"]["converged"]
        size = (
            "under 100 fish a cohort" if data.freq.sum() < 100 * len(truth) else "100 fish a cohort or more"
        )
        for row in result["estimates"]:
            if row["quantity"] in QUANTITIES and row["estimate"] is not None and not row.get("predictive"):
                values = truth[row["by"].get("river", "A"), row["by"].get("year", "2020")][row["quantity"]]
                end = int(row.get("to") or row["line"]) - 1
                value = (
                    values[int(row["from"]) - 1 : end].prod()
                    if row["quantity"] == "survival"
                    else values[end - 1]
                )
                for group in (
                    "all",
                    row["quantity"],
                    size,
                    "one cohort" if len(truth) == 1 else "several cohorts",
                ):
                    held[group].append(row["lower"] <= value <= row["upper"])
    rows = [[group, len(own), 100 * np.mean(own)] for group, own in sorted(held.items())]
    print(tabulate(rows, ["", "intervals", "% that hold the truth"], floatfmt=".1f"))
    print(f"{converged} of {STUDIES} fits converged.")
