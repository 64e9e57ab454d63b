"""A marked term's columns, in a form that does not depend on units, on centring or on the order of levels."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np
from scipy.linalg import null_space

from apps.survival.engine.bayes.inclusion.base import kept_columns
from apps.survival.engine.bayes.inclusion.powers import as_power, is_within
from apps.survival.engine.design.predictor.expressions import Evaluator
from apps.survival.engine.design.predictor.matrix import Design, Part
from apps.survival.engine.design.variables import Frame
from apps.survival.engine.spec.formula import Node
from apps.survival.engine.spec.specification import ROUTE

NEGLIGIBLE = 1e-7
MOST_FORMS = 81
ROUTE_NAMES = ("reach", "to", "to_state")


class _Span:
    """Some of a design's fixed columns. `factors` is the QR decomposition of them all."""

    def __init__(self, factors: tuple[np.ndarray, np.ndarray], columns: list[int]) -> None:
        self.basis, triangle = factors
        sizes = np.linalg.norm(triangle[:, columns], axis=0)
        left, values, right = np.linalg.svd(triangle[:, columns] / sizes, full_matrices=False)
        kept = values > 1e-11 * values.max(initial=0)
        self.left, self.inverse = left[:, kept], np.zeros((triangle.shape[1], kept.sum()))
        self.inverse[columns] = right[kept].T / values[kept] / sizes[:, None]

    def coefficients(self, target: np.ndarray) -> np.ndarray:
        return self.inverse @ (self.left.T @ (self.basis.T @ target))

    def rest(self, target: np.ndarray) -> np.ndarray:
        return target - self.basis @ (self.left @ (self.left.T @ (self.basis.T @ target)))

    def holds(self, target: np.ndarray) -> bool:
        return bool(np.linalg.norm(self.rest(target)) <= NEGLIGIBLE * np.linalg.norm(target))


def standardised(design: Design, marked: list[Part]) -> list[np.ndarray]:
    """For each term, the matrix from its standardised coefficients to the design's fixed ones.

    It has no columns where the term adds nothing to those that are in every model.
    """
    basis, triangle = np.linalg.qr(design.matrix[:, : design.fixed_size].toarray())
    always = kept_columns(design, marked)
    base, matrices = _Span((basis, triangle), always), []
    for part in marked:
        if not part.columns:
            matrices.append(np.zeros((design.fixed_size, 0)))
            continue
        within = [other for other in marked if is_within(other.coded, part.coded)]
        simpler = always + [column for other in within for column in other.columns.values()]
        whole = _Span((basis, triangle), [*simpler, *part.columns.values()])
        levels = next(filter(whole.holds, _forms(design, part)), None)
        if levels is None:
            levels = design.matrix[:, list(part.columns.values())].toarray() / part.spread
        columns = levels @ _contrasts(part, levels, _Span((basis, triangle), simpler))
        groups = design.masks[part.block][:, None] * 1.0
        if _is_by_route(design, part) and whole.holds(even := _without_a_reference(design, part, columns)):
            columns, reach = even, design.frame.reach
            groups = groups * (reach[:, None] == np.unique(reach[design.masks[part.block]]))
        for group in filter(base.holds, groups.T):  # so the other terms' priors are for an average fish
            columns -= np.outer(group, np.average(columns, axis=0, weights=design.weights * group))
        matrices.append(whole.coefficients(columns))
    return matrices


def _is_by_route(design: Design, part: Part) -> bool:
    return design.component == ROUTE and any(
        each.coding == "full" and each.node.value in ROUTE_NAMES for each in part.coded.categories
    )


def _without_a_reference(design: Design, part: Part, columns: np.ndarray) -> np.ndarray:
    """Give any two routes of a fork the difference that each has from the reference route.

    Over a fork's other routes, this multiplies by the square root of (identity + ones) / 2.
    """
    mask = design.masks[part.block]
    others = np.maximum(np.bincount(design.fork, mask), 1)
    sums = np.zeros((len(others), columns.shape[1]))
    np.add.at(sums, design.fork, columns)
    shared = sums * ((np.sqrt(1 + others) - 1) / others)[:, None]
    return (columns + mask[:, None] * shared[design.fork]) / np.sqrt(2)


def _forms(design: Design, part: Part) -> Iterator[np.ndarray]:
    """A column for every level, with covariates centred as far as may be, and at last as written."""
    rows, coded = design.block_rows(part.block), part.coded.with_every_level()
    each_factor = [_forms_of_factor(coded.evaluator, node, rows) for node in coded.slopes]
    choices = [*islice(product(*each_factor), MOST_FORMS), [forms[-1] for forms in each_factor]]
    names, levels = coded.columns(rows, np.ones(len(rows)))
    for factors in choices:
        columns = np.zeros((len(design.frame), len(names)))
        columns[design.masks[part.block]] = levels.toarray() * np.prod(factors, axis=0).reshape(-1, 1)
        yield columns


def _forms_of_factor(evaluator: Evaluator, node: Node, rows: Frame) -> list[np.ndarray]:
    """A power of its standardised covariate; standardised as a whole; and only scaled."""

    def standard(node: Node) -> tuple[np.ndarray, np.ndarray]:
        values = evaluator.numbers(node, rows)
        distinct = np.unique(values)
        # Two values are two levels, however rare one of them is.
        centre, unit = (distinct.mean(), np.ptp(distinct)) if len(distinct) == 2 else evaluator.moments(node)
        unit = unit or abs(centre) or 1.0
        return (values - centre) / unit, values / unit

    covariate, degree = as_power(node)
    return [*([standard(covariate)[0] ** degree] if degree > 1 else []), *standard(node)]


def _contrasts(part: Part, levels: np.ndarray, simpler: _Span) -> np.ndarray:
    """Orthogonal contrasts among the levels, which leave out whatever simpler terms already give.

    They are scaled so that the difference between two levels has the prior of one coefficient.
    """
    sizes = np.linalg.norm(levels, axis=0)
    sizes[sizes == 0] = 1
    _, values, right = np.linalg.svd(np.linalg.qr(simpler.rest(levels) / sizes, mode="r"))
    given = right[(values > NEGLIGIBLE).sum() :] / sizes
    contrasts = null_space(given) if len(given) else np.eye(len(sizes))
    differences = sum(each.coding != "full" for each in part.coded.categories)
    if part.coded.categories and simpler.holds(levels.sum(axis=1)):
        differences = max(differences, 1)
    return contrasts / np.sqrt(2) ** differences
