"""What a held or refused file needs to be told, and reading it again once it has been."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files import File
from django.db import transaction

from apps.ingest.models import Upload
from apps.ingest.records.questions import PERMISSIONS
from apps.ingest.uploads.dropzone.held import questions_of
from apps.ingest.uploads.layouts import layouts_of
from apps.ingest.uploads.receiving import Received, agree, decline, receive
from apps.ingest.uploads.stored import open_original
from apps.ingest.uploads.waiting import waiting_uploads
from apps.jobs.models import Job
from apps.studies.access import Visitor, may
from apps.studies.models import Study
from smoltweb.common.errors import Refusal


def errors_of(upload: Upload) -> list[dict[str, Any]]:
    return [each for each in (upload.report or {}).get("problems", []) if each["level"] == "error"]


def asked_by(upload: Upload) -> list[str]:
    """An archive asks nothing: its files do, since one answer could shift the times of the others."""
    if upload.job.status != Job.Status.FAILED or upload.kind == "archive":
        return []
    return sorted({option for each in errors_of(upload) for option in each.get("options", [])})


def was_loaded(received: Received) -> bool:
    return not received.is_new and received.upload.job.status == Job.Status.SUCCEEDED


def send_again(upload: Upload, user: Visitor, overwrite: bool = False, **said: Any) -> Received:
    """The same bytes. What was said of them before still holds."""
    options = upload.options | {name: value for name, value in said.items() if value}
    with open_original(upload) as opened:
        file = File(opened, upload.name)
        return receive(
            upload.study,
            file,
            user=user,
            ask_first=True,
            overwrite=overwrite,
            folder=upload.folder,
            **options,
        )


def state_zone(study: Study, user: Visitor, zone: str) -> None:
    """Only while the study has none: stored times would not follow a change."""
    with transaction.atomic():
        study.hold()
        study.refresh_from_db()
        if study.timezone_is_known:
            if zone and zone != study.timezone:
                raise Refusal(f"The study's time zone has since been set, to {study.timezone}.")
            return
        if not may(user, study, study.write_role):
            raise Refusal("Only a manager of the study can set its time zone.")
        try:
            study.state_zone(zone)
        except ValidationError as error:
            study.refresh_from_db()
            raise Refusal(" ".join(error.messages)) from error


def retry_dependants(upload: Upload, user: Visitor, held_too: bool = True) -> list[Upload]:
    """Queue behind a file the others of its folder that were refused or held, perhaps for want of it."""
    retried = []
    for other in reversed(waiting_uploads(upload.study)) if upload.folder else ():
        if other.folder != upload.folder or other.kind == "archive":
            continue
        if asked_by(other) and not _will_remember(other, upload):
            continue
        if not other.is_held or (held_too and other.kind != upload.kind):
            with suppress(Refusal), transaction.atomic():  # with a full queue it stays as it is
                decline(other)
                retried.append(send_again(other, user).upload)
    return retried


def _will_remember(other: Upload, answered: Upload) -> bool:
    """Whether the study's memory of this answer will serve the other file too."""
    remembered = {"clock", "date_order"} & set(asked_by(answered))
    return set(asked_by(other)) <= remembered and layouts_of(other) == layouts_of(answered)


def decide(upload: Upload, user: Visitor, posted: Mapping[str, Any]) -> list[Upload]:
    """A held file's form. Its `shown` is the job whose report the page had: each reading is a new job.

    It gives the other files that are read again.
    """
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
            return []
        answers = {each["code"]: _chosen(each, posted) for each in questions_of(upload)}
        agree(upload, user, answers)
        return retry_dependants(upload, user, held_too=not answers.keys() <= set(PERMISSIONS))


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
