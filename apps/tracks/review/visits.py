"""A study's visits as one list."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from apps.studies.models import Study
from apps.tracks.histories import fish_track, study_tracks
from apps.tracks.rules.tracks import Track, Visit, from_us
from apps.tracks.rules.wording import natural


class FishVisit(NamedTuple):
    fish_id: str
    visit: Visit

    def as_json(self) -> dict[str, Any]:
        visit = self.visit
        return {
            "fish": self.fish_id,
            "line": visit.line,
            "start": from_us(visit.first_us),
            "end": from_us(visit.last_us),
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


def study_visits(
    study: Study, fish: str = "", line: str = "", status: str = "", river: str = ""
) -> Iterator[FishVisit]:
    """By fish, then by time. An empty filter lets all through."""
    if fish:
        tracks = [fish_track(study, fish)[0]] if study.fish.filter(fish_id=fish).exists() else []
    else:
        tracks = sorted(study_tracks(study).values(), key=lambda each: natural(each.fish.fish_id))
    return (
        FishVisit(track.fish.fish_id, visit)
        for track in tracks
        if river in ("", track.fish.river)
        for visit in track.visits
        if line in ("", visit.line) and status in ("", visit.status)
    )
