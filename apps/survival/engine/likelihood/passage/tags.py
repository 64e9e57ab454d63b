"""The chance that a tag which works at the start of a leg still works in each later bin."""

from collections.abc import Sequence

import numpy as np

from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.likelihood.passage.grid import Grid
from apps.survival.engine.likelihood.passage.legs import NOWHERE, Legs
from apps.survival.engine.likelihood.tag_life.lives import Curve

AGES = 40  # into which the span of the tags' ages is cut
POINTS = 600  # at which a curve is worked out
LONG_LIVED = 1e-4  # the share of tags that may outlast any curve
NUDGE = 1e-6


class Tags:
    """Legs whose tags are alike, and of about one age, are one kind. Parameters shift the curves in turn."""

    def __init__(
        self, grid: Grid, legs: Legs, freq: np.ndarray, curves: Sequence[Curve], curve: np.ndarray
    ) -> None:
        """`curve` is each leg's place in `curves`, or -1."""
        is_tested = curve >= 0
        left = np.clip(legs.rated_life - legs.age, 0, grid.edges[-1])
        age = np.where(is_tested, legs.age, left)
        step = max(np.ptp(legs.age) / AGES, grid.edges[1])
        keys = [curve, legs.is_release & is_tested, np.floor(age / step)]
        first, self.kind = distinct_rows(keys, len(legs))
        self._age = np.bincount(self.kind, age * freq) / np.bincount(self.kind, freq)
        self._rated = np.clip((self._age[:, None] - grid.edges[:-1]) / grid.widths, 0, 1)
        # A test counts from activation, so a released tag is not known to work until it is heard.
        self._is_known = ~legs.is_release[first]
        ends = 1.0 * (legs.end == NOWHERE) - legs.is_first
        self._last_known = np.bincount(self.kind, freq * ends) * self._is_known

        self._middles, self._curves, self.size = grid.middles, [], 0
        for index in np.unique(curve[is_tested]):
            kinds = np.flatnonzero(curve[first] == index)
            ages = (self._age[kinds].max() + grid.edges[-1]) * np.linspace(0, 1, POINTS) ** 2
            self._curves.append(
                (curves[index], kinds, ages, slice(self.size, self.size + curves[index].size))
            )
            self.size += curves[index].size

    def working(self, parameters: np.ndarray) -> tuple[np.ndarray, float]:
        """Kinds by bins; and the log chance that the tags worked for as long as they were heard."""
        working, total = self._rated.copy(), 0.0
        for curve, kinds, ages, own in self._curves:
            table = LONG_LIVED + (1 - LONG_LIVED) * curve.working(ages, parameters[own])
            at_start = np.where(self._is_known[kinds], np.interp(self._age[kinds], ages, table), 1)
            working[kinds] = (
                np.interp(self._age[kinds, None] + self._middles, ages, table) / at_start[:, None]
            )
            total += self._last_known[kinds] @ np.log(at_start)
        return working, total

    def gradient(self, parameters: np.ndarray, by_working: np.ndarray) -> np.ndarray:
        """Of both of the things that `working` gives, by differences."""

        def total(at: np.ndarray) -> float:
            working, known = self.working(at)
            return known + np.vdot(working, by_working)

        here = total(parameters)
        return np.array([total(parameters + step) - here for step in NUDGE * np.eye(self.size)]) / NUDGE
