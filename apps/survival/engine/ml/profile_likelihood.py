"""Profile-likelihood intervals for a product of cells, by the quadratic penalty method.

The limits are where the log likelihood has fallen by c-hat × 1.92 (Venzon and Moolgavkar 1988). A penalty
holds the product's logit near a target while the rest is maximised. Wherever that ends is a point of the
profile, and the penalty's slope is the profile's slope there, so Newton's method needs few fits.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import log_expit, ndtri

from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.native.bfgs import value_of_tape
from apps.survival.engine.ml.optimiser import SHRINKAGES
from apps.survival.engine.ml.tape import Tape

Z = float(ndtri(0.975))
EDGE = 16.0  # a logit that is as good as 0 or 1
PENALTY_WEIGHT = 10.0  # against the likelihood's own curvature
SMALL_GAIN = 1e-6
CLOSE = 0.02  # of the cutoff: the last step is then taken without another fit
LONGEST_STEP = 3.0
MOST_FITS = 30
# This far out, and beyond the estimate, a profile that stays finite has about its slope left to fall.
WELL_BEYOND, SLOPES_LEFT = 2.0, 10.0


def logit_of_log(log: np.ndarray) -> np.ndarray:
    return log - np.log(-np.expm1(np.minimum(log, -1e-300)))


class Profiler:
    def __init__(self, fitted: Fitted, c_hat: float) -> None:
        self.fitted, self.surface, self.cutoff = fitted, fitted.surface, c_hat * Z**2 / 2
        self._shrinkages = SHRINKAGES[1:] if self.surface.is_cheap else SHRINKAGES[-1:]
        self._known: dict[tuple[bytes, ...], tuple[float, float]] = {}

    @cached_property
    def _inverse(self) -> np.ndarray:
        values, vectors = np.linalg.eigh(self.surface.information(self.fitted.maximum.near))
        return vectors / (np.abs(values) + SHRINKAGES[-2]) @ vectors.T

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.fitted.plan.cells.rows.matrix @ self.surface.basis

    def limits(self, product: tuple[int, ...]) -> tuple[float, float]:
        """The logarithms of the product's 95% limits."""
        tape = Tape(self.fitted.plan.cells, product)
        rows = self._rows[tape.cells]
        key = (rows.tobytes(), tape.numbers.tobytes())
        if key not in self._known:
            self._known[key] = self._limit(rows, tape.numbers, -1), self._limit(rows, tape.numbers, 1)
        return self._known[key][0] + tape.fixed, self._known[key][1] + tape.fixed

    def _limit(self, rows: np.ndarray, tape: np.ndarray, side: int) -> float:
        """Logits are multiplied by `side`, so that the limit is always the higher."""
        maximum, end = self.fitted.maximum, 0.0 if side > 0 else -math.inf

        by_logit = np.empty(len(rows))

        def log_at(point: np.ndarray) -> float:
            return min(value_of_tape(rows @ point, tape, by_logit), -1e-300)

        def logit_at(point: np.ndarray) -> float:
            log = log_at(point)
            return side * (log - math.log(-math.expm1(log)))

        inside, outside = logit_at(maximum.point), math.inf
        if inside > EDGE:
            return end
        far_out = max(inside, 0) + WELL_BEYOND
        rest = -math.expm1(log_at(maximum.near))
        gradient = by_logit @ rows / rest
        cutoff = self.cutoff * self.fitted.widening(gradient)
        along = self._inverse @ gradient
        variance = max(float(gradient @ along), 1e-12)
        weight = PENALTY_WEIGHT * cutoff / min(variance * cutoff, 2.0)
        inverse = self._inverse - np.outer(along, along) / (variance + 1 / weight)

        # From a boundary the fall is exponential in the logit; from a maximum, its root is nearly straight.
        from_edge = inside < logit_at(maximum.near) - LONGEST_STEP
        reach = min(math.sqrt(2 * cutoff * variance), LONGEST_STEP)
        wanted = max(inside, logit_at(maximum.near)) + reach
        slope = 2 * cutoff / reach
        for _ in range(MOST_FITS):
            point, target = maximum.near.copy(), wanted + slope / weight
            constraint = (rows, np.concatenate([[weight, side * target], tape]))
            learned = inverse.copy()
            for shrinkage in self._shrinkages:
                value = self.surface.maximise(
                    point, learned, 1e-4 * shrinkage or SMALL_GAIN, constraint, shrinkage
                )
            reached = logit_at(point)
            slope = weight * (target - reached)
            fall = max(-maximum.neg2lnl / 2 - value - slope**2 / weight / 2, 1e-12)
            if fall >= cutoff:
                outside = min(outside, reached)
            elif (inside := max(inside, reached)) > EDGE or (
                reached > far_out and fall + SLOPES_LEFT * abs(slope) < cutoff
            ):
                return end
            ratio = cutoff / fall
            step = math.log(ratio) if from_edge else 2 * (math.sqrt(ratio) - 1)
            step = step * fall / slope if slope > 0 and fall > 1e-3 else math.inf
            wanted = reached + min(max(step, -LONGEST_STEP), LONGEST_STEP)
            if abs(ratio - 1) < CLOSE and abs(step) < 0.05:
                break
            if not inside < wanted < outside:
                wanted = (
                    max(inside, outside - 2 * LONGEST_STEP) + min(outside, inside + 2 * LONGEST_STEP)
                ) / 2
            if outside - inside < 1e-4:
                break
            slope = max(slope, 0.0) * min(math.sqrt(ratio), 2.0)
        return float(log_expit(side * wanted))
