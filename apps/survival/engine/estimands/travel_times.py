"""How long each fish took between two places, on which survival per day rests."""

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.quantities import Quantity
from apps.tracks.rules.travel_times import DEPARTURE


class Times:
    """Days after release, by fish and place. NaN where the fish was not heard."""

    def __init__(self, model: Model) -> None:
        self.steps, data, places = model.steps, model.data, model.data.river.places
        self._arrived = np.array(
            [[each.arrivals.get(place, np.nan) for place in places] for each in data.animals]
        )
        self._left = self._arrived.copy()
        if model.spec.travel_time == DEPARTURE:
            self._left = np.array(
                [[each.departures.get(place, np.nan) for place in places] for each in data.animals]
            )
        if not data.from_first_detection:
            self._left[np.arange(len(data.animals)), self.steps.entry] = 0

    def between(self, fish: np.ndarray, start: str, end: str) -> np.ndarray:
        """Each fish's days. Over a single reach, a fish that went round by another route has none."""
        river = self.steps.river
        days = self._arrived[fish, river.number[end]] - self._left[fish, river.number[start]]
        direct = [each for each in river.leaving[start] if river.reaches[each].end == end]
        if self.steps.forked and direct:
            days[~self.steps.traced.possible[fish, direct[0]]] = np.nan
        return days

    def of_quantity(self, quantity: Quantity) -> np.ndarray:
        """For each of a survival's steps."""
        return self.between(self.steps.fish[quantity.steps], quantity.start or "", quantity.end)
