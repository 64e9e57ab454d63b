"""Which blocks of a specification apply to which steps."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from apps.survival.engine.design.data import reach_name
from apps.survival.engine.design.defaults import with_default_formula
from apps.survival.engine.design.variables import Frame
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.specification import Block

BEFORE_ENTRY = 'With "unheard": "drop", a fit holds only what lies below a fish\'s first detection. '
SHARED_REACH = 'The reaches that leave a fork are one "reach": choose one of them by "from" and "to". '


@dataclass(frozen=True)
class Coverage:
    blocks: tuple[Block, ...]

    def masks(self, frame: Frame) -> list[np.ndarray]:
        """For each block, the rows that its `where` matches."""
        masks = [np.full(len(frame), not block.elsewhere) for block in self.blocks]
        for block, mask in zip(self.blocks, masks, strict=True):
            for name, levels in block.where.items():
                column = frame.column(name).as_category()
                chosen = set(levels)
                codes = [code for code, level in enumerate(column.levels or ()) if level in chosen]
                mask &= np.isin(column.values, codes)
        uncovered = ~np.any([np.zeros(len(frame), bool), *masks], axis=0)
        return [
            uncovered if block.elsewhere else mask for block, mask in zip(self.blocks, masks, strict=True)
        ]

    def apply(self, frame: Frame) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each row's fixed value or NaN, and the rows that are left to each block's formula."""
        masks = self.masks(frame)
        fixed = np.full(len(frame), np.nan)
        for block, mask in zip(self.blocks, masks, strict=True):
            if block.fixed is not None:
                fixed[mask] = block.fixed
        return fixed, [mask & np.isnan(fixed) for mask in masks]

    def references(self, frame: Frame) -> np.ndarray:
        """The rows that need neither a formula nor a fixed value."""
        return np.zeros(len(frame), bool)

    def baseline(self, frame: Frame) -> Frame | None:
        """For each row, the row that its logit is against, if it is against any."""
        return None

    def variables(self) -> list[str]:
        names = [name for block in self.blocks for name in block.where]
        terms = [term for block in self.blocks if block.formula for term in block.formula.terms]
        return list(dict.fromkeys(names + [name for term in terms for name in term.variables()]))

    def using(self, name: str, masks: list[np.ndarray]) -> np.ndarray:
        """The rows with a block that names the variable. `masks` has each block's rows."""
        names_it = [name in Coverage((block,)).variables() for block in self.blocks]
        return np.array(masks)[names_it].sum(axis=0) > 0

    def grouping_variables(self) -> set[str]:
        """Variables whose values serve as levels, even if they are numbers."""
        terms = [term for block in self.blocks if block.formula for term in block.formula.terms]
        nodes = [node for term in terms for node in term.factors if node.op == "C"]
        nodes += [node for term in terms for node in term.group + term.by]
        chosen = {name for block in self.blocks for name in block.where}
        return chosen | {str(name.value) for node in nodes for name in node.names()}


def cover(blocks: tuple[Block, ...], steps: Frame, random: bool = True) -> Coverage:
    """Check the blocks against the study, and give the default model to whatever they leave.

    Without `random`, that has rivers and years as fixed effects.
    """
    for block in blocks:
        _check_names(block, steps)
    masks = Coverage(blocks).masks(steps)
    for block, mask in zip(blocks, masks, strict=True):
        if not (mask.any() or block.elsewhere):
            raise SpecError(f"{block.place}.where", "no fish meets all of these conditions. Loosen one.")
    if not np.any([np.zeros(len(steps), bool), *masks], axis=0).all():
        blocks = (*blocks, Block(steps.component, elsewhere=bool(blocks)))
    coverage = Coverage(
        tuple(with_default_formula(block, steps.component, steps.variables, random) for block in blocks)
    )
    _check_overlaps(coverage, steps)
    return coverage


def _check_names(block: Block, steps: Frame) -> None:
    steps.variables.refuse_as_category(sorted(Coverage((block,)).grouping_variables()), block.place)
    for name, levels in block.where.items():
        if problem := steps.variables.problem_with(name, steps.component):
            raise SpecError(f"{block.place}.where", problem)
        known = dict.fromkeys(level for level in steps.column(name).texts() if level)
        for level in levels:
            if level not in known:
                hint = BEFORE_ENTRY * steps.variables.data.from_first_detection
                hint += SHARED_REACH * (name == "reach" and level in steps.variables.route_names)
                raise SpecError(
                    f"{block.place}.where.{name}", f'"{level}" matches nothing. {hint}{suggest(level, known)}'
                )
    if formula := block.formula:
        for node in (name for term in formula.terms for name in term.names()):
            if problem := steps.variables.problem_with(str(node.value), steps.component):
                raise formula.error(node, problem)


def _check_overlaps(coverage: Coverage, steps: Frame) -> None:
    for (first, first_rows), (second, second_rows) in combinations(
        zip(coverage.blocks, coverage.masks(steps), strict=True), 2
    ):
        both = np.flatnonzero(first_rows & second_rows)
        if not len(both):
            continue
        reach = steps.variables.data.reaches[steps.reach[both[0]]]
        spot = f"line {reach.end}" if steps.component == "detection" else reach_name(reach)
        if first.fixed is not None and second.fixed is not None and first.fixed != second.fixed:
            raise SpecError(
                second.place,
                f"it fixes {spot} at {second.fixed:g}, but {first.place} fixes it at {first.fixed:g}. "
                "Narrow one `where`.",
            )
        if first.formula and second.formula:
            earlier = {term.key for term in first.formula.terms}
            for term in second.formula.terms:
                if term.key in earlier and not term.group:
                    remedy = "Keep it in one" if term.factors else 'Start one of the formulas with "0 +"'
                    raise SpecError(
                        second.place,
                        f"{first.place} has the term {term} too, and both apply to {spot}, where blocks "
                        f"add up. {remedy}, or narrow one `where`.",
                    )
