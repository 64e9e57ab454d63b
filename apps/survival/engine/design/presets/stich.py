"""The preset `stich`: the base model of Stich et al. (2015), with the default priors."""

from dataclasses import replace

from apps.survival.engine.design.presets.parts import (
    Blocks,
    block_on,
    forks,
    not_empty,
    reaches_of,
    twin_lines,
)
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import TAG, Variables
from apps.survival.engine.spec.specification import ROUTE, Spec

# The first that the fish have. A study makes the paper's own only where its fish have no `discharge` column.
DISCHARGES = ("discharge_to_last_detection", "discharge")


def stich_blocks(spec: Spec, variables: Variables, steps: Steps) -> dict[str, Blocks]:
    data = variables.data
    reaches = reaches_of(steps, data)
    lines = list(dict.fromkeys(reach.end for reach in reaches))
    whole_ways = Steps(replace(data, from_first_detection=False)) if data.from_first_detection else steps
    twins = twin_lines(reaches_of(whole_ways, data)).intersection(lines)
    return {
        "survival": not_empty([{"formula": "~ 0 + reach"}, {"where": {"to": sorted(twins)}, "fixed": 1}]),
        "detection": _detection(spec, variables, lines),
        **({ROUTE: [{"formula": "~ 0 + reach"}]} if forks(reaches) else {}),
    }


def _detection(spec: Spec, variables: Variables, lines: list[str]) -> Blocks:
    discharge = [f"scale({name})" for name in DISCHARGES if variables.has_several(name)][:1]
    tags = [TAG] if variables.has_several(TAG) else []
    if not spec.sentinel:
        return [{"formula": " + ".join(["~ 0 + line", *tags, *discharge])}]
    # The effects are centred, so that a sentinel test speaks of a middling tag on a middling day.
    effects = [*(f"C({name}, sum)" for name in tags), *discharge]
    tested = [
        {**block_on("line", [line], "~ 1"), "priors": {"intercept": str(prior)}}
        for line, prior in spec.sentinel.items()
    ]
    rest = block_on("line", [line for line in lines if line not in spec.sentinel], "~ 0 + line")
    shared = [{"formula": " + ".join(["~ 0", *effects])}] if effects else []
    return not_empty([rest, *tested, *shared])
