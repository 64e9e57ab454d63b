"""How far a receiver's events prove that it listened.

That it was running is not enough: all that it heard must be in the study too, or its fish would look dead.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from apps.ingest.clocks.applying import true_periods
from apps.ingest.clocks.corrections import Piece
from apps.ingest.clocks.periods import DAY, NEVER, Periods, clipped, joined, touches, without
from apps.ingest.models import Download
from apps.ingest.models.events import ReceiverLog

LONGEST_GAP_IN_LOG = 2 * DAY  # receivers log at least daily


@dataclass(frozen=True)
class Proof:
    """One log. Its periods and times are as logged, unless its own file's correction applies."""

    running: Periods
    is_whole: bool
    missing: Periods | None  # in which it heard something that no download holds; None if it has no counts
    downloaded: list[int]

    @classmethod
    def of(
        cls, log: ReceiverLog, pieces: list[Piece], downloads: list[Download], downloaded: list[int]
    ) -> "Proof":
        missing = None if log.heard is None else not_loaded(log.heard, downloads)
        return cls(true_periods(log.running, pieces), log.has_detections, missing, sorted(downloaded))

    def reach(self, start: int, end: int, known: int | None) -> int | None:
        """The latest time that it proves in a deployment, in which detections reach as far as `known`."""
        running = clipped(self.running, start, end)
        # A date with no time in a field sheet makes one deployment overlap the log of the next.
        if sum(last - first for first, last in running) <= min(DAY, (end - start) // 2):
            return None
        if self.is_whole:
            return running[-1][1]
        since = reached = start if known is None else known
        for first, last in running:
            if first <= reached + LONGEST_GAP_IN_LOG:
                reached = max(reached, last)
        reached = min(reached, self._limit(start, end, known))
        return reached if reached > since else None

    def covers(self, start: int, known: int | None, reached: int) -> Periods:
        """The periods that it proves on the way there. With no counts, an earlier file may be lacking."""
        if self.is_whole:
            return clipped(self.running, start, reached)
        if self.missing is None:
            return [[known or start, reached]]
        return without(clipped(self.running, start, reached), joined(self.missing))

    def _limit(self, start: int, end: int, known: int | None) -> int:
        """The time up to which its detections are all in the study."""
        if self.missing is None:
            # The file that holds the latest detection came from a download no earlier than the next.
            return -NEVER if known is None else next((at for at in self.downloaded if at >= known), -NEVER)
        if known is None:
            return -NEVER if clipped(self.missing, start, end) else NEVER
        return min((first for first, last in self.missing if last > known), default=NEVER)


def not_loaded(counted: Periods, downloads: Iterable[Download]) -> Periods:
    """The periods in which a receiver counted detections, and of which its downloads hold none."""
    spells = joined(*(download.heard for download in downloads))
    return [period for period in counted if not touches(spells, *period)]
