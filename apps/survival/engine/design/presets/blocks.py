"""Ready specifications, built from a study's own network."""

from dataclasses import replace

import numpy as np

from apps.survival.engine.design.coverage import BEFORE_ENTRY, Coverage
from apps.survival.engine.design.presets.chaput import Chaput
from apps.survival.engine.design.presets.parts import LENGTH, Blocks
from apps.survival.engine.design.presets.stich import stich_blocks
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import TAG, Variables
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.specification import AVERAGE, COMPONENTS, Block, Spec, parse_blocks

__all__ = ["LENGTH", "TAG", "blocks_for"]


def blocks_for(spec: Spec, variables: Variables, steps: Steps) -> tuple[dict[str, tuple[Block, ...]], Spec]:
    """Each component's blocks: the user's, or else the preset's. And the spec, as the preset refines it."""
    lines = [variables.data.lines[index] for index in np.unique(steps.line)]
    for line in spec.sentinel:
        if line not in lines:
            hint = BEFORE_ENTRY * variables.data.from_first_detection + suggest(line, lines)
            raise SpecError("sentinel", f'there is no line "{line}" below a release. {hint}')
    if spec.sentinel and "detection" in spec.blocks:
        raise SpecError(
            "sentinel",
            "this refines the default model or a preset. With your own detection blocks, give the line's "
            'block "priors": {"intercept": "sentinel(0.44)"}.',
        )
    if spec.preset and variables.data.states:
        raise SpecError(
            "preset",
            f"{spec.preset} is built from a river's reaches, and multistate histories have none. Leave the "
            'preset out, and give formulas such as "survival": "~ state".',
        )
    ready: dict[str, Blocks] = {"survival": [], "detection": []}
    if spec.preset == "chaput":
        chaput = Chaput(spec, variables, steps)
        ready = {"survival": chaput.survival(), "detection": chaput.detection()}
        own = Coverage(tuple(block for blocks in spec.blocks.values() for block in blocks))
        if chaput.has_tags and not spec.blocks.keys() >= set(COMPONENTS) and TAG not in own.variables():
            spec = replace(spec, at={TAG: AVERAGE, **spec.at})
    elif spec.preset == "stich":
        ready = stich_blocks(spec, variables, steps)
    else:
        ready["detection"] = [
            {"where": {"line": [line]}, "priors": {"intercept": str(prior)}}
            for line, prior in spec.sentinel.items()
        ]
    source = f"preset {spec.preset}, " if spec.preset else ""
    return {name: parse_blocks(blocks, source + name) for name, blocks in ready.items()} | spec.blocks, spec
