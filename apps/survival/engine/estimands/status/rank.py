"""Parameter redundancy (Catchpole and Morgan 1997): the directions in which a likelihood is flat."""

from enum import IntEnum

import numpy as np
from scipy import sparse

from apps.survival.engine.design.links import Links
from apps.survival.engine.design.model import Model

NULL_EIGENVALUE = 1e-11
NULL_PROJECTION = 1e-6


class Estimability(IntEnum):
    ESTIMATED = 0  # from its own fish
    BORROWED = 1  # once random effects are pooled, or informative priors are believed
    NOT_ESTIMABLE = 2

    @property
    def status(self) -> str:
        return self.name.lower()


class _NullSpace:
    """The directions in which the chosen coefficients can move without the likelihood's noticing."""

    def __init__(self, gram: np.ndarray, sizes: np.ndarray, chosen: np.ndarray) -> None:
        self.scale = chosen / sizes
        values, vectors = np.linalg.eigh((gram * np.outer(self.scale, self.scale))[np.ix_(chosen, chosen)])
        null = values < NULL_EIGENVALUE * values.max(initial=1)
        self.directions = np.zeros((len(gram), int(null.sum())))
        self.directions[chosen] = vectors[:, null]

    def moves(self, gradients: sparse.csr_array, held: np.ndarray | None = None) -> np.ndarray:
        """`held` coefficients stay as they are."""
        directions, count = self.directions, gradients.shape[0]
        if not directions.size:
            return np.zeros(count, bool)
        if held is not None and held.any():
            values, vectors = np.linalg.eigh(directions[held].T @ directions[held])
            directions = directions @ vectors[:, values < NULL_EIGENVALUE]
        rows = np.repeat(np.arange(count), np.diff(gradients.indptr))
        sizes = np.sqrt(np.bincount(rows, (gradients.data * self.scale[gradients.indices]) ** 2, count))
        moved = gradients @ (self.scale[:, None] * directions)
        return np.linalg.norm(moved, axis=1) > NULL_PROJECTION * sizes


class Point:
    """What the histories can tell where the coefficients have these values."""

    def __init__(self, model: Model, told: sparse.csr_array, coefficients: np.ndarray) -> None:
        self.model, self.coefficients = model, coefficients
        rows = comparable(model, model.rows).gradients(model.rows.matrix, coefficients)
        known = told @ rows
        gram = (known.T @ known).toarray()
        # Before terms cancel, so that rounding error is not blown up into information.
        sizes = np.sqrt(((abs(told) @ abs(rows)) ** 2).sum(axis=0))
        sizes[sizes == 0] = 1
        self.alone = _NullSpace(gram, sizes, np.ones(model.size, bool))
        unknown = (np.arange(model.size) < model.fixed_size) & ~model.informative
        self.with_priors = self.alone if unknown.all() else _NullSpace(gram, sizes, unknown)

    def estimability(self, gradients: sparse.csr_array, pooled: np.ndarray | None = None) -> np.ndarray:
        needs_others = self.alone.moves(gradients, pooled)
        return np.where(
            self.with_priors.moves(gradients), Estimability.NOT_ESTIMABLE, needs_others.astype(int)
        )


def comparable(model: Model, links: Links) -> Links:
    """Per km, a logit of 0 would leave nobody alive on a long route, to be weighed against a short one."""
    return links.shortened(model.rows.km.max()) if model.steps.forked else links


def equal_levels(model: Model) -> np.ndarray:
    """Zero, but for routes: if fish forgot at once where they had been, states could not be told apart."""
    values = np.zeros(model.size)
    if model.steps.forked:
        values[model.columns["route"]] = unequal_levels(model)[model.columns["route"]]
    return values


def unequal_levels(model: Model) -> np.ndarray:
    """Arbitrary coefficients for categories and for indicators of them, and zero for the rest."""
    values = np.zeros(model.size)
    random = np.random.default_rng(0)
    for component, part in model.parts():
        rows = model.designs[component].block_rows(part.block)
        is_level = all(
            model.at.keys().isdisjoint(name.value for name in node.names())
            and np.isin(part.coded.evaluator.numbers(node, rows), (0, 1)).all()
            for node in part.coded.slopes
        )
        if is_level and not part.is_random and model.averaged.isdisjoint(part.coded.term.variables()):
            values[model.columns[component][list(part.columns.values())]] = random.uniform(
                -1, 1, len(part.columns)
            )
    return values
