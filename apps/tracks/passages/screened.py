"""Every fish's screened track, and the last few that this process worked out."""

import threading
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

from apps.tracks.passages.answers import Answers
from apps.tracks.passages.unscreened import Unscreened
from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.histories.capture import capture_histories, with_tracks
from apps.tracks.rules.records import StudyHistories
from apps.tracks.rules.screening.screen import Screen
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.screening.warnings import screening_warnings
from apps.tracks.rules.tracks import DecisionRecord, Track

MOST_KEPT, MOST_VISITS_KEPT = 24, 1_000_000

Key = tuple[int, Thresholds, bool]  # the study, and whether eaten fish are cut


@dataclass(frozen=True)
class Screened:
    """Requests share it, so nothing in it is ever changed."""

    unscreened: Unscreened
    decisions: dict[str, list[DecisionRecord]]
    screen: Screen
    tracks: dict[str, Track]
    answers: Answers = field(default_factory=Answers, init=False, compare=False, repr=False)

    @property
    def thresholds(self) -> Thresholds:
        return self.screen.thresholds

    @cached_property
    def fieldwork(self) -> Fieldwork:
        return self.fieldwork_of(self.tracks)

    def fieldwork_of(self, tracks: dict[str, Track]) -> Fieldwork:
        records = replace(self.unscreened.fieldwork, two_branches=self.screen.thresholds.two_branches)
        return with_tracks(records, tracks)

    @cached_property
    def histories(self) -> StudyHistories:
        histories = capture_histories(self.fieldwork)
        more = screening_warnings(histories, self.tracks, self.screen.thresholds)
        return replace(histories, warnings=(*histories.warnings, *more))


def screen_study(
    key: Key, unscreened: Unscreened, decisions: dict[str, list[DecisionRecord]], old: Screened | None
) -> Screened:
    """`old` is what these thresholds gave last. A track is kept if nothing that it rests on has changed."""
    (_, thresholds, cut_eaten), fieldwork = key, unscreened.fieldwork
    has_same_records = old is not None and old.unscreened is unscreened
    cuts_alike = old is not None and old.screen.cut_eaten == cut_eaten
    if old and has_same_records and cuts_alike and old.decisions == decisions:
        return old
    tracks = {}
    if old and (has_same_records or _same_river(old, fieldwork)):
        tracks = {
            fish.fish_id: track
            for fish in fieldwork.fish
            if (track := old.tracks.get(fish.fish_id))
            and (has_same_records or track.fish == fish)
            and old.unscreened.builds.get(fish.fish_id) == unscreened.builds.get(fish.fish_id)
            and old.decisions.get(fish.fish_id) == decisions.get(fish.fish_id)
            and (cuts_alike or not track.eaten)
        }
    visits = unscreened.visits_of([fish.fish_id for fish in fieldwork.fish if fish.fish_id not in tracks])
    if old and has_same_records:
        screen = copy(old.screen)
    else:
        screen = Screen(fieldwork, thresholds, {key: each.visits for key, each in tracks.items()} | visits)
        now, then = screen.rule.from_other_fish, (old.screen if old else screen).rule.from_other_fish
        outdated = [fish_id for fish_id in tracks if now(fish_id) != then(fish_id)]
        visits |= unscreened.visits_of(outdated)
        for fish_id in outdated:
            del tracks[fish_id]
    screen.cut_eaten = cut_eaten
    for fish in fieldwork.fish:
        if fish.fish_id not in tracks:
            tracks[fish.fish_id] = screen.track(
                fish, visits.get(fish.fish_id, []), decisions.get(fish.fish_id, ())
            )
    return Screened(
        unscreened, decisions, screen, {each.fish_id: tracks[each.fish_id] for each in fieldwork.fish}
    )


def _same_river(old: Screened, now: Fieldwork) -> bool:
    then = old.unscreened.fieldwork
    return (then.lines, then.reaches, then.positions) == (now.lines, now.reaches, now.positions)


class Recent:
    """The least recently used go first, but the latest stays however large it is."""

    def __init__(self) -> None:
        self._kept: dict[Key, Screened] = {}
        self._lock = threading.Lock()
        self._turns: dict[int, threading.Lock] = {}

    def turn(self, study: int) -> threading.Lock:
        """Held while working a study out, so that a page's figures do not each do it at once."""
        with self._lock:
            return self._turns.setdefault(study, threading.Lock())

    def of(self, study: int) -> dict[Key, Screened]:
        """The latest first."""
        with self._lock:
            return {key: each for key, each in reversed(self._kept.items()) if key[0] == study}

    def keep(self, key: Key, screened: Screened) -> None:
        with self._lock:
            self._kept.pop(key, None)
            self._kept[key] = screened
            while len(self._kept) > 1 and self._is_full():
                del self._kept[next(iter(self._kept))]

    def _is_full(self) -> bool:
        visits = sum(len(each.unscreened.cached.visits) for each in self._kept.values())
        return len(self._kept) > MOST_KEPT or visits > MOST_VISITS_KEPT

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()


recent = Recent()
