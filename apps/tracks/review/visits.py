"""A study's visits as one list."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from typing import Any, NamedTuple

from apps.studies.models import Study
from apps.studies.models.labels import fish_called
from apps.tracks.passages.histories import answer, fish_track, study_tracks
from apps.tracks.passages.screened import Screened
from apps.tracks.rules.tracks import Track, Visit
from smoltweb.common.text import natural
from smoltweb.common.times import from_microseconds


class FishVisit(NamedTuple):
    fish_id: str
    visit: Visit

    def as_json(self) -> dict[str, Any]:
        visit = self.visit
        return {
            "fish": self.fish_id,
            "line": visit.line,
            "start": from_microseconds(visit.first_us),
            "end": from_microseconds(visit.last_us),
            "detections": visit.detections,
            "status": visit.status.value,
            "reason": visit.reason,
            "speed_m_s": visit.speed_m_s,
            "decision": visit.decision.key if visit.decision else None,
            "other_branch": visit.other_branch,
        }


def tracks_of(study: Study, fish_ids: Iterable[str]) -> dict[str, Track]:
    tracks = study_tracks(study)
    return {fish_id: tracks[fish_id] for fish_id in fish_ids}


class Visits:
    """Counted and sliced without going through the hundreds of thousands that are on other pages."""

    def __init__(self, tracks: Iterable[Track], line: str, status: str, river: str) -> None:
        self._line, self._status = line, status
        self._tracks = [each for each in tracks if river in ("", each.fish.river)]
        self._starts = [0, *accumulate(len(self._of(each)) for each in self._tracks)]

    def _of(self, track: Track) -> list[Visit]:
        line, status = self._line, self._status
        return [each for each in track.visits if line in ("", each.line) and status in ("", each.status)]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[FishVisit]:
        return self._from(0)

    def __getitem__(self, rows: slice) -> list[FishVisit]:
        start, stop, step = rows.indices(len(self))
        at = bisect_right(self._starts, start) - 1
        return list(islice(self._from(at), start - self._starts[at], max(stop - self._starts[at], 0), step))

    def _from(self, at: int) -> Iterator[FishVisit]:
        return (FishVisit(each.fish.fish_id, visit) for each in self._tracks[at:] for visit in self._of(each))


def study_visits(study: Study, fish: str = "", line: str = "", status: str = "", river: str = "") -> Visits:
    """By fish, then by time. An empty filter lets all through."""
    if fish:
        tracks = [fish_track(study, found.label)[0]] if (found := fish_called(study, fish)) else []
        return Visits(tracks, line, status, river)

    def work_out(screened: Screened) -> Visits:
        in_order = sorted(screened.tracks.values(), key=lambda each: natural(each.fish.fish_id))
        return Visits(in_order, line, status, river)

    return answer(study, ("visits", line, status, river), work_out)
