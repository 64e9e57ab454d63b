"""The model sets of Gibson et al. (2015) and of the Seymour River steelhead study, for a user's study."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apps.survival.engine.design.data import reach_name
from apps.survival.engine.design.defaults import Protections
from apps.survival.engine.design.preparation import lengths_left_out
from apps.survival.engine.design.presets.blocks import LENGTH, TAG
from apps.survival.engine.design.variables import SPECIES, Variables, distinct_rows
from apps.survival.engine.ml.model_sets.pooling import Corridor, group_factor
from apps.survival.engine.ml.model_sets.segments import UNITS, Segments, formula_of
from apps.survival.engine.spec.formula import Node
from apps.survival.engine.spec.model_sets import Blocks, Entry, Sides
from apps.survival.engine.spec.specification import COMPONENTS, DROP, FIRST_REACH_FIXED
from apps.tracks.rules.twins import is_twin
from smoltweb.common.text import listed, some_of

SETTINGS: dict[str, dict[str, Any]] = {
    "gibson": {"unheard": DROP, "c_hat": "bootstrap", "simulations": 200},
    "seymour": {"c_hat": "median", "travel_time": "departure", "bootstrap": 1000},
}
AS_PUBLISHED: dict[str, dict[str, Any]] = {"gibson": {"unheard": FIRST_REACH_FIXED}}
MASS = re.compile(r"(mass|weight)(_g)?", re.IGNORECASE)
TAG_MASS = re.compile(r"tag_(mass|weight)(_g)?", re.IGNORECASE)
BURDEN = re.compile(r".*burden.*", re.IGNORECASE)
SAMPLING = re.compile(r"(.*_)?(gill|biops).*", re.IGNORECASE)


@dataclass(frozen=True)
class Listed:
    sides: Sides
    notes: list[str]


def settings_of(preset: str | None, as_published: bool) -> dict[str, Any]:
    return SETTINGS.get(preset or "", {}) | (AS_PUBLISHED.get(preset or "", {}) if as_published else {})


def cohort_of(variables: Variables, as_published: bool) -> list[str]:
    """The categories that share no parameter. Each paper had one species."""
    return [name for name in variables.cohort_names if not (as_published and name == SPECIES)]


def nuisance_of(variables: Variables, side: str) -> Blocks:
    """Handling or tag model, to be added to every model of a side."""
    return [f"~ 0 + {term}" for term in Protections.of(side, variables).nuisance_terms(random=False)]


def lacking_lengths(variables: Variables) -> list[str]:
    """A warning, if survival cannot be per km."""
    data = variables.data
    used = [data.reaches[index] for index in sorted({index for way in data.ways for index in way})]
    if not (lacking := [reach_name(reach) for reach in used if not (reach.km or is_twin(reach))]):
        return []
    remedy = 'Give the lengths in "km".' if data.ready_made else "Fill in `km` in the reaches sheet."
    return [
        "Survival is modelled per reach, not per km as in Gibson et al. (2015), because these reaches have "
        f"no length: {some_of(lacking)}. So a constant survival is the same in a long reach as in a short "
        f"one. {remedy}"
    ]


def gibson(variables: Variables, group: str | None, cohort: list[str]) -> Listed:
    """The paper's Table 3. No parameter is shared between cohorts."""
    factors = [group_factor(variables, name) for name in cohort]

    def entry(name: str, *terms: list[str]) -> Entry:
        return Entry(name, [formula_of(*([*term, *factors] for term in terms))], "preset gibson")

    def count(names: list[str]) -> int:
        columns = [variables.fish(name).values for name in names]
        return len(distinct_rows(columns, len(variables.data.animals))[0])

    group = group or next((name for name in ("release_group", "group") if variables.has_several(name)), None)
    survival = [entry("constant", []), entry("reach", ["reach"])]
    if group and (factor := group_factor(variables, group)) and count([*cohort, group]) > count(cohort):
        survival += [
            entry("group", [factor]),
            entry("group + reach", ["reach"], [factor]),
            entry("group * reach", ["reach", factor]),
        ]
    note = (
        f"Each {listed(cohort)} has parameters of its own, but one c-hat and one set of model weights "
        "serve them all. Gibson et al. (2015) ranked the models for each apart."
    )
    sides = {"survival": survival, "detection": [entry("constant", []), entry("line", ["line"])]}
    return Listed(sides, [note] if cohort else [])


def seymour(
    variables: Variables,
    segments: Segments,
    corridor: Corridor | None,
    apart: tuple[str, ...],
    may_lack: bool,
    as_published: bool,
) -> Listed:
    """The base model, and it with each additive effect in turn. `apart` are the sides not to be pooled."""

    def base(side: str, arrays: list[list[str]]) -> Entry:
        if corridor:
            own = replace(corridor, segments=replace(corridor.segments, arrays=arrays))
            return own.entry(side, side not in apart)
        return Entry(UNITS[side], replace(segments, arrays=arrays).blocks(side), "preset seymour")

    sides = {side: [base(side, segments.arrays)] for side in COMPONENTS}
    notes = [
        f"{listed(lines)} are taken for the channels of one array, with one detection probability. In the "
        "base model they also have one survival to the next line."
        for lines in segments.arrays
    ]
    if segments.arrays and not as_published:
        by_route = base("survival", [])
        sides["survival"].append(replace(by_route, name=f"{by_route.name} + route"))
    for label, (term, names) in _effects(variables).items():
        if words := [
            note for name in names if "C(" not in term for note in lengths_left_out(variables, name)
        ]:
            notes += words
        elif not may_lack and (
            gaps := [name for name in names if np.isnan(variables.fish(name).values).any()]
        ):
            notes.append(
                f"The set has no model of {label}, because some fish have no {gaps[0]}. Fill it in, or "
                'choose "missing": "drop" or "mean".'
            )
        else:
            first = sides["survival"][0]
            blocks = [*first.blocks, f"~ 0 + {term}"]
            sides["survival"].append(Entry(f"{first.name} + {label}", blocks, "preset seymour"))
    return Listed(sides, notes)


def lacking_effects(variables: Variables) -> list[str]:
    """A warning for each of the study's two measurements that no column gives."""
    found = _effects(variables)
    columns = {
        "fork length": f"`{LENGTH}`",
        "tag burden": "`tag_burden`, or `mass_g` and `tag_mass_g`",
    }
    return [
        f"The preset adds no model of {label}, because it found no column for it whose values vary. It "
        f"looks for {names}."
        for label, names in columns.items()
        if label not in found
    ]


def _effects(variables: Variables) -> dict[str, tuple[str, list[str]]]:
    """By label: the term, and the columns that it needs."""

    def named(pattern: re.Pattern[str]) -> list[str]:
        return [name for name in variables.fish_names if pattern.fullmatch(name)]

    def centred(name: str) -> tuple[str, list[str]]:
        return f"center({Node('name', name)})", [name]

    effects = {"fork length": centred(LENGTH)} if variables.has_several(LENGTH) else {}
    mass = [name for name in named(MASS) if variables.has_several(name)][:1]
    tag_mass = named(TAG_MASS)[:1]
    if burden := [name for name in named(BURDEN) if variables.has_several(name)]:
        effects["tag burden"] = centred(burden[0])
    elif mass and not (variables.fish(mass[0]).values <= 0).any():
        # With one kind of tag, burden is in proportion to 1 / mass.
        if tag_mass or not variables.has_several(TAG):
            effects["tag burden"] = f"center({(tag_mass or ['1'])[0]} / {mass[0]})", mass + tag_mass
        else:
            effects["mass"] = centred(mass[0])
    elif mass:
        effects["mass"] = centred(mass[0])
    for name in named(SAMPLING):
        if len(variables.fish(name).as_category().levels or ()) == 2:
            effects[name] = f"C({Node('name', name)}, sum)", [name]
    return effects
