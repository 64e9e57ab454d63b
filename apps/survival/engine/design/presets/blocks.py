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

__all__ = ["LENGTH", "TAG", "blocks_for", "published_assumptions"]

ASSUMED = {
    "chaput": "Chaput et al. (2019). It assumes one species, that a good year in one reach says nothing of "
    "the next, that a strait hears every river's fish alike, that release batches do not differ, and that "
    "handling kills no fish",
    "stich": "Stich et al. (2015). It assumes that survival and route shares are the same for every year, "
    "river, species and release batch, that handling kills no fish, that the reaches that leave a fork are "
    "alike, and that discharge up to a fish's last detection does not depend on its fate",
    "gibson": "Gibson et al. (2015). It assumes one species, that every fish that reached the first line was "
    "heard somewhere and none died before it, that tag models are heard alike, and that the models with "
    "weight are right about every reach",
    "seymour": "the Seymour River steelhead study. It assumes one species, that tag models are heard alike, "
    "that handling kills no fish, that the channels of an array are alike, and that the models with weight "
    "are right about every reach",
}


def published_assumptions(spec: Spec) -> list[str]:
    if not spec.as_published or spec.preset not in ASSUMED:
        return []
    return [
        f"This is the model as published by {ASSUMED[spec.preset]}. Where that is not so, estimates can be "
        'wrong and intervals too narrow. Leave out "as_published" to allow for these.'
    ]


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
        has_own_tags = spec.blocks.keys() >= set(COMPONENTS) or TAG in (*own.variables(), *spec.average_over)
        if spec.as_published and chaput.has_tags and not has_own_tags:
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
