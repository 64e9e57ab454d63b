"""What the presets have in common: the columns they look for, and the parts of a river they recognise."""

from collections import Counter
from typing import Any

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.steps import Steps
from apps.tracks.rules.records import ReachRecord

LENGTH = "fork_length_mm"
TWIN_MAX_KM = 5
TWIN_MAX_SHARE = 0.05  # of the reach before it

Blocks = list[dict[str, Any]]


def reaches_of(steps: Steps, data: FitData) -> list[ReachRecord]:
    return [data.reaches[index] for index in np.unique(steps.reach)]


def forks(reaches: list[ReachRecord]) -> list[str]:
    return [place for place, routes in Counter(reach.start for reach in reaches).items() if routes > 1]


def twin_lines(reaches: list[ReachRecord]) -> set[str]:
    """Last lines that stand just behind another. A short branch is a route, and no twin."""
    starts, forked = {reach.start for reach in reaches}, forks(reaches)

    def is_twin(last: ReachRecord) -> bool:
        before = [reach.km or 0 for reach in reaches if reach.end == last.start]
        if not before or last.start in forked or sum(reach.end == last.end for reach in reaches) > 1:
            return False
        is_close = last.km is not None and last.km <= min(TWIN_MAX_KM, TWIN_MAX_SHARE * min(before))
        return last.zone.lower() == "twin" or is_close

    return {reach.end for reach in reaches if reach.end not in starts and is_twin(reach)}


def block_on(variable: str, levels: list[str], formula: str) -> dict[str, Any]:
    return {"where": {variable: levels}, "formula": formula}


def not_empty(blocks: Blocks) -> Blocks:
    return [block for block in blocks if all(block.get("where", {}).values())]
