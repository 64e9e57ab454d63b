"""Turn one term of a formula into design columns, coded as R codes them."""

from dataclasses import dataclass, replace
from itertools import product
from math import prod

import numpy as np
from scipy import sparse

from apps.survival.engine.design.data import reach_name
from apps.survival.engine.design.predictor.expressions import Evaluator
from apps.survival.engine.design.variables import Frame, distinct_rows
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.formula import Node, Term
from smoltweb.common.text import some_of

MAX_COLUMNS = 4000

Levels = tuple[str, ...]


@dataclass(frozen=True)
class Category:
    """`coding` is "full" (a column a level), "treatment" (none for the first), "sum" (to zero), or
    "departures" (a column a level, less their mean)."""

    node: Node
    levels: Levels
    coding: str

    def columns_of(self, level: str) -> list[tuple[str, float]]:
        if self.coding == "treatment" and level in self.levels[:1]:
            return []
        if self.coding == "sum" and level in self.levels[-1:]:
            return [(other, -1.0) for other in self.levels[:-1]]
        if self.coding == "departures":
            return [(other, (other == level) - 1 / len(self.levels)) for other in self.levels]
        return [(level, 1.0)]


@dataclass(frozen=True)
class CodedTerm:
    term: Term
    evaluator: Evaluator
    categories: tuple[Category, ...]  # for a random effect, those of its group and of its `by`
    slopes: tuple[Node, ...]  # its continuous factors

    def slope_values(self, frame: Frame) -> list[np.ndarray]:
        return [self.evaluator.numbers(node, frame) for node in self.slopes]

    def columns(
        self, frame: Frame, values: np.ndarray | None = None
    ) -> tuple[list[Levels], sparse.csr_array]:
        """The columns that these rows have, each named by its levels. `values` stands in for the slopes."""
        names, entries, rows, columns = self.entries(frame, values)
        return names, sparse.csr_array((entries, (rows, columns)), shape=(len(frame), len(names)))

    def entries(
        self, frame: Frame, values: np.ndarray | None = None
    ) -> tuple[list[Levels], np.ndarray, np.ndarray, np.ndarray]:
        """The columns' names, and each entry that is not zero, with its row and its column."""
        if values is None:
            values = np.prod([np.ones(len(frame)), *self.slope_values(frame)], axis=0)
        factors = [self.evaluator.column(each.node, frame).as_category() for each in self.categories]
        first, combination = distinct_rows([factor.values for factor in factors], len(frame))
        texts = [factor.take(first).texts() for factor in factors]
        names: dict[Levels, int] = {}
        cells, columns, signs = [], [], []
        for cell in range(len(first)):
            parts = [each.columns_of(text[cell]) for each, text in zip(self.categories, texts, strict=True)]
            for part in product(*parts):
                cells.append(cell)
                columns.append(names.setdefault(tuple(level for level, _ in part), len(names)))
                signs.append(prod(sign for _, sign in part))
                if len(names) > MAX_COLUMNS:  # with sum coding, one cell alone can have millions
                    raise TooManyColumns(self.evaluator.formula.place, MAX_COLUMNS)
        in_cell = np.bincount(np.array(cells, int), minlength=len(first))
        in_row = in_cell[combination]
        rows = np.repeat(np.arange(len(frame)), in_row)
        own = np.arange(len(rows)) + (np.cumsum(in_cell)[combination] - np.cumsum(in_row))[rows]
        entries = np.array(signs, float)[own] * values[rows]
        kept = entries != 0
        return list(names), entries[kept], rows[kept], np.array(columns, int)[own[kept]]

    def with_every_level(self) -> "CodedTerm":
        """The same term, with no level singled out."""
        categories = (
            replace(each, coding="departures" if each.coding == "sum" else "full") for each in self.categories
        )
        return replace(self, categories=tuple(categories))

    def by(self, levels: Levels, among: tuple[Node, ...] | None = None) -> dict[str, str]:
        return {
            _label(each.node): level
            for each, level in zip(self.categories, levels, strict=True)
            if among is None or each.node in among
        }


def _label(node: Node) -> str:
    if node.op == "C":
        return _label(node.arguments[0])
    return str(node.value if node.op == "name" else node)


class TooManyColumns(SpecError):
    def __init__(self, place: str, limit: int) -> None:
        self.limit = limit
        super().__init__(
            place,
            f"the model has more than {limit:,} parameters of one kind. Is a column of names, or of numbers "
            "with some text in it, used as a category? If not, take out an interaction.",
        )


def code_terms(evaluator: Evaluator, rows: Frame) -> list[CodedTerm]:
    """`rows` are those in which the likelihood uses the formula: they decide the levels."""
    formula = evaluator.formula
    present = {frozenset(term.factors) for term in formula.terms if not term.group}
    coded = []
    for term in formula.terms:
        categories, slopes = [], []
        for node in dict.fromkeys(term.factors + term.group + term.by):
            column = evaluator.column(node, rows)
            _require_values(evaluator, node, rows, np.isnan(column.values))
            if node not in term.factors:
                categories.append(Category(node, (), "full"))
            elif column.levels is None:
                slopes.append(node)
            elif term.group:
                group = ":".join(map(str, term.group))
                remedy = f"(1 | gr({group}:{node}, by = {node}))"
                raise formula.error(
                    node, f"a random slope needs a number, and {node} is a category. Use {remedy}."
                )
            else:
                levels = tuple(column.levels[int(code)] for code in np.unique(column.values))
                margin = frozenset(term.factors) - {node}
                coding = (
                    "sum" if node.op == "C" and node.value else "treatment" if margin in present else "full"
                )
                categories.append(Category(node, levels, coding))
                if not margin and coding == "full":
                    present.add(margin)  # with no intercept, the first category stands in for it
        if term.by:
            _require_nesting(evaluator, term, rows)
        # A value for each level of a category includes one for all its levels together.
        for each in categories if not term.group and len(term.factors) > 1 else ():
            present.add(frozenset(term.factors) - {each.node})
        coded.append(CodedTerm(term, evaluator, tuple(categories), tuple(slopes)))
    return coded


def _require_values(evaluator: Evaluator, node: Node, rows: Frame, unknown: np.ndarray) -> None:
    if not unknown.any():
        return
    data = rows.variables.data
    if any(rows.variables.is_of_fish(str(name.value), rows.component) for name in node.names()):
        who = "fish " + some_of(data.animals[fish].name for fish in np.unique(rows.fish[unknown]))
    else:
        reaches = [data.reaches[reach] for reach in np.unique(rows.reach[unknown])]
        who = some_of(
            dict.fromkeys(r.end if rows.component == "detection" else reach_name(r) for r in reaches)
        )
    cause = (
        "Fill it in" if node.op == "name" else "Look for a missing value, a log of zero or a division by zero"
    )
    raise evaluator.formula.error(
        node, f"{node} has no value for {who}. {cause}, or narrow the block's `where`."
    )


def _require_nesting(evaluator: Evaluator, term: Term, rows: Frame) -> None:
    def count(nodes: tuple[Node, ...]) -> int:
        return len(distinct_rows([evaluator.column(node, rows).values for node in nodes], len(rows))[0])

    if count(term.group + term.by) > count(term.group):
        by = ":".join(map(str, term.by))
        raise evaluator.formula.error(
            term.by[0],
            f"each group must lie within one level of {by}. Add {by} to the group, as in gr(a:b, by = a).",
        )
