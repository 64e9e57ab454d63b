"""A study's capture histories, worked out from its present records and detections."""

from dataclasses import dataclass

from django.db import transaction

from apps.ingest.matching import Matcher
from apps.studies.models import Study
from apps.tracks.detections import DetectionCounts, count_detections
from apps.tracks.reading import read_fieldwork
from apps.tracks.rules.capture import capture_histories
from apps.tracks.rules.records import StudyHistories

UNLOCKED_ATTEMPTS = 3


@dataclass(frozen=True)
class Snapshot:
    """The counts are apart from the histories, so that a new stray makes no fit stale."""

    revision: int
    histories: StudyHistories
    counts: DetectionCounts


def study_histories(study: Study) -> StudyHistories:
    return study_snapshot(study).histories


def study_snapshot(study: Study) -> Snapshot:
    """Everything as it stood at one revision. Writers are made to wait only if they keep getting in first."""
    row = Study.objects.filter(pk=study.pk)
    for _ in range(UNLOCKED_ATTEMPTS):
        current = row.get()
        unchanged = row.filter(revision=current.revision)
        try:
            snapshot = _read(current)
        except KeyError:  # one query saw a record that an earlier one did not
            if unchanged.exists():
                raise
        else:
            if unchanged.exists():
                return snapshot
    with transaction.atomic():
        study.hold()
        return _read(row.get())


def _read(study: Study) -> Snapshot:
    matcher = Matcher(study)
    histories = capture_histories(read_fieldwork(study, matcher))
    return Snapshot(study.revision, histories, count_detections(study, matcher))
