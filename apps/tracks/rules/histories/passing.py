"""When fish reached each line, or would have. Times are microseconds since 1970, and NaN where unknown."""

from collections.abc import Iterable, Sequence

import numpy as np

from apps.tracks.rules.fieldwork import FishRecord, TagTestRecord
from apps.tracks.rules.histories.tag_tests import TagTests
from apps.tracks.rules.network import Network
from smoltweb.common.times import to_microseconds

NOWHERE = -1


class Passing:
    """Times are fish by lines. A place is a line's index, or beyond those a release site's."""

    def __init__(
        self,
        network: Network,
        fish: Sequence[FishRecord],
        arrivals: np.ndarray,
        departures: np.ndarray | None = None,
        tag_tests: Sequence[TagTestRecord] = (),
    ) -> None:
        self._departures, self._tests = (
            arrivals if departures is None else departures,
            TagTests(tag_tests, fish),
        )
        self.network, self.fish = network, fish
        self.column = {line: index for index, line in enumerate(network.lines)}
        self.sites = sorted({each.release_site for each in fish})
        self.site = np.array([self.sites.index(each.release_site) for each in fish], int)
        self.released = np.array([each.release_us for each in fish], float)
        self.tag_end = np.array([to_microseconds(each.tag_end) for each in fish], float)
        recovered = [to_microseconds(each.recovered_time or each.tag_end) for each in fish]
        self.carried_until = np.minimum(self.tag_end, recovered)
        self.years = np.array([each.release_year for each in fish])
        on_way = np.zeros((len(self.sites), len(network.lines)), bool)
        for index, site in enumerate(self.sites):
            on_way[index, self._columns(network.below(site))] = True
        self._on_way = on_way[self.site]
        self.arrivals = np.asfortranarray(np.where(self._on_way, arrivals, np.nan))
        self._heard = ~np.isnan(self.arrivals)

    def at(self, line: str) -> np.ndarray:
        return self.arrivals[:, self.column[line]]

    def stays(self, line: str) -> list[list[int]]:
        """From each fish's arrival to its departure, in order of arrival."""
        first, last = self.at(line), self._departures[:, self.column[line]]
        return sorted(np.column_stack([first, np.fmax(first, last)])[~np.isnan(first)].astype(int).tolist())

    def working(self, fish: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The chance that each of these fish carries a working tag, at each time in its row."""
        return self._tests.working(fish, times) * (times <= self.carried_until[fish, None])

    def released_above(self, line: str) -> np.ndarray:
        return self._on_way[:, self.column[line]]

    def bound_for(self, line: str) -> np.ndarray:
        """The fish released above it, less those heard on another branch."""
        route = {line, *self.network.above(line), *self.network.below(line)}
        elsewhere = self._heard[:, self._columns(self.column.keys() - route)].any(axis=1)
        return self.released_above(line) & ~elsewhere

    def last_known(self, lines: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
        """The place and time of each fish at the lowest of these lines that heard it, or else at release."""
        place, time = self._first_among(self._columns(lines)[::-1])
        unheard = place == NOWHERE
        return np.where(unheard, len(self.column) + self.site, place), np.where(unheard, self.released, time)

    def next_known(self, line: str) -> tuple[np.ndarray, np.ndarray]:
        """The same at the first line below this one that heard it, if any did."""
        return self._first_among(self._columns(self.network.below(line)))

    def time_at(self, place: int) -> np.ndarray:
        if place < len(self.column):
            return self.arrivals[:, place]
        return np.where(self.site == place - len(self.column), self.released, np.nan)

    def _columns(self, places: Iterable[str]) -> list[int]:
        return sorted(self.column[place] for place in places if place in self.column)

    def _first_among(self, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
        place, time = np.full(len(self.fish), NOWHERE), np.full(len(self.fish), np.nan)
        left = np.arange(len(self.fish))
        for column in columns:
            heard = self._heard[left, column]
            found, left = left[heard], left[~heard]
            place[found], time[found] = column, self.arrivals[found, column]
        return place, time
