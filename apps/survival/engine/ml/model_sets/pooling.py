"""Groups that enter at different places and then share a corridor, and the test of pooling them there."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.variables import Variables, distinct_rows
from apps.survival.engine.ml.model_sets.segments import Segments, places_of
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.formula import Node
from apps.survival.engine.spec.model_sets import Blocks, Entry, Sides
from apps.survival.engine.spec.specification import COMPONENTS, parse_blocks

SITE = "release_site"
POOLED, BY_GROUP = "pooled", "by group"
CLEAR = 0.8  # a summed weight beyond which the verdict is not called close


@dataclass(frozen=True)
class Corridor:
    line: str
    group: str  # a variable
    factor: str  # the same, as a formula names it
    segments: Segments
    above: dict[str, list[str]]  # by component: the reaches or lines that groups do not share
    within: dict[str, list[str]]

    def entry(self, side: str, pooled: bool) -> Entry:
        blocks = self._block(side, self.above, True) + self._block(side, self.within, not pooled)
        return Entry(POOLED if pooled else BY_GROUP, blocks, "pool_from")

    def test(self) -> Sides:
        return {side: [self.entry(side, True), self.entry(side, False)] for side in COMPONENTS}

    def apart_above(self, side: str, entry: Entry) -> Entry:
        """An entry that names the group has said for itself where groups differ."""
        for block in parse_blocks(entry.blocks, entry.place):
            terms = block.formula.terms if block.formula else ()
            if any(self.group in term.variables() for term in terms):
                return entry
        return entry.plus(self._block(side, self.above, True))

    def _block(self, side: str, places: dict[str, list[str]], by_group: bool) -> Blocks:
        return self.segments.blocks(side, places[side], [self.factor] if by_group else [])


def group_factor(variables: Variables, name: str) -> str:
    variables.refuse_as_category([name], "models.group")
    if name not in variables.fish_names:
        raise SpecError(
            "models.group", f'"{name}" is not a column of the fish. {suggest(name, variables.fish_names)}'
        )
    quoted = str(Node("name", name))
    return quoted if variables.fish(name).levels is not None else f"C({quoted})"


def first_common_line(segments: Segments) -> str | None:
    """The first line, or channel of an array, from which fish of every release site go the same way."""
    data = segments.steps.data
    first, *others = _ahead_of_sites(data).values()
    starts = (data.reaches[index].start for index in first if all(index in path for path in others))
    lines = (start for start in starts if start in data.lines)
    return next((line for line in lines if not _can_be_bypassed(data, segments.channels(line))), None)


def _ahead_of_sites(data: FitData) -> dict[str, list[int]]:
    sites = dict.fromkeys(animal.release_site for animal in data.animals)
    return {site: ahead for site in sites if (ahead := data.river.ahead(site))}


def _can_be_bypassed(data: FitData, lines: list[str]) -> bool:
    river = data.river
    reached = {site for site in _ahead_of_sites(data) if {*lines} & {*river.below(site)}}
    for reach in (river.reaches[index] for index in river.downstream):
        if reach.start in reached and reach.end not in lines:
            reached.add(reach.end)
    return not reached.issubset(river.leaving)


def find_corridor(
    variables: Variables, segments: Segments, line: str, group: str | None, is_asked: bool
) -> Corridor:
    """One that `is_asked` for may join rivers, where its groups are those of different rivers."""
    data, steps, channels = variables.data, segments.steps, segments.channels(line)
    if data.states:
        raise SpecError(
            "pool_from",
            'this is not for multistate histories. List models with and without the group in "models".',
        )
    if line not in data.lines:
        raise SpecError("pool_from", f'there is no line "{line}". {suggest(line, data.lines)}')
    if _can_be_bypassed(data, channels):
        raise SpecError(
            "pool_from",
            f'"{line}" is on one branch, so some fish go round it. Choose a line above the fork, or where '
            "its routes have met again.",
        )
    below = [index for each in channels for index in data.river.ahead(each)]
    if group is None and SITE not in variables.fish_names:
        # In ready-made histories, fish in one reach that have come equally far were released together.
        group, factor = "since_release", "C(since_release)"
    else:
        group = group or SITE
        factor = group_factor(variables, group)

    inside = {"survival": np.isin(steps.reach, below)}
    inside["detection"] = inside["survival"] | np.isin(steps.line, list(map(data.lines.index, channels)))
    shared = steps.frame(variables, "survival").take(
        np.flatnonzero(inside["survival"] & steps.used["survival"])
    )

    def groups_meet(names: list[str]) -> bool:
        places = [shared.column(name).values for name in ("reach", *names)]
        kinds = distinct_rows([*places, shared.column(group).values], len(shared))[0]
        return len(kinds) > len(distinct_rows(places, len(shared))[0])

    apart = [name for name in variables.cohort_names if group_factor(variables, name) in segments.cohort]
    apart = [name for name in apart if name != group]
    if is_asked and not groups_meet(apart):
        apart = [name for name in apart if name != "river"]
    if not groups_meet(apart):
        raise SpecError("pool_from", _why_no_corridor(variables, segments, line, group))
    return Corridor(
        line,
        group,
        factor,
        replace(segments, cohort=[group_factor(variables, name) for name in apart]),
        above={side: places_of(steps, side, ~inside[side]) for side in COMPONENTS},
        within={side: places_of(steps, side, inside[side]) for side in COMPONENTS},
    )


def _why_no_corridor(variables: Variables, segments: Segments, line: str, group: str) -> str:
    by_site = group in (SITE, "since_release")
    if not (len(_ahead_of_sites(variables.data)) > 1 if by_site else variables.has_several(group)):
        return (
            f"all fish have the same {'release site' if by_site else group}, so there are no groups to pool. "
            'Leave this key out, or name the column of groups, as in "models": {"group": "release_group"}.'
        )
    common = first_common_line(segments)
    remedy = f'All groups go the same way from "{common}".' if common not in (None, line) else ""
    return (
        f'there is no common corridor from "{line}": no two groups, in one year, share a reach below it '
        f"that ends at a listening line. {remedy or 'Choose another line, or leave this key out.'}"
    )


def verdict(corridor: Corridor, table: list[dict[str, Any]]) -> dict[str, Any]:
    """`table` is the ranking of the four models."""
    result: dict[str, Any] = {"line": corridor.line, "group": corridor.group}
    if any(row["weight"] is None for row in table):
        meaning = (
            "Pooling could not be tested, because one of the four models did not converge, or has too many "
            "parameters for these fish."
        )
        unknown = dict.fromkeys(("survival_weight", "detection_weight", "fair"))
        return {**result, **unknown, "meaning": meaning, "models": table}
    weights = {side: sum(row["weight"] for row in table if row[side] == POOLED) for side in COMPONENTS}
    differing = [side for side in COMPONENTS if weights[side] < 0.5]
    sentences = [
        f"Pooling from {corridor.line} is not fair: the data favour groups that differ there in "
        f"{' and '.join(differing)}."
        if differing
        else f"Pooling from {corridor.line} is fair: the data favour one survival and one detection "
        "probability for all groups.",
        f"The models that pool have {weights['survival']:.0%} of the weight for survival, and "
        f"{weights['detection']:.0%} for detection.",
    ]
    if any(1 - CLEAR < weight < CLEAR for weight in weights.values()):
        sentences.append("The evidence is weak either way.")
    elif not differing:
        sentences.append("A small difference, or one in a small group, could still go unseen.")
    if len(corridor.within["survival"]) < 2:
        sentences.append(
            "The corridor has only one reach, so a difference in survival there cannot be told from one in "
            "detection at its end."
        )
    result |= {f"{side}_weight": weight for side, weight in weights.items()}
    return {**result, "fair": not differing, "meaning": " ".join(sentences), "models": table}
