"""Load a sheet once more, so that its values stand again."""

from collections import Counter
from typing import Any

from django.db import transaction

from apps.ingest.effects import trial
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.overwriting import ask_before_overwriting
from apps.ingest.records.sheets import draft_file
from apps.ingest.uploads.dropzone.questions import send_again
from apps.ingest.uploads.receiving import Received
from apps.ingest.uploads.repeats import NO_SHEETS
from apps.ingest.uploads.report import sheet_outcome
from apps.ingest.uploads.stored import read_upload
from apps.jobs.models import Job
from apps.studies.access import Visitor
from smoltweb.common.errors import Refusal


def is_loaded(upload: Upload) -> bool:
    return upload.job.status == Job.Status.SUCCEEDED and not upload.undone


def is_loaded_sheet(upload: Upload) -> bool:
    return is_loaded(upload) and upload.kind not in (*NO_SHEETS, "archive")


def open_to(upload: Upload) -> list[str]:
    """The options with which a loaded file could be read otherwise."""
    if not is_loaded(upload) or upload.kind in ("archive", "histories"):
        return []
    return ["clock", "date_order"] if upload.kind in ("detections", "events", "workbook") else ["date_order"]


def preview(upload: Upload) -> dict[str, Any]:
    """What `overwrite` would do at this `revision`."""
    readings = [each for each in read_upload(upload) if isinstance(each.content, Sheet)]
    changes: list[dict[str, Any]] = []
    created: Counter[str] = Counter()
    with trial(upload.study) as tried:
        revision = upload.study.revision
        for reading in readings:
            draft = draft_file(upload.study, reading, upload)
            if found := errors(draft.problems):
                raise Unreadable(*found)
            ask_before_overwriting(draft)
            outcome = sheet_outcome(draft)
            changes += outcome["changes"]
            created.update(outcome["created"])
            draft.save(upload)
    found_out = {"changes": changes, "created": dict(+created), "histories_changed": tried.changed}
    return found_out | {"revision": revision}


def overwrite(upload: Upload, user: Visitor, revision: str | None) -> Received:
    """It asks nothing, so the study must be as the preview found it, and stay so until its turn."""
    with transaction.atomic():
        upload.study.hold()
        upload.study.refresh_from_db()
        if upload.study.uploads.filter(job__status__in=[Job.Status.QUEUED, Job.Status.RUNNING]).exists():
            raise Refusal("Files are being loaded, so that click did nothing. Check again when they are in.")
        if revision != str(upload.study.revision):
            raise Refusal(
                "The study has changed since that page was shown, so that click did nothing. "
                "This is what the file would do now."
            )
        return send_again(upload, user, overwrite=True)
