"""The bins in which time is counted from a fish's last detection.

They widen with the time elapsed, so that one grid serves reaches of minutes and of weeks.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

FEWEST_BINS, MOST_BINS = 64, 200
SHORTEST = 2 / 1440  # days: no line places a fish more finely
HORIZON = 2.5  # times the longest journey that was seen


class Grid:
    """The last bin holds all that is later. Its far edge only says which time stands for that."""

    def __init__(self, edges: np.ndarray) -> None:
        self.edges, self.size = edges, len(edges) - 1
        self.widths = np.diff(edges)
        self.middles = edges[:-1] + self.widths / 2

    @classmethod
    def covering(cls, seen: np.ndarray, longest: float, bins: float) -> "Grid":
        """Some bins are even in log time, some in time, and the rest follow the days that were `seen`."""
        first = max(np.quantile(seen, 0.01) / 2, SHORTEST)
        last = max(HORIZON * longest, 100 * first)
        times, shares = np.geomspace(first, last, 1000), np.linspace(0, 1, 17)
        scale = np.log(times / first) / np.log(last / first)
        scale += 0.6 * np.minimum(times / max(1.5 * np.quantile(seen, 0.98), first), 1)
        # By their weight in days, since it is the long legs that run into gaps.
        ordered = np.sort(seen) + first
        marks = np.interp(shares, np.cumsum(ordered) / ordered.sum(), ordered)
        scale += 0.8 * np.interp(times, marks * np.linspace(0.8, 1.1, len(marks)), shares)
        inner = np.interp(
            np.linspace(scale[0], scale[-1], int(np.clip(bins, FEWEST_BINS, MOST_BINS)) - 1), scale, times
        )
        return cls(np.concatenate([[0], inner, [2 * last]]))

    def bin_of(self, days: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges[1:-1], days, side="right")

    @cached_property
    def _shifts(self) -> sparse.csr_array:
        """For each bin's travel time: where a fish that is anywhere in one bin ends up, as bins by bins."""
        start = self.edges[:-1, None] + self.middles[:, None, None]
        before = np.clip((self.edges[1:-1] - start) / self.widths[:, None], 0, 1)
        return sparse.csr_array(np.diff(before, prepend=0, append=1).reshape(self.size, -1))

    def transitions(self, masses: np.ndarray) -> np.ndarray:
        """From the distribution of a travel time, on the last axis: the chances of going from bin to bin."""
        moves = masses.reshape(-1, self.size) @ self._shifts
        return np.ascontiguousarray(moves).reshape(*masses.shape, self.size)

    def by_masses(self, by_transition: np.ndarray) -> np.ndarray:
        """The adjoint of `transitions`."""
        return (self._shifts @ by_transition.reshape(-1, self.size**2).T).T.reshape(by_transition.shape[:-1])
