"""The linear predictor of survival, detection or route, over the distinct rows of a study."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from apps.survival.engine.design.batches import BATCH
from apps.survival.engine.design.coverage import Coverage
from apps.survival.engine.design.defaults import (
    BATCH_SD_SCALE,
    SD_SCALE,
    WEAK_COEFFICIENTS,
    WEAK_INTERCEPT,
    stated_priors,
)
from apps.survival.engine.design.forks.shares import choices
from apps.survival.engine.design.predictor.expressions import Evaluator, weighted_moments
from apps.survival.engine.design.predictor.terms import (
    MAX_COLUMNS,
    CodedTerm,
    Levels,
    TooManyColumns,
    code_terms,
)
from apps.survival.engine.design.variables import NEW, Frame, distinct_rows
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.priors import Prior
from apps.survival.engine.spec.specification import Block

MAX_FIXED_COLUMNS = 1000
FAR_FROM_ZERO = 1e5  # standard deviations


@dataclass(frozen=True)
class Part:
    """One term of one block, and the design columns that it owns."""

    block: int
    coded: CodedTerm
    prior: Prior  # of its coefficients; for a random effect, of their standard deviation
    columns: dict[Levels, int]
    centres: tuple[float, ...]  # of its continuous factors
    spread: float  # of their product: a typical difference between rows
    novel: np.ndarray | None = None  # for I(x^2) beside x, what it adds to x in each of the block's rows

    @property
    def is_random(self) -> bool:
        return bool(self.coded.term.group)


@dataclass
class Rows:
    """Design rows for any frame."""

    matrix: sparse.csr_array
    fixed: np.ndarray  # NaN where the formula applies
    unseen: np.ndarray  # it needs a level on which there are no data
    new_effects: list[tuple[Part, Levels, np.ndarray, np.ndarray]] = field(
        default_factory=list
    )  # rows, values


class Design:
    """Fixed columns come first, then random effects."""

    def __init__(self, coverage: Coverage, steps: Frame, used: np.ndarray, freq: np.ndarray) -> None:
        self.component = steps.component
        self.coverage = coverage
        self.warnings: list[str] = []
        taken = steps.take(np.flatnonzero(used))
        if self.component == "route":
            keys = [choices(taken, coverage.variables()), taken.reach]
        else:
            unit = "reach" if self.component == "survival" else "line"
            keys = [taken.column(name).values for name in dict.fromkeys([unit, *coverage.variables()])]
            if self.component == "survival" and not steps.variables.data.states:
                keys.append(taken.reach)  # those that leave a fork are one `reach`, but may differ in length
        first, row = distinct_rows(keys, len(taken))
        self.fork = keys[0][first] if self.component == "route" else np.full(len(first), -1)
        self.frame = taken.take(first)
        self.row_of_step = np.full(len(steps), -1)
        self.row_of_step[used] = row
        self.weights = np.bincount(row, freq[used], len(first))
        self.fixed, self.masks = coverage.apply(self.frame)

        terms = [
            (index, coded)
            for index, block in enumerate(coverage.blocks)
            if block.formula
            for coded in code_terms(
                Evaluator(block.formula, steps, coverage.baseline), self.block_rows(index)
            )
        ]
        self.parts: list[Part] = []
        self.size = self.fixed_size = 0
        for index, coded in sorted(terms, key=lambda each: bool(each[1].term.group)):
            self._add_part(index, coded)
        for index, block in enumerate(coverage.blocks):
            self._check_priors_are_used(index, block)
        self.matrix = self.rows(self.frame).matrix

    def block_rows(self, block: int) -> Frame:
        return self.frame.take(np.flatnonzero(self.masks[block]))

    def rows(self, frame: Frame) -> Rows:
        fixed, masks = self.coverage.apply(frame)
        result = Rows(sparse.csr_array((len(frame), self.size)), fixed, np.zeros(len(frame), bool))
        entries = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for part in self.parts:
            chosen = np.flatnonzero(masks[part.block])
            names, data, row, column = part.coded.entries(frame.take(chosen))
            columns = np.array([part.columns.get(name, -1) for name in names], dtype=int)[column]
            known = (columns >= 0) & np.isfinite(data)
            entries.append((data[known], chosen[row[known]], columns[known]))
            for missing in np.unique(column[~known]):
                among = ~known & (column == missing)
                if part.is_random and NEW in names[missing]:
                    result.new_effects.append((part, names[missing], chosen[row[among]], data[among]))
                else:
                    result.unseen[chosen[row[among]]] = True
        result.unseen |= np.isnan(fixed) & ~np.any([*masks, self.coverage.references(frame)], axis=0)
        for mask, fitted in zip(masks, self.masks, strict=True):
            result.unseen |= mask & ~fitted.any()
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        result.matrix = sparse.csr_array((values, (rows, columns)), shape=result.matrix.shape)
        return result

    def _add_part(self, index: int, coded: CodedTerm) -> None:
        block, rows, term = self.coverage.blocks[index], self.block_rows(index), coded.term
        names, _, _, column = coded.entries(rows)
        filled = [names[index] for index in np.unique(column)]
        columns = {name: self.size + offset for offset, name in enumerate(filled)}
        self.size += len(columns)
        self.fixed_size += 0 if term.group else len(columns)
        if self.fixed_size > MAX_FIXED_COLUMNS or self.size - self.fixed_size > MAX_COLUMNS:
            raise TooManyColumns(block.place, MAX_COLUMNS if term.group else MAX_FIXED_COLUMNS)

        scales = [
            _centre_and_spread(values, self.weights[self.masks[index]]) for values in coded.slope_values(rows)
        ]
        spread = float(np.prod([spread for _, spread in scales]))
        if term.group:
            scale = BATCH_SD_SCALE if term.variables() == [BATCH] else SD_SCALE
            default = Prior("halfnormal", (float(f"{scale / spread:.12g}"),))
        else:
            default = WEAK_COEFFICIENTS if term.factors else WEAK_INTERCEPT
        prior = stated_priors(block, coded.evaluator.formula).get(term, default)
        part = Part(index, coded, prior, columns, tuple(centre for centre, _ in scales), spread)
        self.parts.append(part := self._beside_simpler_terms(part))
        if len(part.centres) == 1 and abs(part.centres[0]) > FAR_FROM_ZERO * part.spread:
            self.warnings.append(
                f"{block.place}: {term} varies so little for its size that its coefficient cannot be told "
                "from the intercept. Put center() around the variable."
            )

    def _beside_simpler_terms(self, part: Part) -> Part:
        """I(x^2) is nearly a straight line in x, so a prior scaled to it would forbid any curve."""
        coded, rows = part.coded, self.block_rows(part.block)
        if part.prior.family != "weak" or len(coded.slopes) != 1:
            return part

        def names(term: CodedTerm) -> set[object]:
            return {name for node in term.slopes for name in node.names()}

        simpler = [
            other.coded.slope_values(rows)[0] - other.centres[0]
            for other in self.parts
            if (other.block, other.prior.family, len(other.centres)) == (part.block, "weak", 1)
            and names(other.coded) <= names(coded)
            and {each.node for each in other.coded.categories} >= {each.node for each in coded.categories}
            and other.columns
        ]
        values, weights = coded.slope_values(rows)[0] - part.centres[0], self.weights[self.masks[part.block]]
        if not simpler or len(np.unique(values)) < 3:
            return part
        basis = np.column_stack([np.ones(len(rows)), *(each / (np.ptp(each) or 1) for each in simpler)])
        root = np.sqrt(weights)
        novel = values - basis @ np.linalg.lstsq(basis * root[:, None], values * root)[0]
        spread = weighted_moments(novel, weights)[1]
        return replace(part, novel=novel, spread=spread) if spread > 1e-8 * part.spread else part

    def shared_mean(self, index: int) -> Prior | None:
        """The prior of the mean that a block's levels share, where its formula has no intercept."""
        parts = [part for part in self.parts if part.block == index and not part.is_random]
        levels = [part for part in parts if not part.coded.slopes]
        if not levels or not levels[0].coded.categories or levels[0].prior.family != "weak":
            return None
        if any(each.coding != "full" for each in levels[0].coded.categories):
            return None
        # What a fork's routes share is the reference route's own departure, with its sign turned.
        default = WEAK_COEFFICIENTS if self.component == "route" else WEAK_INTERCEPT
        return self.coverage.blocks[index].priors.get("intercept", default)

    def _check_priors_are_used(self, index: int, block: Block) -> None:
        if not block.formula:
            return
        mean = self.shared_mean(index)
        if mean and mean.family != "weak":
            raise SpecError(
                f"{block.place}.priors.intercept",
                f'the formula "{block.formula.text}" has no intercept. For a prior on each level, use the '
                'key "coefficients".',
            )
        kinds = {
            "sd" if term.group else "coefficients" if term.factors else "intercept"
            for term in block.formula.terms
        }
        for kind in ("intercept", "coefficients", "sd"):
            if kind in block.priors and kind not in kinds and not (mean and kind == "intercept"):
                self.warnings.append(
                    f'{block.place}: the prior for "{kind}" was not used: the formula has no such term.'
                )


def _centre_and_spread(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    distinct = np.unique(values)
    if len(distinct) < 2:
        return 0.0, float(np.abs(distinct).sum()) or 1.0
    centre, sd = weighted_moments(values, weights)
    # Two values are two levels, and take the prior of a category however rare one of them is.
    return centre, float(np.ptp(distinct)) / np.sqrt(2) if len(distinct) == 2 else sd
