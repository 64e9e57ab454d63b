"""A year's arrivals at lines as arrays, for judging each lone hit against all the other fish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from apps.tracks.rules.fieldwork import FishRecord
from apps.tracks.rules.network import Network
from apps.tracks.rules.tracks import Visit
from smoltweb.common.times import DAY_US

# Two hits of a code at one line bear each other out if false ones would so seldom fall as close together.
COINCIDENCE, MOST_DAYS_APART = 0.01, 7


@dataclass(frozen=True)
class Arrivals:
    """Each fish's release, then the visits that may be its first to a line below, in order of time."""

    fish: np.ndarray  # of each row: the index of its fish
    place: np.ndarray  # among the network's places
    time_us: np.ndarray
    is_lone: np.ndarray
    is_release: np.ndarray

    def latest(self, is_known: np.ndarray) -> np.ndarray:
        """For each row, the fish's last earlier row that `is_known`. A release is its own."""
        rows = np.arange(len(self.fish))
        so_far = np.maximum.accumulate(np.where(is_known | self.is_release, rows, 0))
        return np.where(self.is_release, rows, np.roll(so_far, 1))

    def first_rows(self, is_known: np.ndarray, places: int) -> np.ndarray:
        """By fish and place, the first row that `is_known`, or else the number of rows."""
        first = np.full((self.fish[-1] + 1, places), len(self.fish))
        rows = np.flatnonzero(is_known)
        np.minimum.at(first, (self.fish[rows], self.place[rows]), rows)
        return first

    def days(self, rows: np.ndarray, since: np.ndarray) -> np.ndarray:
        return (self.time_us[rows] - self.time_us[since]) / DAY_US


def arrivals_of(fish: Sequence[FishRecord], visits: Mapping[str, list[Visit]], network: Network) -> Arrivals:
    index = {place: at for at, place in enumerate(network.places)}
    rows: list[int] = []  # flat, which NumPy reads several times faster
    for at, each in enumerate(fish):
        rows += at, index[each.release_site], each.release_us, False
        awaited = set(network.below(each.release_site))
        for visit in visits.get(each.fish_id, ()):
            if visit.line in awaited:
                rows += at, index[visit.line], visit.first_us, visit.detections == 1
                if visit.detections > 1:
                    awaited.remove(visit.line)
    which, place, time_us, single = np.array(rows, dtype=np.int64).reshape(-1, 4).T.copy()
    is_lone = single > 0
    is_lone[is_lone] = ~_has_company(
        which[is_lone], place[is_lone], time_us[is_lone], len(fish), int(np.ptp(time_us))
    )
    return Arrivals(which, place, time_us, is_lone, np.diff(which, prepend=-1) > 0)


def _has_company(
    fish: np.ndarray, line: np.ndarray, time_us: np.ndarray, codes: int, span_us: int
) -> np.ndarray:
    """A tag at the edge of a line's range is heard there now and then, a hit at a time."""
    order = np.lexsort((time_us, line, fish))
    fish, line, time_us = fish[order], line[order], time_us[order]
    is_repeat = (np.diff(fish, prepend=-1) == 0) & (np.diff(line, prepend=-1) == 0)
    hits_a_code = -np.log1p(-np.bincount(line[~is_repeat])[line] / (codes + 1))  # if all fell at random
    window_us = np.minimum(COINCIDENCE * span_us / hits_a_code, MOST_DAYS_APART * DAY_US)
    follows = is_repeat & (np.diff(time_us, prepend=0) <= window_us)
    return (follows | np.roll(follows, -1))[np.argsort(order)]
