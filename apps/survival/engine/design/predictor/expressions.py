"""Work out the factors of a formula, such as scale(fork_length_mm), by walking their trees."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from apps.survival.engine.design.variables import NEW, Column, Frame, as_number
from apps.survival.engine.spec.errors import suggest
from apps.survival.engine.spec.formula import Formula, Node
from smoltweb.common.text import some_of

OPERATIONS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "log": np.log,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class Evaluator:
    """`fitted` is every step of the fit: scale() and center() keep its means wherever they are used."""

    def __init__(
        self, formula: Formula, fitted: Frame, baseline: Callable[[Frame], Frame | None] = lambda _: None
    ) -> None:
        self.formula = formula
        self.baseline = baseline
        self.fitted = fitted
        self._moments: dict[Node, tuple[float, float]] = {}

    def column(self, node: Node, frame: Frame) -> Column:
        if node.op == "name":
            return self._named(str(node.value), frame)
        if node.op == "C":
            return self.column(node.arguments[0], frame).as_category()
        return Column(self.numbers(node, frame))

    def _named(self, name: str, frame: Frame) -> Column:
        """The reference route has no logit for an event to move, so there it counts against the others."""
        column = frame.column(name)
        baseline = self.baseline(frame) if frame.variables.is_dated(name, frame.component) else None
        return column if baseline is None else Column(column.values - baseline.column(name).values)

    def numbers(self, node: Node, frame: Frame) -> np.ndarray:
        if node.op == "number":
            return np.full(len(frame), node.value)
        if node.op == "text":
            raise self.formula.error(
                node, 'text can only be compared with a category, as in origin == "wild".'
            )
        if node.op in ("name", "C"):
            return self._as_numbers(node, self.column(node, frame))
        if node.op == "I":
            return self.numbers(node.arguments[0], frame)
        if node.op in ("scale", "center"):
            mean, sd = self.moments(node.arguments[0])
            if node.op == "scale" and not sd > 0:
                raise self.formula.error(node, f"{node.arguments[0]} does not vary, so it cannot be scaled.")
            return (self.numbers(node.arguments[0], frame) - mean) / (sd if node.op == "scale" else 1)
        if node.op in ("==", "!=") and any(argument.op == "text" for argument in node.arguments):
            return self._compare_with_text(node, frame)
        arguments = [self.numbers(argument, frame) for argument in node.arguments]
        with np.errstate(all="ignore"):
            result = OPERATIONS[node.op](*arguments).astype(float)
        return np.where(np.isfinite([result, *arguments]).all(axis=0), result, np.nan)

    def moments(self, node: Node) -> tuple[float, float]:
        """Mean and sd: over fish, over reaches or lines, or over steps where it needs both."""
        if node not in self._moments:
            frame, data = self.fitted, self.fitted.variables.data
            names = [str(name.value) for name in node.names()]
            is_daily = any(name in frame.variables.daily for name in names)
            if not is_daily and all(frame.variables.is_of_fish(name, frame.component) for name in names):
                fish = np.arange(len(data.animals))
                frame = replace(frame, fish=fish, reach=0 * fish, position=0 * fish)
            weights = data.freq[frame.fish]
            if names and all(name in frame.variables.by_reach[frame.component] for name in names):
                unit = frame.column("line").values if frame.component == "detection" else frame.reach
                frame = frame.take(np.unique(unit, return_index=True)[1])
                weights = np.ones(len(frame))
            self._moments[node] = weighted_moments(self.numbers(node, frame), weights)
        return self._moments[node]

    def _as_numbers(self, node: Node, column: Column) -> np.ndarray:
        if column.levels is None:
            return column.values
        numbers = np.array([*map(as_number, column.levels), np.nan])
        if words := [f'"{level}"' for level in column.levels if level != NEW and np.isnan(as_number(level))]:
            raise self.formula.error(
                node,
                f"{node} is used as a number, but it has values that are not numbers: {some_of(words, 5)}.",
            )
        return numbers[np.nan_to_num(column.values, nan=-1).astype(int)]

    def _compare_with_text(self, node: Node, frame: Frame) -> np.ndarray:
        other, text = sorted(node.arguments, key=lambda argument: argument.op == "text")
        levels = self.column(other, self.fitted).as_category().levels or ()
        level = str(text.value)
        if level not in levels:
            raise self.formula.error(text, f"{other} is never {text}. {suggest(level, levels)}")
        column = self.column(other, frame)
        return np.where(np.isnan(column.values), np.nan, (column.texts() == level) == (node.op == "=="))


def weighted_moments(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Mean and sample standard deviation of the known values, each counted `weights` times."""
    known = np.isfinite(values)
    values, weights = values[known], weights[known]
    if not len(values):
        return np.nan, np.nan
    if values.min() == values.max():
        return float(values[0]), 0.0
    mean = float(np.average(values, weights=weights))
    return mean, float(np.sqrt(weights @ (values - mean) ** 2 / (weights.sum() - 1)))
