"""One day for each step of each fish, known or likely, that does not depend on its fate in that step.

The likelihood sums over the unknown days. These serve wherever a step needs a single value.
"""

from functools import cached_property

import numpy as np

from apps.survival.engine.design.river import River

GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly
FEWEST_TIMES = 5  # with fewer, a cohort takes the travel times of all


class Passages:
    """Times, as tables of fish by places."""

    def __init__(self, river: River, known: np.ndarray, released: np.ndarray, cohort: np.ndarray) -> None:
        self.river, self.known, self.released, self.cohort = river, known, released, cohort

    @cached_property
    def expected(self) -> np.ndarray:
        """From what was known above each place, at a pace that is the fish's own throughout."""
        pace = (np.arange(len(self.known)) + 0.5) * GOLDEN_RATIO % 1
        return self._projected(np.isfinite(self.known), pace)

    @cached_property
    def entered(self) -> np.ndarray:
        return np.where(np.isfinite(self.known), self.known, self.expected)

    def from_release(self, pace: float) -> np.ndarray:
        """From the release alone, at this quantile of the travel times."""
        is_release = np.isfinite(self.known) & (np.cumsum(np.isfinite(self.known), axis=1) == 1)
        return self._projected(is_release, np.full(len(self.known), pace))

    def _projected(self, usable: np.ndarray, pace: np.ndarray) -> np.ndarray:
        river, known = self.river, self.known
        times = np.repeat(self.released[:, None], len(river.places), axis=1)
        for place in np.unique(river.ends):
            above = usable & river.places_below[:-1, place]
            last = np.where(above, np.arange(len(river.places)), -1).max(axis=1)
            for start in np.unique(last[last >= 0]):
                took = known[:, place] - known[:, start]
                for cohort in np.unique(self.cohort[last == start]):
                    fish = np.flatnonzero((last == start) & (self.cohort == cohort))
                    seen = took[np.isfinite(took) & (self.cohort == cohort)]
                    seen = seen if len(seen) >= FEWEST_TIMES else took[np.isfinite(took)]
                    if len(seen):
                        drawn = np.sort(seen.clip(min=0))[(pace[fish] * len(seen)).astype(int)]
                        times[fish, place] = known[fish, start] + drawn
                    else:  # no fish was timed to here, so it comes no sooner than to the places just above
                        before = times[fish][:, river.starts[river.ends == place]].max(axis=1)
                        times[fish, place] = np.maximum(known[fish, start], before)
        return times
