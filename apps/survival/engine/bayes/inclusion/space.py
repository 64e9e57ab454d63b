"""One density over all the models, in coordinates in which each model's posterior is close to the same ball.

A position has an entry for every marked coefficient, and then the rest. Those of the terms that are in are
turned into coefficients by that model's normal approximation; those of the others are standard normal and
touch nothing. So a jump between models keeps the position, and every other unknown moves to suit.
"""

import math
from typing import NamedTuple

import numpy as np

from apps.survival.engine.bayes.inclusion.approximation import WORKING_SD, Approximation
from apps.survival.engine.bayes.inclusion.slabs import Slab
from apps.survival.engine.bayes.native.entry_points import density_at

MODELS_AT_ONCE = 512


class Placing(NamedTuple):
    """For each of some models: coefficients = is_in * ((shift + position) @ root)."""

    terms: np.ndarray  # 1 for a term that is in
    is_in: np.ndarray  # the same, for each coefficient
    shift: np.ndarray
    root: np.ndarray
    log_jacobian: np.ndarray


class Space:
    """A model is a number, with a bit for each term that is in."""

    def __init__(self, approximation: Approximation, widths: list[int], slab: Slab) -> None:
        self.approximation, self.widths, self.slab = approximation, np.array(widths), slab
        self.terms, self.count, self.size = len(widths), sum(widths), len(approximation.origin)
        self._columns = np.repeat(np.eye(self.terms), widths, axis=1)  # terms by coefficients
        self._precision = approximation.precision + np.eye(self.count) / slab.variance

    def placing(self, models: np.ndarray) -> Placing:
        terms = (models[:, None] >> np.arange(self.terms) & 1).astype(float)
        is_in = terms @ self._columns
        both_in = is_in[:, :, None] * is_in[:, None, :] > 0
        root = np.linalg.inv(np.linalg.cholesky(np.where(both_in, self._precision, np.eye(self.count))))
        shift = np.einsum("mij,mj->mi", root, is_in * self.approximation.pull)
        return Placing(terms, is_in, shift, root, np.log(np.einsum("mii->mi", root)).sum(axis=1))

    def rough_log_odds(self) -> np.ndarray:
        """Of every model, by the normal approximation."""
        found = []
        for start in range(0, 2**self.terms, MODELS_AT_ONCE):
            own = self.placing(np.arange(start, min(start + MODELS_AT_ONCE, 2**self.terms)))
            occam = own.log_jacobian - own.is_in.sum(axis=1) * math.log(self.slab.variance) / 2
            found.append((own.shift**2).sum(axis=1) / 2 + occam)
        return np.concatenate(found)

    def density(self, placing: Placing, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The exact log posterior of each model and position, up to one constant, and its gradient."""
        normal, own, rest = self.approximation, positions[:, : self.count], positions[:, self.count :]
        slopes = placing.is_in * np.einsum("mi,mij->mj", placing.shift + own, placing.root)
        values, by_point = density_at(
            normal.inputs, normal.origin + slopes @ normal.follow + rest @ normal.whiten
        )
        squares, idle = slopes**2 @ self._columns.T, 1 - placing.is_in
        log_slabs, precisions = self.slab.log_density(squares, self.widths)
        values += (placing.terms * log_slabs + squares / (2 * WORKING_SD**2)).sum(axis=1)
        values += placing.log_jacobian - (idle * (own**2 + math.log(2 * math.pi))).sum(axis=1) / 2
        by_slopes = by_point @ normal.follow.T + slopes * (WORKING_SD**-2 - precisions @ self._columns)
        by_own = np.einsum("mij,mj->mi", placing.root, placing.is_in * by_slopes) - idle * own
        gradients = np.hstack([by_own, by_point @ normal.whiten.T])
        usable = np.isfinite(values + gradients.sum(axis=1))
        return np.where(usable, values, -np.inf), np.where(usable[:, None], gradients, 0)
