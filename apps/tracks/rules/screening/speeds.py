"""Where a fish was last known, and whether it could have swum from there in time."""

from dataclasses import dataclass

from apps.tracks.rules.distances import Distances
from apps.tracks.rules.fieldwork import FishRecord
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Status, Visit
from smoltweb.common.times import SECOND_US


@dataclass(frozen=True)
class SpeedLimit:
    distances: Distances
    thresholds: Thresholds

    def least_seconds(self, start: str, end: str) -> float:
        """With every allowance: each of the two lines may hear a fish from as far as the detection range."""
        km = (self.distances.km(start, end) or 0) - 2 * self.thresholds.detection_range_km
        return 1000 * max(km, 0) / self.thresholds.fastest_m_s


@dataclass(slots=True)
class Move:
    start: str
    km: float
    seconds: float

    @property
    def speed_m_s(self) -> float:
        return 1000 * self.km / max(self.seconds, 1)  # logs are to the second


class Whereabouts:
    """Where the fish was last known, by the detections up to a moment.

    Visits overlap, so the end of an earlier one may lie in the future, and so may its second hit.
    """

    def __init__(self, fish: FishRecord, distances: Distances) -> None:
        self._distances = distances
        self.time_us = fish.release_us
        # When it was last at each place, the latest last; and the same without lone hits.
        self._known, self._sure = {fish.release_site: self.time_us}, {fish.release_site: self.time_us}
        self._latest: dict[str | None, Visit] = {}  # by line

    def note(self, visit: Visit, is_plausible: bool) -> None:
        self._latest[visit.line] = visit
        if is_plausible and visit.status is Status.ACCEPTED:
            self._was_at(visit.line, visit.first_us)

    def move_to(self, visit: Visit) -> Move | None:
        before = self._latest.get(visit.before_line)
        if before and before.status is Status.ACCEPTED:
            heard = min(before.last_us, visit.first_us) if visit.before_us is None else visit.before_us
            if heard > before.first_us:  # its second hit had come by then
                self._was_at(before.line, heard)
                self._sure.pop(before.line, None)
                self._sure[before.line] = heard
        return self._move(self._known, visit)

    def sure_move_to(self, visit: Visit) -> Move | None:
        """After `move_to`. A lone hit that was let through must not make a real visit look impossible."""
        return self._move(self._sure, visit)

    def _was_at(self, place: str, time_us: int) -> None:
        self._known.pop(place, None)
        self._known[place] = self.time_us = time_us

    def _move(self, known: dict[str, int], visit: Visit) -> Move | None:
        """From the latest place whose distance is known, which a line with no reach is not."""
        for place in reversed(known):
            if place == visit.line:
                return None
            if (km := self._distances.km(place, visit.line)) is not None:
                return Move(place, km, (visit.first_us - known[place]) / SECOND_US)
        return None
