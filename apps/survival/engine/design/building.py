"""Build a model: settle its fish, give each component its blocks, and deal with missing values."""

from dataclasses import replace
from typing import Any

from apps.survival.engine.design import preparation
from apps.survival.engine.design.coverage import Coverage, cover
from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.days import with_days_covered
from apps.survival.engine.design.defaults import NUISANCE
from apps.survival.engine.design.forks.shares import RouteCoverage
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.preparation import with_first_reach_fixed, without_unheard
from apps.survival.engine.design.presets.blocks import blocks_for
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import COHORT, SPECIES, TAG, UNRECORDED, Variables
from apps.survival.engine.spec.errors import MissingValues, SpecError, suggest
from apps.survival.engine.spec.specification import FIRST_REACH_FIXED, NO_CURVE, ROUTE, Spec, parse_spec
from smoltweb.common.errors import Refusal

PLAIN = {"timing": False, "tag_life": NO_CURVE}  # what a fit meant that was stored without these keys


def build_model(data: FitData, given: Any, as_fitted: bool = False) -> Model:
    """`given` is the specification as the user wrote it.

    With `as_fitted` it is a stored result's, to which nothing is added, and of which nothing more is asked.
    """
    spec = parse_spec(PLAIN | given if as_fitted else given)
    data = preparation.note_unused_screening(preparation.describe_river(data, spec), spec)
    return _build(without_unheard(data, spec.unheard), spec, as_fitted)


def _build(data: FitData, spec: Spec, as_fitted: bool) -> Model:
    if not data.animals or not any(data.ways):
        raise Refusal(
            " ".join(["There are no fish to fit, or no reach leads on from their release.", *data.warnings])
        )
    steps, variables = Steps(data), Variables(data, _named_in(spec))
    if not steps.listening.any():
        raise Refusal(
            "No line was listening below any release site, so there is nothing to fit. "
            "Load the stations, the deployments and the receivers' downloads."
        )
    if spec.per_km:
        preparation.require_lengths(data)
    blocks, refined = blocks_for(spec, variables, steps)
    if ROUTE in spec.blocks and not steps.forked:
        raise SpecError(ROUTE, "no fish meets a fork, so there is no route to choose. Leave this key out.")
    blocks = {name: blocks.get(name, spec.blocks.get(name, ())) for name in steps.used}
    if steps.forked:
        preparation.require_even_ways(data, [block for each in blocks.values() for block in each])
    frames = {name: steps.frame(variables, name).take(steps.of(name)) for name in blocks}
    if not as_fitted:
        blocks["survival"] += preparation.twin_blocks(blocks["survival"], frames["survival"])
    coverages = {name: cover(blocks[name], frames[name], random=not spec.ml) for name in blocks}
    if steps.forked:
        coverages[ROUTE] = RouteCoverage(coverages[ROUTE].blocks)
    if spec.unheard == FIRST_REACH_FIXED:
        coverages["survival"] = with_first_reach_fixed(coverages["survival"], frames["survival"])

    if mended := with_days_covered(spec, coverages, frames):
        return _build(mended, spec, as_fitted)

    lacking: dict[str, set[int]] = {}
    for component in coverages:
        for name, fish in preparation.fish_lacking_values(coverages[component], frames[component]).items():
            lacking.setdefault(name, set()).update(fish)
    for name, fish in lacking.items():
        lack = preparation.describe_lack(data, name, fish)
        is_nuisance = name == TAG and (name in spec.average_over or name not in _named_in(spec))
        if spec.missing == "drop" and (spec.as_published or not is_nuisance):
            return _build(data.without(fish, f"{lack}. They were left out."), spec, as_fitted)
        if name in (SPECIES, TAG) and not spec.as_published:
            variables.data = replace(
                data, warnings=(*variables.data.warnings, f'{lack}. They have the level "{UNRECORDED}".')
            )
            variables.fill_with_level(name)
            continue
        is_number = variables.fish(name).levels is None and not any(
            name in coverage.grouping_variables() for coverage in coverages.values()
        )
        used = [each for coverage in coverages.values() for each in coverage.variables()]
        groups = preparation.groups_lacking(variables, name, fish, used) if is_number else ""
        if groups and spec.missing == "mean" and not as_fitted:
            raise MissingValues(
                name,
                f"{lack}, and for every fish of {groups}. The mean of other fish could be far from theirs, "
                f'and bias their survival. Fill it in, take {name} out of the model, or choose "missing": '
                '"drop" to leave those fish out.',
            )
        if spec.missing == "refuse" or not is_number:
            mean = ', or "missing": "mean" to give them the mean' if is_number and not groups else ""
            raise MissingValues(
                name, f'{lack}. Fill it in, or choose "missing": "drop" to leave those fish out{mean}.'
            )
        variables.data = replace(
            data, warnings=(*variables.data.warnings, f"{lack}. They were given the mean.")
        )
        variables.fill_with_mean(name)
    return Model(_with_nuisance(refined, variables, coverages), variables, steps, coverages)


def _named_in(spec: Spec) -> list[str]:
    return Coverage(tuple(block for each in spec.blocks.values() for block in each)).variables()


def _with_nuisance(spec: Spec, variables: Variables, coverages: dict[str, Coverage]) -> Spec:
    """What only the default model or a preset has brought in is averaged over, with what the user lists."""
    used = {name for each in coverages.values() for name in each.variables()}
    levels = {name for each in coverages.values() for name in each.grouping_variables()}
    for name in spec.average_over:
        if name not in variables.fish_names and name not in NUISANCE:
            raise SpecError(
                "average_over", f'"{name}" is not a column of the fish. {suggest(name, variables.fish_names)}'
            )
        if name in COHORT:
            raise SpecError("average_over", f"estimates are always given for each {name}. Leave it out.")
        if name in spec.at:
            raise SpecError("average_over", f'{name} is in "at" too. Keep it in one.')
        if name in used - levels and variables.fish(name).levels is None:
            raise SpecError(
                "average_over", f"{name} is a number. The rows of cohort_survival are averaged over those."
            )
    asked = _named_in(spec)
    brought = [name for name in NUISANCE if not spec.as_published and name not in (*asked, *spec.at)]
    return replace(
        spec,
        average_over=tuple(name for name in dict.fromkeys([*spec.average_over, *brought]) if name in used),
    )
