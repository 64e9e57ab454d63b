"""Say what the data cannot tell. A sampler converges happily on a number that is only the prior.

Histories tell two kinds of thing: detection at a line that fish are known to have passed, and the product of
detection at a line with survival from the line that listened before it. A quantity can be estimated if its
gradient lies in the span of theirs. Gradients are taken where all probabilities are equal, so that the bend
of the logit does not count: through it, any covariate would seem to part survival from detection
at the last line.
"""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from scipy import sparse

from apps.survival.engine.cells import Cells
from apps.survival.engine.model import Model

NULL_EIGENVALUE = 1e-11
NULL_PROJECTION = 1e-6

MISSED_OR_DEAD = "a missed fish cannot be told from a dead one"
ABOVE_OR_BELOW = "deaths above it cannot be told from deaths below it"


class Footing(IntEnum):
    ESTIMATED = 0  # from its own fish
    BORROWED = 1  # once random effects are pooled, or informative priors are believed
    NOT_ESTIMABLE = 2

    @property
    def status(self) -> str:
        return self.name.lower()


class _Blind:
    """The directions in which the chosen coefficients can move without the likelihood's noticing."""

    def __init__(self, gram: np.ndarray, chosen: np.ndarray) -> None:
        own = gram[np.ix_(chosen, chosen)]
        sizes = np.sqrt(np.where(np.diag(own) > 0, np.diag(own), 1))
        values, vectors = np.linalg.eigh(own / np.outer(sizes, sizes))
        self.scale = np.zeros(len(gram))
        self.scale[chosen] = 1 / sizes
        self.directions = np.zeros(
            (len(gram), int((null := values < NULL_EIGENVALUE * values.max(initial=1)).sum()))
        )
        self.directions[chosen] = vectors[:, null] / sizes[:, None]

    def moves(self, gradients: sparse.csr_array) -> np.ndarray:
        sizes = np.sqrt(gradients**2 @ self.scale**2)
        return np.linalg.norm(gradients @ self.directions, axis=1) > NULL_PROJECTION * sizes


class Judge:
    def __init__(self, model: Model, cells: Cells) -> None:
        self.model, self.cells = model, cells
        known = _what_histories_tell(model)
        gram = (known.T @ known).toarray()
        is_fixed = np.arange(model.size) < model.fixed_size
        self.alone = _Blind(gram, np.ones(model.size, bool))
        self.pooled = _Blind(gram, is_fixed)
        self.with_priors = _Blind(gram, is_fixed & ~model.informative)
        self.silent = np.array(
            [
                cell.component == "detection" and not model.steps.listening[cell.steps].any()
                for cell in cells.all
            ]
        )
        self.of_cells = self.of_products([(index,) for index in range(len(cells.all))])

    def of_gradients(self, gradients: sparse.csr_array) -> np.ndarray:
        # A quantity that no random effect enters is judged with the others pooled: they are then just noise.
        has_effects = abs(gradients[:, self.model.fixed_size :]).sum(axis=1) > 0
        alone = np.where(has_effects, self.alone.moves(gradients), self.pooled.moves(gradients))
        return np.where(self.with_priors.moves(gradients), Footing.NOT_ESTIMABLE, alone.astype(int))

    def of_products(self, products: Sequence[tuple[int, ...]]) -> np.ndarray:
        cells, members = self.cells, membership(products, len(self.cells.all))
        footing = self.of_gradients(sparse.csr_array((members * cells.km) @ cells.rows.matrix))
        predictive = members @ np.array([cell.predictive for cell in cells.all]) > 0
        lacking = members @ (cells.rows.unseen | self.silent) > 0
        return np.where(lacking, Footing.NOT_ESTIMABLE, np.maximum(footing, predictive))

    def of_spreads(self) -> np.ndarray:
        """A standard deviation stands on the rows that its effects enter, and needs two of them."""
        model = self.model
        of_rows = self.of_gradients(model.rows.matrix)
        entries = model.rows.matrix[:, model.fixed_size :].tocoo()
        of_effects = np.full(model.size - model.fixed_size, int(Footing.NOT_ESTIMABLE))
        np.minimum.at(of_effects, entries.col, of_rows[entries.row])
        spreads, spread_of_effect = model.spreads
        ranked = [np.sort(of_effects[spread_of_effect == index]) for index in range(len(spreads))]
        return np.array([max(own[0], int(len(own) < 2 or own[1] > 0)) for own in ranked], dtype=int)

    def reason(self, product: tuple[int, ...]) -> str:
        """Why a product of cells cannot be estimated, in a biologist's words."""
        worst = next(
            (index for index in reversed(product) if self.of_cells[index] == Footing.NOT_ESTIMABLE),
            product[-1],
        )
        cell, steps = self.cells.all[worst], self.model.steps
        reach, own = self.model.data.reaches[cell.reach], cell.steps
        line, above = reach.end, own[steps.position[own] > 0] - 1
        last_heard, last_listening = steps.last(steps.heard)[own], steps.last(steps.listening)[own]
        position, listened = steps.position[own], steps.listening[own].any()
        if cell.component == "detection" and not listened:
            return f"{line} was not listening for these fish."
        if (position > last_listening).all():
            return f"No line at or below {line} was listening for these fish."
        if not listened:
            return f"{line} was not listening, so {ABOVE_OR_BELOW}."
        if (position >= last_listening).all():
            is_last = all(other.start != line for other in self.model.data.reaches)
            which = "is the last line" if is_last else "was the last line listening"
            return f"{line} {which}, so {MISSED_OR_DEAD}."
        if cell.component == "survival" and len(above) and not steps.listening[above].any():
            return f"{reach.start} was not listening, so {ABOVE_OR_BELOW}."
        if cell.component == "survival" and (position > last_heard + 1).all():
            return f"None of these fish is known to have reached {reach.start}."
        if (position >= last_heard).all():
            below = "below" if (position == last_heard).any() else "at or below"
            return f"None of these fish was heard {below} {line}, so {MISSED_OR_DEAD}."
        for name, chosen in ((line, own), (reach.start, above)):
            if len(chosen) and not steps.heard[chosen].any():
                return f"{name} heard none of these fish, so {ABOVE_OR_BELOW}."
        return "With this model, the histories cannot tell it from the other probabilities. Try fewer terms."


def membership(products: Sequence[tuple[int, ...]], cells: int) -> sparse.csr_array:
    columns = [cell for product in products for cell in product]
    starts = np.cumsum([0, *map(len, products)])
    return sparse.csr_array(
        (np.ones(len(columns)), np.array(columns, int), starts), shape=(len(products), cells)
    )


def _what_histories_tell(model: Model) -> sparse.csr_array:
    """The gradient of each thing that some fish's history tells."""
    steps, rows = model.steps, model.rows
    survival, detection = model.row_of_step["survival"], model.row_of_step["detection"]
    passed = steps.position < steps.last(steps.heard)
    listening = rows.fixed[detection] != 0

    # A line that heard none of the fish that passed it is deaf, and says nothing of where others died.
    matrix = rows.matrix
    kinds: dict[bytes, int] = {}
    kind = np.array(
        [
            kinds.setdefault(matrix.indices[a:b].tobytes(), len(kinds))
            for a, b in zip(matrix.indptr, matrix.indptr[1:], strict=False)
        ]
    )[detection]
    deaf = (np.bincount(kind, steps.heard)[kind] == 0) & (np.bincount(kind, passed)[kind] > 0)
    hearing = listening & ~(deaf & np.isnan(rows.fixed[detection]))

    # Each stretch runs to a hearing line. It tells something if the fish is known to have entered it.
    stretch = np.cumsum(np.roll(hearing, 1) | (steps.position == 0))
    starts = np.flatnonzero(np.diff(stretch, prepend=0))
    entered = (steps.position <= steps.last(steps.heard) + 1)[starts][stretch - 1]
    within = entered & (steps.position <= steps.last(hearing))
    ends, alone = within & hearing, passed & listening
    places = np.concatenate([stretch[within], stretch[ends], stretch[-1] + 1 + np.arange(alone.sum())])
    columns = np.concatenate([survival[within], detection[ends], detection[alone]])
    shape = (places.max(initial=0) + 1, len(rows.fixed))
    return sparse.csr_array((rows.km[columns], (places, columns)), shape=shape) @ matrix
