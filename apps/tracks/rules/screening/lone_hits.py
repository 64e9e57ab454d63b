"""The chance that a lone hit is false: a local false discovery rate, fitted by expectation-maximisation.

It is the rate of false hits at that line and date, over that rate plus the rate of real lone hits at that
line, so long after the fish was last known where it was. What the fish did after the hit has no say.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from apps.tracks.rules.fieldwork import FishRecord
from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.arrivals import arrivals_of
from apps.tracks.rules.screening.rates import FEWEST_TRAVEL_TIMES, FalseRate, Legs, RealRate
from apps.tracks.rules.screening.speeds import SpeedLimit
from apps.tracks.rules.tracks import Visit
from smoltweb.common.text import counted, duration

FEWEST_FISH = 10  # released in a year, for there to be others to compare with
MOST_ROUNDS, STEPS = 8, 10  # of choosing the hits to believe, and within each, of fitting the false rate
BELIEVED = 0.4  # a hit less likely than this to be false says where its fish was
# Of a year's fish, the share and the fewest whose loss at one line would lower survival to the line above.
MOST_LOST_SHARE, FEWEST_LOST = 0.004, 1.5

Reasons = dict[tuple[str, int], str]  # why each is held, by the line and time of the hit


def unlikely_hits(
    fish: Iterable[FishRecord],
    visits: Mapping[str, list[Visit]],
    network: Network,
    speed: SpeedLimit,
    most: float,
) -> dict[str, Reasons]:
    """By fish ID, the lone hits whose chance of being false is over `most`."""
    years = defaultdict(list)
    for each in fish:
        if not each.is_predator and network.below(each.release_site):
            years[each.release_year].append(each)
    found: dict[str, Reasons] = defaultdict(dict)
    for released in years.values():
        if len(released) >= FEWEST_FISH and most < 1:
            released.sort(key=lambda each: each.fish_id)  # sums then do not depend on the order of loading
            for fish_id, hit, reason in _Year(released, visits, network, speed).unlikely(most):
                found[fish_id][hit] = reason
    return dict(found)


class _Year:
    """Rivers share a line's false hits, and each has its own travel times."""

    def __init__(
        self, fish: list[FishRecord], visits: Mapping[str, list[Visit]], network: Network, speed: SpeedLimit
    ) -> None:
        self._fish, self._places, self._speed = fish, network.places, speed
        self._arrivals = arrivals_of(fish, visits, network)
        self._is_below = np.array([np.isin(self._places, network.below(place)) for place in self._places])
        _, self._river = np.unique([each.river for each in fish], return_inverse=True)
        self._hits = np.flatnonzero(self._arrivals.is_lone)

    def unlikely(self, most: float) -> Iterator[tuple[str, tuple[str, int], str]]:
        if not len(self._hits):
            return
        arrivals, (chances, legs, rivers) = self._arrivals, self._fit()
        usual: dict[tuple[int, int, int], str] = {}
        for row, chance in zip(self._hits[chances > most], chances[chances > most], strict=True):
            fish, start, end = arrivals.fish[row], arrivals.place[legs.start[row]], arrivals.place[row]
            if (leg := (self._river[fish], start, end)) not in usual:
                usual[leg] = self._usual(rivers[leg[0]], start, end)
            since = "its release at" if arrivals.is_release[legs.start[row]] else "the fish reached"
            taken = duration(86_400 * float(arrivals.days(row, legs.start[row])))
            reason = (
                f"A lone hit {taken} after {since} {self._places[start]}{usual[leg]} Going by this year's "
                f"real and false hits, the chance that it is false is {_in_words(chance)}."
            )
            yield self._fish[fish].fish_id, (self._places[end], int(arrivals.time_us[row])), reason
        for line in self._swamped(chances, legs, most):
            here = arrivals.place[self._hits] == line
            reason = (
                f"A lone hit at a usual time, but {_in_words(chances[here].mean())} of this year's lone hits "
                f"at {self._places[line]} are false. All are held, since to count only those of fish that "
                "the line above heard would bias survival."
            )
            for row in self._hits[here & (chances <= most) & legs.is_new[self._hits]]:
                hit = self._places[line], int(arrivals.time_us[row])
                yield self._fish[arrivals.fish[row]].fish_id, hit, reason

    def _swamped(self, chances: np.ndarray, legs: Legs, most: float) -> np.ndarray:
        """The lines at which every lone hit is held, because holding only some would cost too much.

        Hits of fish that the line above missed are the first to be held, and to lose the real ones makes that
        line seem to miss fewer. To lose all alike only lowers detection here, if longer visits are the most.
        """
        arrivals, hits, places = self._arrivals, self._hits, len(self._places)
        skips = (self._is_below @ self._is_below)[arrivals.place[legs.start[hits]], arrivals.place[hits]]
        # Real ones that are held, less false ones that take their place.
        lost = np.bincount(
            arrivals.place[hits], (skips & legs.is_new[hits]) * ((chances > most) - chances), places
        )
        lone, longer = (
            np.bincount(arrivals.place[legs.is_believed & kind], minlength=places)
            for kind in (arrivals.is_lone, ~arrivals.is_lone)
        )
        return np.flatnonzero((lost > max(MOST_LOST_SHARE * len(self._fish), FEWEST_LOST)) & (longer > lone))

    def _fit(self) -> tuple[np.ndarray, Legs, list[RealRate]]:
        """It starts by believing every hit, so that false ones must be shown to be there."""
        arrivals, hits = self._arrivals, self._hits
        is_believed = ~self._too_fast()
        is_possible = is_believed[hits]
        river_of_hit, chances = self._river[arrivals.fish[hits]], np.zeros((3, len(hits)))
        for _ in range(MOST_ROUNDS):
            legs, real = Legs.of(arrivals, is_believed, len(self._places)), np.zeros(len(hits))
            rivers = [
                RealRate(arrivals, legs, np.flatnonzero(self._river == river), self._is_below)
                for river in range(self._river.max() + 1)
            ]
            for river in np.unique(river_of_hit):
                real[river_of_hit == river] = rivers[river].at(hits[river_of_hit == river])
            false_rate = FalseRate(arrivals, legs, hits, self._is_below)
            for _ in range(STEPS):
                false = false_rate.at(chances)
                chances = legs.is_new[hits] * false / (false.sum(axis=0) + real * is_possible)
            now = is_possible & (chances.sum(axis=0) < BELIEVED)
            if np.array_equal(now, is_believed[hits]):
                break
            is_believed[hits] = now
        return chances.sum(axis=0), legs, rivers

    def _too_fast(self) -> np.ndarray:
        """The rows that no fish could reach from its last sure one. They are no evidence of real travel."""
        arrivals, places = self._arrivals, self._places
        rows, too_fast = np.arange(len(arrivals.fish)), np.zeros(len(arrivals.fish), dtype=bool)
        for _ in range(2):  # the second time, not from a visit that was itself too fast
            start = arrivals.latest(~arrivals.is_lone & ~too_fast)
            leg = arrivals.place[start] * len(places) + arrivals.place
            least = np.zeros(len(places) ** 2)
            for each in np.flatnonzero(np.bincount(leg)):
                least[each] = self._speed.least_seconds(
                    places[each // len(places)], places[each % len(places)]
                )
            too_fast = 86_400 * arrivals.days(rows, start) < least[leg]
        return too_fast

    def _usual(self, river: RealRate, start: int, end: int) -> str:
        """What follows the name of the place where the fish was last known."""
        if not self._is_below[start, end]:
            return f", from which {self._places[end]} is not downstream."
        between = int((self._is_below[start] & self._is_below[:, end]).sum())
        skipped = f", with nothing heard at {counted(between, 'line')} between." if between else "."
        if len(days := river.travel_days(start, end)) < FEWEST_TRAVEL_TIMES:
            return f"{skipped} Few fish of its river were heard at both."
        low, high = (duration(86_400 * each) for each in np.percentile(days, [5, 95]))
        return f"{skipped} Nine in ten of its river's fish took from {low} to {high}."


def _in_words(chance: float) -> str:
    return "over 95%" if chance > 0.95 else f"about {max(5 * round(20 * chance), 1)}%"
