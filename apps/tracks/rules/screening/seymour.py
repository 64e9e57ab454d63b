"""The screening rule of the Seymour River steelhead study."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

import numpy as np

from apps.tracks.rules.fieldwork import FishRecord
from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.base import Judgement, Rule
from apps.tracks.rules.screening.rates import FEWEST_TRAVEL_TIMES
from apps.tracks.rules.screening.speeds import SpeedLimit
from apps.tracks.rules.tracks import Status, Visit

Leg = tuple[str, str, str]  # from, to, and whether it is the segment or the whole way from release


class Seymour(Rule):
    """A line's detections pass together. Each visit of a line that fails is then judged by itself."""

    name = "seymour"
    title = "Seymour"
    summary = "short gaps, then order and travel time"
    advice = (
        "Needs two hits on a line within a window, and more short gaps than long; order and a usual travel "
        "time can rescue the rest. It removes more noise, but a rescue can rest on what the fish did later."
    )
    label = subject = "Seymour's rule"
    method = (
        "As in the Seymour River steelhead study, a fish’s visits to a line counted if more of the gaps "
        "between its detections there were short (up to {seymour_window_minutes:g} minutes) than long. Any "
        "other visit counted only if it was in order and its travel time lay between percentiles "
        "{seymour_low_percentile:g} and {seymour_high_percentile:g} of other fish’s"
    )
    own_thresholds = ("seymour_window_minutes", "seymour_low_percentile", "seymour_high_percentile")

    def __init__(
        self,
        fish: Iterable[FishRecord],
        visits: Mapping[str, list[Visit]],
        network: Network,
        speed: SpeedLimit,
    ) -> None:
        super().__init__(fish, visits, network, speed)
        self._passed = {fish_id: _passed(own) for fish_id, own in visits.items()}
        self._lines = {fish_id: {visit.line for visit in own} for fish_id, own in self._passed.items()}
        self._percentiles = self.limits.seymour_low_percentile, self.limits.seymour_high_percentile
        self._times: dict[Leg, list[int]] = defaultdict(list)
        self._usual = cache(self._usual_range)
        for each in fish:
            passed, arrived = [] if each.is_predator else self._passed.get(each.fish_id, []), set()
            for at, visit in enumerate(passed):
                if visit.line not in arrived:
                    arrived.add(visit.line)
                    for leg, time in _legs(each, passed[:at], visit):
                        self._times[leg].append(time)

    def from_other_fish(self, fish_id: str) -> object:
        return self  # a change to one fish screens them all again

    def judge(self, fish: FishRecord, visit: Visit, doubt: str | None) -> Judgement:
        if visit.line in self._lines[fish.fish_id]:
            return Status.ACCEPTED, "Heard twice within the window, with more short gaps than long."
        return self._rescue(fish, visit, self._passed[fish.fish_id])

    def _rescue(self, fish: FishRecord, visit: Visit, passed: list[Visit]) -> Judgement:
        earlier = [each for each in passed if each.first_us < visit.first_us]
        later = passed[len(earlier) :]
        below = self.network.below
        in_order = visit.line in (
            below(earlier[-1].line) if earlier else self.network.way_from(fish.release_site)
        )
        if not in_order or (later and later[0].line not in below(visit.line)):
            return Status.REJECTED, "Too few short gaps, and out of order along the river."
        usual = [(time, span) for leg, time in _legs(fish, earlier, visit) if (span := self._usual(leg))]
        if not usual:
            return (
                Status.HELD,
                "Too few short gaps, and too few other fish came here to judge its travel time.",
            )
        between = "between percentiles {:g} and {:g} of other fish".format(*self._percentiles)
        if any(low <= time <= high for time, (low, high) in usual):
            return Status.ACCEPTED, f"Too few short gaps, but in order, and with a travel time {between}."
        return Status.REJECTED, f"Too few short gaps, and no travel time {between}."

    def _usual_range(self, leg: Leg) -> list[float] | None:
        times = self._times.get(leg, [])
        return np.percentile(times, self._percentiles).tolist() if len(times) >= FEWEST_TRAVEL_TIMES else None


def _passed(visits: list[Visit]) -> list[Visit]:
    short: dict[str, int] = defaultdict(int)
    gaps: dict[str, int] = defaultdict(lambda: -1)
    for visit in visits:
        short[visit.line] += visit.short_gaps
        gaps[visit.line] += visit.detections
    return [visit for visit in visits if 2 * short[visit.line] > gaps[visit.line]]


def _legs(fish: FishRecord, earlier: list[Visit], visit: Visit) -> Iterator[tuple[Leg, int]]:
    """From release to arrival, and from departure at the line before to arrival."""
    yield (fish.release_site, visit.line, "cumulative"), visit.first_us - fish.release_us
    if earlier:
        yield (earlier[-1].line, visit.line, "segment"), visit.first_us - earlier[-1].last_us
