"""What a held or refused file needs to be told, and reading it again once it has been."""

from collections.abc import Mapping
from typing import Any

from django.core.files import File
from django.db import transaction

from apps.ingest.models import Upload
from apps.ingest.uploads.dropzone.held import questions_of
from apps.ingest.uploads.receiving import agree, decline, receive
from apps.ingest.uploads.stored import open_original
from apps.jobs.models import Job
from apps.studies.access import Visitor
from smoltweb.common.errors import Refusal


def errors_of(upload: Upload) -> list[dict[str, Any]]:
    return [each for each in (upload.report or {}).get("problems", []) if each["level"] == "error"]


def asked_by(upload: Upload) -> list[str]:
    """An archive asks nothing: its files do, since one answer could shift the times of the others."""
    if upload.job.status != Job.Status.FAILED or upload.kind == "archive":
        return []
    return sorted({option for each in errors_of(upload) for option in each.get("options", [])})


def answer(upload: Upload, user: Visitor, **said: str) -> Upload:
    """The same bytes, as a new upload. What was said of them before still holds."""
    options = upload.options | {name: value for name, value in said.items() if value}
    with open_original(upload) as opened:
        file = File(opened, upload.name)
        return receive(upload.study, file, user=user, ask_first=True, folder=upload.folder, **options).upload


def decide(upload: Upload, user: Visitor, posted: Mapping[str, Any]) -> None:
    """A held file's form. Its `shown` is the job whose report the page had: each reading is a new job."""
    with transaction.atomic():
        upload.study.hold()
        upload.refresh_from_db()
        if not upload.is_held:
            raise Refusal(f"This was answered already, so that click did nothing. {_state_of(upload)}")
        if posted.get("shown", str(upload.job_id)) != str(upload.job_id):
            raise Refusal(
                "This file has been read again since the page showed it, so that click did nothing. "
                "Check what it would do now, and answer again."
            )
        if "decline" in posted:
            decline(upload)
        else:
            agree(upload, user, {each["code"]: _chosen(each, posted) for each in questions_of(upload)})


def _chosen(question: dict[str, Any], posted: Mapping[str, Any]) -> str:
    keys = [choice["key"] for choice in question["choices"]]
    chosen = posted.get(f"answer-{question['code']}", keys[0] if len(keys) == 1 else None)
    if chosen not in keys:
        raise Refusal("Nothing was saved. Choose an answer to each of its questions.")
    return chosen


def _state_of(upload: Upload) -> str:
    if upload.job.is_active:
        return "The file is being loaded."
    is_loaded = upload.job.status == Job.Status.SUCCEEDED and not upload.undone
    return "The file is loaded." if is_loaded else "Nothing from the file is saved."
