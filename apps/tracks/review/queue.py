"""The fish that wait for a person."""

from dataclasses import dataclass

from apps.studies.models import Study
from apps.tracks.passages.histories import answer_from_tracks
from apps.tracks.passages.screened import Screened
from apps.tracks.review.flags import DOUBTS, open_flags, settled_flags
from apps.tracks.rules.tracks import Flag, Track
from smoltweb.common.text import natural

SETTLED = "settled"


@dataclass(frozen=True)
class Entry:
    pk: int
    track: Track
    open: list[Flag]

    @property
    def fish_id(self) -> str:
        return self.track.fish.fish_id

    @property
    def river(self) -> str:
        return self.track.fish.river

    @property
    def flags(self) -> dict[Flag, str]:
        return self.track.flags

    @property
    def place(self) -> tuple:
        """Fish with held visits come first."""
        return Flag.NEEDS_REVIEW not in self.open, natural(self.fish_id)

    def is_under(self, flag: str) -> bool:
        """Whether a filter lists it. With no flag, that is the queue itself."""
        if flag == SETTLED:
            return not self.open and Flag.PREDATOR not in self.flags
        if flag in (Flag.NEEDS_REVIEW, *DOUBTS):
            return flag in self.open
        return flag in self.flags if flag else bool(self.open)


def flagged_entries(study: Study, river: str = "") -> list[Entry]:
    flagged, settled = answer_from_tracks(study, "flagged", _flagged), settled_flags(study)
    keys = dict(study.fish.values_list("fish_id", "pk"))
    entries = [
        Entry(keys[fish_id], track, open_flags(track.flags, settled.get(fish_id, ())))
        for fish_id, track in flagged
        if fish_id in keys and river in ("", track.fish.river)
    ]
    return sorted(entries, key=lambda entry: Flag.NEEDS_REVIEW not in entry.open)


def _flagged(screened: Screened) -> list[tuple[str, Track]]:
    flagged = [(fish_id, each) for fish_id, each in screened.tracks.items() if each.flags]
    return sorted(flagged, key=lambda each: natural(each[0]))
