"""What the presets have in common: the columns they look for, and the parts of a river they recognise."""

from collections import Counter
from typing import Any

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.steps import Steps
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.twins import is_twin

LENGTH = "fork_length_mm"

Blocks = list[dict[str, Any]]


def reaches_of(steps: Steps, data: FitData) -> list[ReachRecord]:
    return [data.reaches[index] for index in np.unique(steps.reach)]


def forks(reaches: list[ReachRecord]) -> list[str]:
    return [place for place, routes in Counter(reach.start for reach in reaches).items() if routes > 1]


def twin_lines(reaches: list[ReachRecord]) -> set[str]:
    return {reach.end for reach in reaches if is_twin(reach)}


def formula_of(*terms: str) -> str:
    return "~ " + " + ".join(dict.fromkeys(terms))


def added_everywhere(terms: list[str]) -> Blocks:
    return [{"formula": formula_of("0", *terms)}] if terms else []


def block_on(variable: str, levels: list[str], formula: str) -> dict[str, Any]:
    return {"where": {variable: levels}, "formula": formula}


def not_empty(blocks: Blocks) -> Blocks:
    return [block for block in blocks if all(block.get("where", {}).values())]
