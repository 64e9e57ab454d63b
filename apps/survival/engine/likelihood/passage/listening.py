"""How far a line was listening in any span of time."""

from collections.abc import Sequence

import numpy as np

from apps.survival.engine.design.data import Spell

ALWAYS = (Spell(-1e5, 1e6),)
USUAL_SHARE = 0.9  # of a line's arrivals are heard with no more receivers than its usual number


class Listening:
    """With some of its usual receivers out, a line hears (share of them that listen) ** κ as well."""

    def __init__(self, spells: Sequence[Spell], arrivals: np.ndarray, around: float) -> None:
        """`arrivals` are the times at which it heard fish. If there are none, it is judged `around` then."""
        starts, ends, receivers = np.array(spells or [Spell(around, around)], float).T
        self._starts, self._ends = starts, ends
        self._times = np.column_stack([starts, ends]).ravel()
        at = np.searchsorted(starts, arrivals if len(arrivals) else [around], side="right") - 1
        usual = np.quantile(receivers[np.maximum(at, 0)], USUAL_SHARE, method="higher")
        self._shares = np.minimum(receivers / usual, 1)
        self._totals = [
            np.repeat(np.append(0, np.cumsum((ends - starts) * each)), 2)[1:-1]
            for each in (1, -np.log(self._shares))
        ]

    def during(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Between edges on the last axis: the share of time that it listened, and its shortfall then.

        The shortfall is the mean of minus the log of the share of its receivers.
        """
        on, short = (np.diff(np.interp(edges, self._times, each)) for each in self._totals)
        return np.clip(on / np.diff(edges), 0, 1), short / np.maximum(on, 1e-9)

    def end(self, latest: float) -> float:
        """Of the season whose last fish was heard at `latest`."""
        return float(self._ends[max(np.searchsorted(self._starts, latest) - 1, 0)])

    def changes(self, first: float, last: float) -> np.ndarray:
        return np.unique(self._times[(self._times > first) & (self._times < last)])

    def gaps(self, first: float, last: float) -> list[tuple[float, float, float]]:
        """From, to, and the share of its receivers that listened, wherever that was not all of them."""
        edges = np.concatenate([[first], self.changes(first, last), [last]])
        on, short = self.during(edges)
        shares = (on * np.exp(-short)).round(2)
        return [
            (float(edges[index]), float(edges[index + 1]), float(shares[index]))
            for index in np.flatnonzero(shares < 1)
        ]
