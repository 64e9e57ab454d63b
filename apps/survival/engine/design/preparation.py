"""Bring the data into the form that a specification asks for, with or without the fish never heard."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from apps.survival.engine.design.batches import BATCH, SEVERAL_FISH
from apps.survival.engine.design.coverage import Coverage, cover
from apps.survival.engine.design.data import FitData, Value, reach_name
from apps.survival.engine.design.variables import (
    COHORT,
    Frame,
    Variables,
    as_number,
    distinct_rows,
    members_of,
)
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.specification import DROP, KEEP, Block, Spec
from apps.tracks.rules.twins import is_twin
from smoltweb.common.errors import Refusal
from smoltweb.common.text import some_of

BUILT_IN = ("reach", "from", "to", "km", "line", "since_release")


def describe_river(data: FitData, spec: Spec) -> FitData:
    """Give ready-made histories their `km` and `covariates`."""
    if spec.coding and not data.ready_made:
        raise SpecError("coding", "this is for ready-made histories. A study makes its own: leave it out.")
    if spec.km is None and not any(spec.covariates.values()):
        return data
    if not data.ready_made:
        key = "covariates" if spec.km is None else "km"
        raise SpecError(key, "this is for ready-made histories. A study takes it from its reaches sheet.")
    intervals = [index // max(len(data.states), 1) ** 2 for index in range(len(data.reaches))]
    count = intervals[-1] + 1
    lists: dict[str, Sequence[Value]] = {"km": spec.km or [None] * count}
    for kind, columns in spec.covariates.items():
        for name, values in columns.items():
            if name in BUILT_IN or (data.states and name in ("occasion", "state", "to_state")):
                raise SpecError(f"covariates.{kind}.{name}", "this name is built in. Choose another.")
            # A value for the first occasion may be given too, though nothing is detected there.
            lists[f"covariates.{kind}.{name}"] = (
                values[1:] if kind == "line" and len(values) == count + 1 else values
            )
    for place, listed in lists.items():
        if len(listed) != count or (place == "km" and spec.km == []):
            raise SpecError(
                place,
                f"histories of {count + 1} occasions have {count} reaches, each ending at a line, so give "
                f"{count} values, in order.",
            )

    def values_at(kind: str, index: int) -> dict[str, str | float]:
        found = {name: lists[f"covariates.{kind}.{name}"][index] for name in spec.covariates.get(kind, {})}
        return {name: value for name, value in found.items() if value is not None}

    reaches = tuple(
        replace(
            reach,
            km=spec.km[index] if spec.km else None,
            zone=str(values_at("reach", index).get("zone", "")),
            covariates=values_at("reach", index),
        )
        for index, reach in zip(intervals, data.reaches, strict=True)
    )
    by_line = {reach.end: values_at("line", index) for index, reach in zip(intervals, reaches, strict=True)}
    return replace(data, reaches=reaches, line_covariates=by_line)


def note_unused_screening(data: FitData, spec: Spec) -> FitData:
    """A study's written specification has these keys, and may be used on ready-made histories."""
    keys = [f'"{key}"' for key in ("screening", "eaten") if getattr(spec, key) is not None]
    if not (keys and data.ready_made):
        return data
    warning = (
        f"Ready-made histories have no detections to screen, so the fit ignores {' and '.join(keys)} "
        "in the specification."
    )
    return replace(data, warnings=(*data.warnings, warning))


def require_lengths(data: FitData) -> None:
    used = [data.reaches[index] for index in sorted({index for way in data.ways for index in way})]
    if lacking := [reach_name(reach) for reach in used if not (reach.km or is_twin(reach))]:
        remedy = 'Give them all in "km".' if data.ready_made else "Fill in `km` in the reaches sheet."
        raise SpecError(
            "per_km", f"these reaches have no length, or a length of zero: {some_of(lacking)}. {remedy}"
        )


def require_even_ways(data: FitData, blocks: Sequence[Block]) -> None:
    """`since_release` needs every way to a place to have as many reaches."""
    for block in (each for each in blocks if "since_release" in Coverage((each,)).variables()):
        for site in dict.fromkeys(animal.release_site for animal in data.animals):
            for place in (place for place, counts in data.river.reaches_to(site).items() if len(counts) > 1):
                raise SpecError(
                    block.place,
                    f"since_release is not known at {place}, because the routes to it differ in their number "
                    'of reaches. Choose the early reaches with "where" instead.',
                )


def fish_lacking_values(coverage: Coverage, steps: Frame) -> dict[str, set[int]]:
    """For each fish variable that the blocks need, the fish that have no value for it."""
    lacking: dict[str, set[int]] = {}
    for block, mask in zip(coverage.blocks, coverage.apply(steps)[1], strict=True):
        choosing = [name for name in block.where if steps.variables.is_of_fish(name, steps.component)]
        needs = {name: _could_match(block, steps) for name in choosing}
        for term in block.formula.terms if block.formula else ():
            needs = dict.fromkeys(term.variables(), mask) | needs
        for name, rows in needs.items():
            if steps.variables.is_of_fish(name, steps.component):
                fish = steps.fish[rows & np.isnan(steps.column(name).values)]
                if len(fish):
                    lacking.setdefault(name, set()).update(fish.tolist())
    return lacking


def _could_match(block: Block, steps: Frame) -> np.ndarray:
    """The steps that no known value keeps out of the block."""
    possible = np.ones(len(steps), bool)
    for name, levels in block.where.items():
        possible &= np.isin(steps.column(name).texts(), [*levels, ""])
    return possible


def describe_lack(data: FitData, name: str, fish: set[int]) -> str:
    count = sum(data.animals[index].freq for index in fish)
    names = some_of((data.animals[index].name for index in sorted(fish)), 5)
    return f"{name} is missing for {count:,} of {int(data.freq.sum()):,} fish ({names})"


def groups_lacking(variables: Variables, name: str, fish: set[int], used: Sequence[str]) -> str:
    """In words, the kinds of fish of which none has the value. `fish` need it, and the model has `used`."""
    data, is_known = variables.data, np.isfinite(variables.fish(name).values)
    texts = {"release_site": np.array([animal.release_site for animal in data.animals], object)}
    categories = [each for each in used if each in variables.fish_names and variables.fish(each).levels]
    for each in filter(variables.has_several, (*COHORT, "release_group", "group", BATCH, *categories)):
        texts[each] = variables.fish(each).texts()
    whole = [*variables.cohort_names, "release_site"]
    others = [each for each in texts if each not in whole]
    for names in (*([each] for each in whole), whole, *([each] for each in others)):
        least = 1 if len(names) == 1 and names[0] in whole else SEVERAL_FISH
        codes = [np.unique(texts[each], return_inverse=True)[1] for each in names]
        if found := [
            ", ".join(f"{each.replace('_', ' ')} {texts[each][group[0]]}" for each in names)
            for group in members_of(distinct_rows(codes, len(is_known))[1])
            if not is_known[group].any()
            and data.freq[group].sum() >= least
            and all(texts[each][group[0]] for each in names)
            and fish.intersection(group.tolist())
        ]:
            return some_of(found, 5)
    return ""


def mistyped_numbers(variables: Variables, name: str) -> str | None:
    """A warning where a few stray words have made a category of a measurement."""
    levels = variables.fish(name).levels or ()
    words = [f'"{level}"' for level in levels if np.isnan(as_number(level))]
    if words and len(levels) >= 5 and len(words) * 4 <= len(levels):
        return (
            f"{name} was fitted as a category of {len(levels)} levels, because of {some_of(words, 5)}. "
            "If it is a measurement, correct or empty those values."
        )
    return None


def respelled_levels(variables: Variables, name: str) -> str | None:
    """A warning where capitals, spaces or a full stop have split one level into several."""
    spellings: dict[str, list[str]] = {}
    for level in variables.fish(name).levels or ():
        spellings.setdefault("".join(level.casefold().split()).rstrip("."), []).append(f'"{level}"')
    if alike := [" and ".join(each) for each in spellings.values() if len(each) > 1]:
        return (
            f"{name} was fitted with separate levels for {some_of(alike, 5)}. "
            "If they mean the same, spell them the same."
        )
    return None


def beyond_the_fish(measured: np.ndarray, name: str, value: float) -> str | None:
    """A warning where estimates are asked for at a value that no fish comes near, as in the wrong unit."""
    low, high = measured.min(), measured.max()
    if low <= value <= high or np.isclose(value, [low, high]).any():
        return None
    return (
        f"Estimates are given at {name} = {value:g}, but the fish run from {low:g} to {high:g}, so they "
        'are extrapolated. Check the value in "at", and its unit.'
    )


def lengths_left_out(variables: Variables, name: str) -> list[str]:
    """A warning where stray words have kept a measurement out of a preset."""
    words = [f'"{level}"' for level in variables.fish(name).levels or () if np.isnan(as_number(level))]
    problem = f"The model has no effect of {name}, because of {some_of(words, 5)}."
    return [f"{problem} Correct or empty those values."] if words else []


def twin_blocks(blocks: tuple[Block, ...], steps: Frame) -> tuple[Block, ...]:
    """Survival is 1 between the rows of a declared twin, for the fish whose survival there is not fixed."""
    twins = [index for index, reach in enumerate(steps.variables.data.reaches) if is_twin(reach)]
    steps, coverage = steps.take(np.flatnonzero(np.isin(steps.reach, twins))), Coverage(blocks)
    masks = zip(blocks, coverage.masks(steps), strict=True)
    choosing = [name for block, mask in masks if mask.any() for name in block.where]
    is_free = np.isnan(coverage.apply(steps)[0])
    names = list(dict.fromkeys(["from", "to", *(() if is_free.all() else choosing)]))
    levels = zip(*(steps.column(name).texts()[is_free] for name in names), strict=True)
    return tuple(
        Block("twin", {name: (level,) for name, level in zip(names, own, strict=True) if level}, fixed=1)
        for own in dict.fromkeys(levels)
    )


FIRST_REACH = Block("unheard", where={"since_release": ("0",)}, fixed=1.0)


def without_unheard(data: FitData, choice: str) -> FitData:
    if choice == KEEP or not data.animals:
        return data
    unheard = {index for index, line in enumerate(data.first_heard) if line is None}
    if len(unheard) == len(data.animals):
        raise Refusal('No fish was heard after release, so none would be left. Choose "unheard": "keep".')
    count = sum(data.animals[index].freq for index in unheard)
    went = f"Left out as never heard after release: {count:,} of {int(data.freq.sum()):,} fish."
    if choice != DROP:
        return data.without(
            unheard,
            f"{went} Survival in each fish's first reach is fixed at 1, as in Gibson et al. (2015). So "
            "survival is that of fish that were heard at least once, not of fish released. Where the "
            "first line misses fish, this makes detection and survival too high.",
        )
    kept = data.without(
        unheard,
        f"{went} Each of the others enters at the line that first heard it. So survival is that of fish "
        "that reached a line, not of fish released: cumulative survival starts at those lines, and nothing "
        "is estimated of the way to them.",
    )
    kept = replace(kept, from_first_detection=True)
    if not any(kept.ways):
        raise Refusal(
            "No fish was heard above the last line, so nothing follows a first detection. "
            'Choose "unheard": "keep".'
        )
    return kept


def with_first_reach_fixed(coverage: Coverage, steps: Frame) -> Coverage:
    """By the fish, not by the reach, which fish from higher up may pass later in their way."""
    return cover((*coverage.blocks, FIRST_REACH), steps)
