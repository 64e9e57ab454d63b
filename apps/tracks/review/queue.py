"""The flags and fish that wait for a person, and the visits behind each flag."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from apps.studies.models import Study
from apps.studies.models.labels import fish_keys
from apps.tracks.passages.histories import answer_from_tracks
from apps.tracks.passages.screened import Screened
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.tracks import Flag, Status, Track, Visit
from smoltweb.common.text import natural
from smoltweb.common.times import to_microseconds

SETTLED = "settled"
FLAG_NAMES = {
    Flag.NEEDS_REVIEW: "Held visit",
    Flag.STATIONARY: "Stationary",
    Flag.BACKWARD: "Moved upstream",
    Flag.IMPOSSIBLE_SPEED: "Too fast",
    Flag.PAST_TAG_LIFE: "Past tag life",
    Flag.TWO_BRANCHES: "Two branches",
    Flag.EATEN: "Eaten",
    Flag.EXCLUDED: "Excluded",
    Flag.PREDATOR: "Predator",
}
# A person may look at these and leave the fish as it is.
DOUBTS = (Flag.STATIONARY, Flag.BACKWARD, Flag.IMPOSSIBLE_SPEED, Flag.PAST_TAG_LIFE)


def settled_flags(study: Study) -> dict[int, set[str]]:
    """By the fish's key."""
    settled: dict[int, set[str]] = defaultdict(set)
    for fish, flags in study.decisions.exclude(settles="").values_list("fish__id", "settles"):
        settled[fish].update(flags.split())
    return settled


def open_flags(flags: Mapping[Flag, str], settled: Collection[str]) -> list[Flag]:
    """Those that keep a fish in the queue."""
    if Flag.EXCLUDED in flags:
        return []
    doubts = [] if Flag.EATEN in flags else [flag for flag in DOUBTS if flag not in settled]
    return [flag for flag in (Flag.NEEDS_REVIEW, *doubts) if flag in flags]


def study_network(study: Study) -> Network:
    reaches = study.reaches.values_list("start__name", "end__name")
    return Network((), [ReachRecord(*each) for each in reaches])


def visits_behind(track: Track, network: Network, fastest_m_s: float) -> dict[Flag, list[Visit]]:
    """With the held visits, which would raise the flag if they were accepted."""
    visits = [each for each in track.visits if each.status is not Status.REJECTED]
    been, upstream = {track.fish.release_site}, []
    for visit in visits:
        if not been.isdisjoint(network.below(visit.line)):
            upstream.append(visit)
        if visit.status is Status.ACCEPTED:
            been.add(visit.line)
    stays = [each for each in track.accepted if each.detections > 1] or track.accepted
    tag_end = to_microseconds(track.fish.tag_end)
    return {
        Flag.STATIONARY: stays[-1:] if Flag.STATIONARY in track.flags else [],
        Flag.BACKWARD: upstream,
        Flag.IMPOSSIBLE_SPEED: [each for each in visits if (each.speed_m_s or 0) > fastest_m_s],
        Flag.PAST_TAG_LIFE: [each for each in visits if each.last_us > tag_end],
    }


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
    keys = fish_keys(study)
    entries = [
        Entry(keys[fish_id], track, open_flags(track.flags, settled.get(keys[fish_id], ())))
        for fish_id, track in flagged
        if fish_id in keys and river in ("", track.fish.river)
    ]
    return sorted(entries, key=lambda entry: Flag.NEEDS_REVIEW not in entry.open)


def _flagged(screened: Screened) -> list[tuple[str, Track]]:
    flagged = [(fish_id, each) for fish_id, each in screened.tracks.items() if each.flags]
    return sorted(flagged, key=lambda each: natural(each[0]))
