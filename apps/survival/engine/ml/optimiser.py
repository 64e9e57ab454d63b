"""Maximise a likelihood by BFGS from several starts, in coordinates that depend on no covariate's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

from apps.survival.engine.design.model import Model
from apps.survival.engine.likelihood.layout import Likelihood
from apps.survival.engine.likelihood.passage.layout import likelihood_of
from apps.survival.engine.ml.native.bfgs import maximise, value_and_gradient

STARTS = 6
WIDEST_START = 10  # the most that a start moves any logit
ROUTE_SPREAD = 5.0  # of the logits of routes, in the starts that set them far apart
CHEAP = 10**4  # numbers that one step works through
USUAL_SURVIVAL, USUAL_DETECTION = 0.8, 0.7
# Near 0 and 1 the logit is so flat that BFGS can stall short of the maximum. A ridge penalty toward the
# start, eased by degrees, keeps it off those plateaus until the data lead there.
SHRINKAGES = (1.0, 0.03, 0.001, 0.0)
REDUNDANT = 1e-10  # of the largest singular value of the design
ROWS_AT_ONCE = 5000
NUDGE = 1e-5
SMALL_GAIN = 1e-12  # of log likelihood, as a step predicts it
NO_CONSTRAINT = (np.zeros((0, 0)), np.zeros(0))


@dataclass(frozen=True)
class Maximum:
    point: np.ndarray
    coefficients: np.ndarray
    neg2lnl: float
    near: np.ndarray  # a point close by, from which no probability has yet run off to 0 or 1


class Surface:
    """A step of 1 in any direction moves the logits of the reaches and lines by about 1 in all."""

    def __init__(self, model: Model) -> None:
        self.model, steps, rows = model, model.steps, model.rows
        self._free = np.isnan(rows.fixed)
        survival, detection, *route = model.designs.values()
        # Each row's reach, line or route, and the fish that it stands for.
        lines = np.zeros(len(model.data.reaches), int)
        lines[steps.reach] = steps.line
        units = [survival.frame.reach, len(lines) + lines[detection.frame.reach]]
        units += [len(lines) + len(model.data.lines) + each.frame.reach for each in route]
        self._unit = np.concatenate([*units, [0]])
        self._fish = np.concatenate([*(each.weights for each in model.designs.values()), [0.0]]) * self._free
        self._share = self._free / np.maximum(np.bincount(self._unit, self._free)[self._unit], 1)
        basis = _whitening(sparse.csr_array(sparse.diags_array(np.sqrt(self._share)) @ rows.matrix))
        # A point ends with any doubts about passage times, which the kernel takes as further coefficients.
        self.doubts = model.exposure.doubts if model.exposure else 0
        self.basis = np.pad(basis, ((0, 0), (0, self.doubts)))
        self._kernel_basis = np.vstack([self.basis, np.eye(self.basis.shape[1])[basis.shape[1] :]])

    @cached_property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.model)

    def value_and_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        return value_and_gradient(point, self._kernel_basis, self.likelihood.indexes, self.likelihood.numbers)

    def information(self, point: np.ndarray) -> np.ndarray:
        """Minus the Hessian, from differences of the exact gradient."""
        steps = NUDGE * np.eye(len(point))
        rows = [
            self.value_and_gradient(point - step)[1] - self.value_and_gradient(point + step)[1]
            for step in steps
        ]
        information = np.reshape(rows, steps.shape) / (2 * NUDGE)
        return (information + information.T) / 2

    @property
    def is_cheap(self) -> bool:
        """Does a fit cost so little that more can be spent on care? Few fish need it most."""
        return self.likelihood.numbers.size + self.basis.size < CHEAP

    def maxima(self, seed: int = 1, starts: int = STARTS) -> list[Maximum]:
        """Where each start leads, the best first."""
        random, units = np.random.default_rng(seed), self._unit.max() + 1
        found = [self.maximum_from(self.usual_start)]
        for index in range(1, starts):
            start = self._start(random.uniform(0.15, 0.97, units)[self._unit])
            if index % 2 == 0:  # with effects of covariates and groups too, ever larger
                noise = random.normal(size=len(start))
                noise[len(noise) - self.doubts :] = 0
                moves = np.abs(self.model.rows.matrix @ (self.basis @ noise))
                start += noise * min(index, WIDEST_START) / (moves.max() or 1)
            elif index > 1 and self.model.steps.forked:
                start += self._lopsided_routes(random)
            found.append(self.maximum_from(start))
        return sorted(found, key=lambda maximum: maximum.neg2lnl)

    def _lopsided_routes(self, random: np.random.Generator) -> np.ndarray:
        """A move toward shares near 0 and 1. Peaks differ in which way the unheard fish are taken to go."""
        is_route = self._free & (self.model.rows.fork >= 0)
        logits = is_route * (self.model.rows.matrix @ (self.basis @ random.normal(size=self.basis.shape[1])))
        spread = np.sqrt((logits**2).sum() / max(np.count_nonzero(logits), 1))
        return self._nearest(logits * ROUTE_SPREAD / (spread or 1))

    def maximum_from(self, start: np.ndarray, likelihood: Likelihood | None = None) -> Maximum:
        """`likelihood` may be of other histories of the same fish."""
        data = likelihood or self.likelihood
        point, inverse = start.copy(), self._rough_inverse.copy()
        for shrinkage in SHRINKAGES:
            near, gain = point.copy(), 1e-4 * shrinkage or SMALL_GAIN
            value = maximise(
                point,
                inverse,
                gain,
                start,
                shrinkage,
                *NO_CONSTRAINT,
                self._kernel_basis,
                data.indexes,
                data.numbers,
            )
        return Maximum(point, self.basis @ point, -2 * value, near)

    def maximise(
        self,
        point: np.ndarray,
        inverse: np.ndarray,
        small_gain: float = SMALL_GAIN,
        constraint: tuple[np.ndarray, np.ndarray] = NO_CONSTRAINT,
        shrinkage: float = 0.0,
    ) -> float:
        """Move `point` up from where it is, and give the log likelihood there less the penalties."""
        data, centre = self.likelihood, self.usual_start
        return maximise(
            point,
            inverse,
            small_gain,
            centre,
            shrinkage,
            *constraint,
            self._kernel_basis,
            data.indexes,
            data.numbers,
        )

    @cached_property
    def usual_start(self) -> np.ndarray:
        rows = self.model.rows
        return self._start(
            np.select([rows.is_survival, rows.fork < 0], [USUAL_SURVIVAL, USUAL_DETECTION], 0.5)
        )

    def _start(self, whole: np.ndarray) -> np.ndarray:
        """The point nearest to these probabilities of whole reaches, however long the reaches are."""
        log = np.log(whole) / self.model.rows.km
        return self._nearest(log - np.log(-np.expm1(log)))

    def _nearest(self, logits: np.ndarray) -> np.ndarray:
        return self.basis.T @ (self.model.rows.matrix.T @ (self._share * logits))

    @cached_property
    def _rough_inverse(self) -> np.ndarray:
        """Of the information if every fish's fate were known: enough to set the first steps' size."""
        rows = self.model.rows
        unit = np.clip(expit(rows.matrix @ (self.basis @ self.usual_start)), 1e-12, 1 - 1e-12)
        whole = unit**rows.km
        weights = self._fish * (rows.km * (1 - unit)) ** 2 * whole / (1 - whole)
        weighted = (rows.matrix.T @ (sparse.diags_array(weights) @ rows.matrix)) @ self.basis
        information = self.basis.T @ weighted
        values, vectors = np.linalg.eigh((information + information.T) / 2)
        return np.ascontiguousarray(vectors / (np.maximum(values, 0) / 2 + 1) @ vectors.T)


def _whitening(design: sparse.csr_array) -> np.ndarray:
    """A basis in which the design's columns are orthonormal. Redundant directions are left out.

    By QR, since squaring the design would lose a covariate that lies far from zero, such as a year.
    """
    sizes = np.sqrt((design**2).sum(axis=0))
    sizes[sizes == 0] = 1
    triangle = np.zeros((0, design.shape[1]))
    for first in range(0, design.shape[0], ROWS_AT_ONCE):
        rows = design[first : first + ROWS_AT_ONCE].toarray() / sizes
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows]), mode="r"))
    _, values, vectors = np.linalg.svd(triangle, full_matrices=False)
    kept = values > REDUNDANT * values.max(initial=0)
    return np.ascontiguousarray(vectors[kept].T / values[kept] / sizes[:, None])
