"""Simulated fish that pass an island with one line on each side."""

import json
from pathlib import Path

import numpy as np

from tests.survival.engine.forks.rivers import ISLAND, animals_of, history_chances, lines_of, study

SHARE = {("A", "B"): 0.6, ("A", "C"): 0.4}
DETECTION = dict.fromkeys(lines_of(ISLAND), 0.7)
BRANCHES_ALIKE = [{"where": {"line": ["B", "C"]}, "formula": "~ 1"}]


def seymours_question(**more):
    """The specification that the manual shows."""
    manual = (Path(__file__).parents[4] / "docs" / "methods" / "model-sets.md").read_text()
    return json.loads(manual.split("## Does survival differ by route?")[1].split("```")[1][4:]) | more


def survival_with(below_c):
    return dict.fromkeys(ISLAND, 0.9) | {("B", "D"): 0.8, ("C", "D"): below_c}


def simulated(seed, fish, below_c=0.8, site="R", share=SHARE, shoal=1, **covariates):
    chances = history_chances(ISLAND, site, survival_with(below_c), share, DETECTION)
    histories = sorted(chances, key=sorted)
    counts = np.random.default_rng(seed).multinomial(fish // shoal, [chances[each] for each in histories])
    return animals_of(
        ISLAND, site, dict(zip(histories, (shoal * counts).tolist(), strict=True)), **covariates
    )


def island(seed, fish, below_c=0.8, **more):
    return study(ISLAND, simulated(seed, fish, below_c, **more))
