"""Fit a model again to other histories of the same fish, as bootstraps do, without building it again."""

import numpy as np

from apps.survival.engine.checks.cohorts import steps_by_column
from apps.survival.engine.likelihood.layout import ForkedLayout, Layout
from apps.survival.engine.likelihood.passage.layout import TimedLayout
from apps.survival.engine.ml.optimiser import Maximum, Surface


class Refitter:
    """Histories are tables with the columns of checks/cohorts.py. `maximum` is that of the real fish."""

    def __init__(self, surface: Surface, maximum: Maximum) -> None:
        self.surface, self._near, model, steps = surface, maximum.near, surface.model, surface.model.steps
        self._layout: ForkedLayout | Layout
        if model.exposure:
            self._layout = TimedLayout(model)
        else:
            self._layout = ForkedLayout(model) if steps.forked else Layout(model, steps.used["survival"])
        self.step_of = steps_by_column(steps)
        self.heard = steps.heard[self.step_of] & (self.step_of >= 0)

    def refit(self, animals: np.ndarray, heard: np.ndarray, freq: np.ndarray) -> Maximum:
        """Each history is of `freq` fish like that animal of the data, heard only where it could be.

        Where passage times matter a history has its times, so it can only be that animal's own.
        """
        surface = self.surface
        if isinstance(self._layout, TimedLayout):
            assert (heard == self.heard[animals]).all(), "a simulated history has no passage times"
            drawn = np.bincount(animals, freq, len(self.heard))
            random = np.random.default_rng(drawn.astype(int))
            return surface.maximum_from(self._near, self._layout.weighted(drawn, random=random))
        if isinstance(self._layout, ForkedLayout):
            # Unheard routes can give several peaks, and the usual start may lead to a lower one.
            likelihood = self._layout.likelihood(animals, heard, freq)
            maxima = (surface.maximum_from(start, likelihood) for start in (surface.usual_start, self._near))
            return min(maxima, key=lambda maximum: maximum.neg2lnl)
        alive = np.logical_or.accumulate(heard[:, ::-1], axis=1)[:, ::-1]
        lost = ~alive & np.hstack([np.ones((len(alive), 1), bool), alive[:, :-1]])
        steps, size = self.step_of[animals].ravel() + 1, len(surface.model.steps) + 1
        counts = (
            np.bincount(steps, (each * freq[:, None]).ravel(), size)[1:] for each in (alive, heard, lost)
        )
        return surface.maximum_from(surface.usual_start, self._layout.likelihood(*counts))
