"""A study's capture histories, worked out from its present records and detections."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from django.db import connection, transaction
from polars.exceptions import PolarsError

from apps.studies.models import Study
from apps.tracks.models import Screening
from apps.tracks.passages import visit_cache
from apps.tracks.passages.answers import Answers
from apps.tracks.passages.detections import DetectionCounts
from apps.tracks.passages.fieldwork import read_decisions
from apps.tracks.passages.screened import Screened, recent, screen_study
from apps.tracks.passages.unscreened import read_sources, read_unscreened
from apps.tracks.rules.fieldwork import DeploymentRecord, Fieldwork
from apps.tracks.rules.histories.capture import fish_history
from apps.tracks.rules.records import FishHistory, StudyHistories
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Track
from smoltweb.queries.sharing import shared
from smoltweb.queries.snapshots import one_moment

T = TypeVar("T")

UNLOCKED_ATTEMPTS = 3


@dataclass(frozen=True)
class Snapshot:
    """The counts are apart from the histories, so that a new stray makes no fit stale."""

    revision: int
    histories: StudyHistories
    counts: DetectionCounts
    thresholds: Thresholds
    fieldwork: Fieldwork
    tracks: dict[str, Track]  # by fish ID, for every fish
    answers: Answers = field(compare=False, repr=False)


def study_histories(study: Study) -> StudyHistories:
    return study_snapshot(study).histories


def fish_track(study: Study, fish_id: str) -> tuple[Track, FishHistory]:
    """One fish as it stands now, which is quick however large the study is."""
    _, screened = _screened(study)
    track = screened.tracks[fish_id]
    return track, fish_history(track.fish, screened.fieldwork_of({fish_id: track}))


def study_tracks(study: Study) -> dict[str, Track]:
    """By fish ID. It is quick after a decision, since it leaves the histories and their warnings undone."""
    return _screened(study)[1].tracks


def study_fieldwork(study: Study) -> Fieldwork:
    """The records, with each deployment's silences, and with no fish's hearings."""
    return _screened(study)[1].unscreened.fieldwork


def study_deployments(study: Study) -> dict[int, DeploymentRecord]:
    return {each.key: each for each in study_fieldwork(study).deployments}


def answer(study: Study, question: Hashable, work_out: Callable[[Screened], T], cut_eaten: bool = True) -> T:
    """Worked out once while the records, detections, decisions and thresholds stay as they are."""
    with one_moment():
        _, screened = _screened(study, cut_eaten=cut_eaten)
        return screened.answers.to(question, lambda: work_out(screened))


def answer_from_tracks(study: Study, question: Hashable, work_out: Callable[[Screened], T]) -> T:
    """The same for work that makes no query, and so can use what another request has just read."""
    _, screened = _screened(study)
    return screened.answers.to(question, lambda: work_out(screened))


def study_snapshot(
    study: Study, screening: Mapping[str, Any] | None = None, cut_eaten: bool = True
) -> Snapshot:
    """Everything as it stood at one revision. Other callers share its parts, so change none of them.

    `screening` has fields of `Thresholds` to use in place of the study's own.
    """
    revision, screened = _screened(study, screening, cut_eaten)
    return Snapshot(
        revision,
        screened.histories,
        screened.unscreened.counts,
        screened.screen.thresholds,
        screened.fieldwork,
        screened.tracks,
        screened.answers,
    )


def screened_on_trial(study: Study) -> Screened:
    """A caller's transaction must hold the study. It may be rolled back, so nothing read in it is kept."""
    if not connection.in_atomic_block:
        return _screened_now(study, None, cut_eaten=True)[1]
    return _read(Study.objects.get(pk=study.pk), {}, cut_eaten=True, is_held=True, keeps=False)


def _screened(
    study: Study, screening: Mapping[str, Any] | None = None, cut_eaten: bool = True
) -> tuple[int, Screened]:
    """With its revision."""
    return shared(
        ("screened", study.pk, repr(screening or {}), cut_eaten),
        study.revision,
        lambda: _screened_now(study, screening, cut_eaten),
        revision_of=lambda found: found[0],
    )


@one_moment()
def _screened_now(study: Study, screening: Mapping[str, Any] | None, cut_eaten: bool) -> tuple[int, Screened]:
    """Only inside a caller's own transaction can a writer get in between the queries."""
    row = Study.objects.filter(pk=study.pk)
    for _ in range(UNLOCKED_ATTEMPTS):
        current = row.get()
        try:
            return current.revision, _read(current, screening or {}, cut_eaten)
        except (_Overtaken, KeyError, IndexError, PolarsError):  # queries may have seen different records
            if _is_current(current):
                raise
    with transaction.atomic():
        study.hold()
        current = row.get()
        return current.revision, _read(current, screening or {}, cut_eaten, is_held=True)


class _Overtaken(Exception):
    """The study changed while it was being read."""


def _is_current(study: Study) -> bool:
    return Study.objects.filter(pk=study.pk, revision=study.revision).exists()


def _read(
    study: Study, screening: Mapping[str, Any], cut_eaten: bool, is_held: bool = False, keeps: bool = True
) -> Screened:
    """Whatever is reused is checked by content: a restored database counts the same revisions again."""
    with recent.turn(study.pk):
        thresholds = replace(Screening.of(study).thresholds, **screening)
        key, known, sources = (study.pk, thresholds, cut_eaten), recent.of(study.pk), read_sources(study)
        alike = [
            each.unscreened for each in known.values() if each.unscreened.gaps == visit_cache.gaps(thresholds)
        ]
        old = alike[0].cached if alike else visit_cache.load(study, thresholds)
        if alike and alike[0].sources == sources:
            unscreened = alike[0]
        else:
            unscreened = read_unscreened(study, sources, thresholds, old, alike[0] if alike else None)
        decisions = read_decisions(study)
        if not is_held and not _is_current(study):
            raise _Overtaken
        if keeps and unscreened.cached is not old:
            visit_cache.save(study, thresholds, unscreened.cached)
        last = known.get(key) or known.get((study.pk, thresholds, not cut_eaten))
        screened = screen_study(key, unscreened, decisions, last)
        if keeps:
            recent.keep(key, screened)
        return screened
