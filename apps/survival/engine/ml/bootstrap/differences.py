"""The pairs of survivals that compare two routes, or two states, and the bootstrap of their difference."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from apps.survival.engine.design.steps import Steps
from apps.survival.engine.estimands.quantities import Quantity
from apps.survival.engine.estimands.summaries import NO_NUMBERS
from apps.survival.engine.estimands.sums import Products
from apps.survival.engine.ml.bootstrap.pairings import LIMITS
from apps.survival.engine.ml.delta_method import short
from apps.survival.engine.ml.estimates import NOT_ESTIMABLE, Row
from apps.survival.engine.ml.fitted import Fitted

TIED = (
    "The model ties these two survivals together, so it cannot say how they differ. Give each its own "
    "survival."
)
STUCK = "One survival is 0 or 1 in nearly every resample, so this interval leaves out its error."


@dataclass(frozen=True)
class Pair:
    first: int  # places among the plan's quantities
    second: int
    by: dict[str, str]
    is_free: bool  # the model lets them differ, other than by their lengths and numbers of reaches


def route_pairs(fitted: Fitted) -> list[Pair]:
    quantities, cells, steps = fitted.plan.quantities, fitted.plan.cells, fitted.model.steps
    found = list(_comparable(quantities, steps)) if steps.forked else []
    if not found:
        return []
    compared = [quantities[index].value for first, second, _ in found for index in (first, second)]
    own = Products(cells.sums, replace(cells.links, km=np.ones(len(cells.all))), compared)
    gradients = own.gradients(cells.rows.matrix[own.cells], np.zeros(fitted.model.size))
    moves = (gradients @ fitted.surface.basis).reshape(len(found), 2, -1)
    return [Pair(*pair, _are_free(each)) for pair, each in zip(found, moves, strict=True)]


def _are_free(moves: np.ndarray) -> bool:
    """Beside a fixed value, one that moves at all is free."""
    moving = moves[np.abs(moves).max(axis=1, initial=0) > 1e-9]
    return len(moving) > 0 and np.linalg.matrix_rank(moving, 1e-8 * np.abs(moving).max()) == len(moving)


def _comparable(quantities: list[Quantity], steps: Steps) -> Iterator[tuple[int, int, dict[str, str]]]:
    alike: dict[tuple[str | None, ...], list[int]] = {}
    for index, each in enumerate(quantities):
        if each.via:
            alike.setdefault(("fork", each.start), []).append(index)
        elif each.kind == "survival" and len(each.inputs) == 1:
            alike.setdefault(("line", each.end), []).append(index)
    for indexes in alike.values():
        for first, second in combinations(indexes, 2):
            one, other = quantities[first], quantities[second]
            by = {name: level for name, level in (one.by | other.by).items() if not _is_state(name, steps)}
            agree = all(one.by.get(name, level) == level for name, level in by.items())
            if agree and _are_alternatives(one, other, steps):
                yield first, second, by


def _is_state(name: str, steps: Steps) -> bool:
    return name == "state" and bool(steps.data.states)


def _are_alternatives(one: Quantity, other: Quantity, steps: Steps) -> bool:
    """Could one fish have met either, but not both?"""
    if steps.data.states:
        is_known = NOT_ESTIMABLE not in (one.status, other.status)  # many states are out of reach
        return is_known and one.by.get("state") != other.by.get("state")
    if not np.intersect1d(steps.fish[one.steps], steps.fish[other.steps]).size:
        return False
    if one.via:
        return one.via != other.via
    start, beside = one.start or "", other.start or ""
    return start not in (beside, *steps.river.below(beside)) and beside not in steps.river.below(start)


def difference(fitted: Fitted, pair: Pair, rows: list[Row], resampled: dict[int, np.ndarray]) -> Row:
    """The first less the second, within each resample. `rows` are all the estimates."""
    one, other = (
        _name(fitted.plan.quantities[index], fitted.model.steps) for index in (pair.first, pair.second)
    )
    ids = [pair.first, pair.second]
    row: Row = {
        "quantity": rows[pair.first]["quantity"],
        "of": one,
        "minus": other,
        "ids": ids,
        "by": pair.by,
    }
    row |= {**NO_NUMBERS, "status": NOT_ESTIMABLE}
    for index in ids:
        if rows[index]["status"] == NOT_ESTIMABLE:
            return row | {"reason": rows[index]["reason"]}
    if not pair.is_free:
        return row | {"reason": TIED}
    both = np.array([resampled[index] for index in ids])
    known = both[:, ~np.isnan(both).any(axis=0)]
    row |= {"resamples": both.shape[1], "resamples_failed": both.shape[1] - known.shape[1]}
    if known.shape[1] < max(both.shape[1] / 2, 2):
        return row | {"reason": "It rests on too few fish for a bootstrap."}
    values = known[0] - known[1]
    lower, upper = np.quantile(values, LIMITS, method="inverted_cdf")
    if upper - lower < 1e-6:
        return row | {"reason": "It is the same in nearly every resample, as when no fish died on either."}
    numbers = {"estimate": values.mean(), "se": values.std(ddof=1), "lower": lower, "upper": upper}
    row |= {key: short(value) for key, value in numbers.items()}
    row |= {"mean": row["estimate"], "status": "estimated", "interval": "bootstrap"}
    is_stuck = np.ptp(np.quantile(known, LIMITS, axis=1), axis=0) < 1e-6
    if any(stuck and rows[index]["status"] != "fixed" for stuck, index in zip(is_stuck, ids, strict=True)):
        row["note"] = STUCK
    return row | ({"provisional": True} if any(rows[index].get("provisional") for index in ids) else {})


def _name(quantity: Quantity, steps: Steps) -> str:
    name = replace(quantity, by={}).label()
    return f"{name} in state {quantity.by['state']}" if steps.data.states else name
