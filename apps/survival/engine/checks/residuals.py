"""A fit's residuals: whether each line heard each fish, less the chance of that given the fish's past.

These are uncorrelated, on any river and with any silent lines or removals. So a weighted sum of them is a
score with a known variance, and what the model's own coefficients take of it can be projected out, as in
Neyman's C(alpha) test. Random effects are projected out as far as their spread lets them move.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from apps.survival.engine.checks.exposed import exposure_facts, heard_at_places, mean_shares
from apps.survival.engine.checks.scores import Scores
from apps.survival.engine.design.batches import BATCH, SEVERAL_FISH
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.river import River, RiverPart
from apps.survival.engine.design.variables import COHORT, TAG, distinct_rows
from apps.survival.engine.spec.specification import FIRST_REACH_FIXED

RELEASE_GROUP = "release_group"
CATEGORIES = (*COHORT, TAG, BATCH, RELEASE_GROUP)  # by which fish are compared, whatever the model says
MOST_LEVELS = 400  # the largest are kept
SLOPES_AT_ONCE = 60_000
CERTAIN = 1e-9  # the variance of an event that says nothing
RIDGE = 1e-8  # settles coefficients that are confounded, or at a boundary
SURVIVAL, DETECTION, FIRST_REACH, ROUTES = range(4)  # the columns of `shifts`; routes go on by reach


@dataclass(frozen=True)
class Estimated:
    """A model, where a method has left it."""

    model: Model
    logs: np.ndarray  # of each row's probability
    coefficients: np.ndarray
    precisions: np.ndarray  # of each coefficient about zero: none but for random effects


class _Events(NamedTuple):
    """One for each kind of fish at each line that could have heard it. Slopes are those of `chance`."""

    kind: np.ndarray
    place: np.ndarray
    past: np.ndarray  # the places that have heard it so far, as binary digits
    heard: np.ndarray
    chance: np.ndarray
    shifts: sparse.csr_array  # slopes as all of the fish's logits of one sort move together
    slopes: sparse.csr_array  # by coefficient


class Residuals:
    """Fish that are alike in every way that matters here are one kind, with one of `animals` for example."""

    def __init__(self, estimated: Estimated) -> None:
        self.model = model = estimated.model
        variables, data = model.variables, model.data
        levels = {name: _levels(model, name) for name in CATEGORIES if variables.has_several(name)}
        used = variables.kinds(sorted({name for names in model.fish_variables.values() for name in names}))
        histories = np.unique([animal.history for animal in data.animals], return_inverse=True)[1]
        facts = [model.steps.entry, data.skipped, used, histories, *levels.values(), *exposure_facts(model)]
        self.animals, kind = distinct_rows(facts, len(used))
        self.levels = {name: each[self.animals] for name, each in levels.items()}
        self.entry, self.fish = model.steps.entry[self.animals], np.bincount(kind, data.freq)
        self._share = mean_shares(model.exposure.share, kind, data.freq) if model.exposure else None

        columns = list(zip(*self._events(estimated.logs), strict=True))
        self.kind, self.place, self.past, heard, chance = map(np.concatenate, columns[:5])
        self.freq, self.variance = self.fish[self.kind], chance * (1 - chance)
        self._residual = heard - chance
        shifts, self._slopes = (sparse.vstack(each, format="csr") for each in columns[5:])
        # As weights on the residuals, they give the likelihood's own scores.
        self.shifts = sparse.csr_array(sparse.diags_array(1 / self.variance) @ shifts)

        weighted = sparse.diags_array(self.freq / self.variance) @ self._slopes
        information, matrix = (weighted.T @ self._slopes).toarray(), model.rows.matrix
        sizes = (matrix**2).sum(axis=0) / np.maximum((matrix != 0).sum(axis=0), 1)
        ridge = RIDGE * (sizes + (sizes == 0) + 1e-3 * information.diagonal())
        information[np.diag_indices(model.size)] += estimated.precisions + ridge
        self._root = cholesky(information, lower=True, overwrite_a=True)
        gradient = weighted.T @ self._residual - estimated.precisions * estimated.coefficients
        self._step = solve_triangular(self._root, gradient, lower=True)

    def cross_information(self, weights: sparse.csr_array) -> np.ndarray:
        """Coefficients by sums. `weights` are events by sums."""
        return ((sparse.diags_array(self.freq) @ weights).T @ self._slopes).toarray().T

    def scores(self, weights: sparse.csr_array, sizes: np.ndarray | None = None) -> Scores:
        """Of each column's weighted sum of the residuals. Without `sizes`, each counts by its variance."""
        counted = sparse.diags_array(self.freq * self.variance) @ weights
        covariance = (counted.T @ weights).toarray()
        taken = solve_triangular(self._root, self.cross_information(weights), lower=True)
        whole = np.maximum(covariance.diagonal(), 1e-100)
        fourth = (weights**4).T @ (self.freq * self.variance * (1 - 6 * self.variance))
        return Scores(
            values=weights.T @ (self.freq * self._residual) - self._step @ taken,
            covariance=covariance - taken.T @ taken,
            whole=whole,
            kurtosis=np.maximum(fourth, 0) / whole**2,
            sizes=whole if sizes is None else sizes,
        )

    def _events(self, logs: np.ndarray) -> Iterator[_Events]:
        river, heard = self.model.steps.river, heard_at_places(self.model)[self.animals]
        for entry in np.unique(self.entry):
            kinds = np.flatnonzero(self.entry == entry)
            if river.places[entry] in river.leaving:
                part = river.part_ahead(river.places[entry])
                size = max(SLOPES_AT_ONCE // len(part.reaches), 100)
                for some in np.split(kinds, range(size, len(kinds), size)):
                    yield self._events_of(some, part, heard[some][:, part.places], logs)

    def _events_of(self, kinds: np.ndarray, part: RiverPart, heard: np.ndarray, logs: np.ndarray) -> _Events:
        model, rows, river = self.model, self.model.rows, part.river
        tables = model.row_tables.take(self.animals[kinds]).within(part)
        routes = np.flatnonzero(river.is_route)
        slots = np.hstack([tables.survival, tables.detection, tables.route[:, routes]])
        own = logs[slots]
        # The slope of a log probability by its logit; for a route, just whether it is free.
        factors = np.where(rows.fork[slots] < 0, -rows.km[slots] * np.expm1(own / rows.km[slots]), 1)
        factors *= np.isnan(rows.fixed[slots])
        past = np.cumsum(heard * 2.0 ** np.arange(heard.shape[1]), axis=1)

        chances, count = np.exp(own), len(river.reaches)
        if self._share is not None:
            chances[:, count : count + len(river.places)] *= self._share[kinds][:, part.places]

        found = []
        for place, dual in _chances_given_the_past(river, heard, chances, factors):
            is_kept = dual[:, 0] * (1 - dual[:, 0]) > CERTAIN
            if model.spec.unheard == FIRST_REACH_FIXED:  # a first detection was bound to come
                is_kept &= past[:, place - 1] > 0
            found.append((np.flatnonzero(is_kept), np.full(is_kept.sum(), place), dual[is_kept]))
        fish, places, duals = (np.concatenate(each) for each in zip(*found, strict=True))
        slopes = sparse.csr_array(duals[:, 1:])

        sorts = np.zeros((slots.shape[1], ROUTES + len(model.data.reaches)))
        sorts[:count, SURVIVAL] = sorts[count : count + len(river.places), DETECTION] = 1
        sorts[river.leaving[river.places[0]], FIRST_REACH] = 1
        sorts[count + len(river.places) + np.arange(len(routes)), ROUTES + np.take(part.reaches, routes)] = 1
        row_of_slope = slots[np.repeat(fish, np.diff(slopes.indptr)), slopes.indices]
        by_row = sparse.csr_array((slopes.data, row_of_slope, slopes.indptr), (len(fish), len(logs)))
        return _Events(
            kinds[fish],
            np.take(part.places, places),
            past[fish, places - 1],
            heard[fish, places],
            duals[:, 0].copy(),
            slopes @ sparse.csr_array(sorts),
            by_row @ rows.matrix,
        )


def _chances_given_the_past(
    river: River, heard: np.ndarray, chances: np.ndarray, factors: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """At each place below the first, each fish's chance of being heard, and then its slope by each logit.

    The columns of `chances` are the reaches' survivals, the places' detections, and the routes' shares.
    """
    count = len(river.reaches)
    slot_of_route = count + len(river.places) + np.cumsum(river.is_route) - 1
    one = np.zeros((len(heard), 1 + chances.shape[1]))
    one[:, 0] = 1

    def times(dual: np.ndarray, slot: int) -> np.ndarray:
        product = dual * chances[:, slot, None]
        product[:, 1 + slot] += product[:, 0] * factors[:, slot]
        return product

    # Since a fish was last known: the chance that it gets unheard to a place, and that none has yet heard it.
    arriving, unheard = {0: one.copy()}, one.copy()
    for place, name in enumerate(river.places):
        leaving = arriving.pop(place)
        if place:
            hit, rest = times(leaving, count + place), np.maximum(unheard[:, :1], CERTAIN)
            chance = hit[:, :1] / rest
            dual = (hit - chance * unheard) / rest
            dual[:, :1] = chance
            yield place, dual
            leaving -= hit
            unheard -= hit
            leaving[heard[:, place]] = unheard[heard[:, place]] = one[0]
            for elsewhere in arriving.values():
                elsewhere[heard[:, place]] = 0
        onward = river.leaving.get(name, [])
        for reach in onward:
            arrives = times(leaving, reach)
            if river.is_route[reach]:
                slot, siblings = slot_of_route[reach], slot_of_route[onward]
                arrives, free = times(arrives, slot), chances[:, siblings] * factors[:, siblings]
                shares = free / np.maximum(free.sum(axis=1, keepdims=True), 1e-300)
                arrives[:, 1 + siblings] -= arrives[:, :1] * factors[:, slot, None] * shares
            arriving[river.ends[reach]] = arriving.get(river.ends[reach], 0) + arrives


def _levels(model: Model, name: str) -> np.ndarray:
    """Each animal's level; -1 where it is unknown, or has too few fish to be compared."""
    level = np.nan_to_num(model.variables.fish(name).as_category().values, nan=-1).astype(int)
    fish = np.bincount(level + 1, model.data.freq)
    largest = np.argsort(-fish, kind="stable")[:MOST_LEVELS]
    return np.where(np.isin(level + 1, largest[fish[largest] >= SEVERAL_FISH]), level, -1)
