"""The preset `stich`: the base model of Stich et al. (2015), with the default priors."""

from apps.survival.engine.design.defaults import TAG_EFFECT, Protections, default_formula
from apps.survival.engine.design.presets.parts import (
    Blocks,
    added_everywhere,
    block_on,
    forks,
    formula_of,
    not_empty,
    reaches_of,
)
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import TAG, Variables
from apps.survival.engine.spec.specification import ROUTE, Spec


def stich_discharge(as_published: bool) -> str:
    """The paper's variable depends on each fish's fate, and a fixed window from release does not."""
    return "discharge_to_last_detection" if as_published else "discharge_7d"


def stich_blocks(spec: Spec, variables: Variables, steps: Steps) -> dict[str, Blocks]:
    reaches = reaches_of(steps, variables.data)
    by_reach = {
        name: [{"formula": "~ 0 + reach" if spec.as_published else default_formula(name, variables)}]
        for name in (("survival", ROUTE) if forks(reaches) else ("survival",))
    }
    lines = list(dict.fromkeys(reach.end for reach in reaches))
    return by_reach | {"detection": _detection(spec, variables, lines)}


def _detection(spec: Spec, variables: Variables, lines: list[str]) -> Blocks:
    # A study makes the first only where its fish have no `discharge` column.
    discharges = (stich_discharge(spec.as_published), "discharge")
    effects = [f"scale({name})" for name in discharges if variables.has_several(name)][:1]
    if variables.has_several(TAG):
        # Centred, so that a sentinel test speaks of a middling tag on a middling day.
        effects.insert(0, TAG if spec.as_published and not spec.sentinel else TAG_EFFECT)
    if not spec.as_published:
        protections = Protections.of("detection", variables)
        effects += [*protections.along_the_river(), *protections.by_place("line")]
    if not spec.sentinel:
        return [{"formula": formula_of("0", "line", *effects)}]
    tested = [
        {**block_on("line", [line], "~ 1"), "priors": {"intercept": str(prior)}}
        for line, prior in spec.sentinel.items()
    ]
    rest = block_on("line", [line for line in lines if line not in spec.sentinel], "~ 0 + line")
    return not_empty([rest, *tested, *added_everywhere(effects)])
