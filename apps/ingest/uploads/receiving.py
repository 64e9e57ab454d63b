"""Take a file in, by page, API or command: keep its bytes, and make the job that will load it."""

import hashlib
import re
from pathlib import PurePath
from typing import Any, NamedTuple

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction

from apps.accounts.models import User
from apps.ingest.formats.contents import kind_of
from apps.ingest.formats.limits import LARGEST_FILE
from apps.ingest.formats.options import Options
from apps.ingest.mappings.saved import frozen_mapping
from apps.ingest.models import Upload
from apps.ingest.records.questions import PERMISSIONS, Question
from apps.ingest.records.river.workspaces import note_folder
from apps.ingest.upgrades.times import READ_BY
from apps.ingest.uploads.repeats import ENDED_EARLY, does_for, earlier_uploads, is_doubled
from apps.ingest.uploads.report import items_of
from apps.jobs.models import Job
from apps.jobs.queueing import enqueue, require_room
from apps.jobs.running import Run
from apps.studies.access import Visitor
from apps.studies.models import Study
from smoltweb.common.errors import Refusal


class Received(NamedTuple):
    upload: Upload
    is_new: bool


def receive(
    study: Study,
    file: File,
    *,
    user: Visitor | None = None,
    queue: bool = True,
    ask_first: bool = False,
    overwrite: bool = False,
    answers: dict[str, str] | None = None,
    folder: str = "",
    mapping: str | dict[str, Any] | None = None,
    **said: str | bool,
) -> Received:
    """Bytes that are loaded give their upload. One that failed or was cancelled is tried again.

    They are a new upload only where an option reads them otherwise, or where `overwrite` would put back a
    sheet's values. `answers` are choices, by their questions' codes.
    `mapping` is a saved one's name, or a checked mapping itself; `said` are the other `Options`.
    """
    options: dict[str, Any] = {key: value for key, value in said.items() if value}
    if mapping:
        options["mapping"] = frozen_mapping(study, mapping) if isinstance(mapping, str) else mapping
    upload = _keep(study, file, options, user if queue else None)
    upload.uploaded_by, upload.ask_first = user if isinstance(user, User) else None, ask_first
    upload.overwrite, upload.answers, upload.folder = overwrite, answers or {}, folder
    return _admit(upload, queue)


def receive_member(archive: Upload, file: File, run: Run) -> Received:
    """A file of an archive, which the archive's own job runs."""
    upload = _keep(archive.study, file, archive.options)
    upload.uploaded_by, upload.ask_first, upload.archive = archive.uploaded_by, archive.ask_first, archive
    upload.overwrite, upload.answers = archive.overwrite, archive.answers
    upload.folder = folder_key(f"{archive.folder} {archive.sha256}", PurePath(upload.name))
    if upload.kind == "archive":  # those named as archives are unpacked already
        raise Refusal("This is a zip archive under another name. Unpack it, and load the files in it.")
    with run.noting():
        return _admit(upload, queue=False)


def receive_again(undone: Upload) -> Upload:
    """The same file once more, with a job that the caller is to run. It holds the study."""
    again = Upload.objects.get(pk=undone.pk)
    again.pk = again.report = again.undone = again.undone_by = again.archive = None
    again.overwrite, again.answers, again.job = False, {}, _new_job(again)
    again.save(force_insert=True)
    return again


def folder_key(sending: str, path: PurePath) -> str:
    """What the files of one folder share, where `sending` tells one command or drop from the next."""
    # The folders of one sending share the first half, so that none is taken for a correction of another.
    parts = (hashlib.sha256(text.encode(errors="replace")) for text in (sending, str(path.parent)))
    return "".join(part.hexdigest()[:16] for part in parts)


def agree(upload: Upload, user: Visitor, answers: dict[str, str] | None = None) -> None:
    """Save a held sheet, if it would change no more than its report shows.

    A question with no answer here takes its first choice.
    """
    with transaction.atomic():
        upload.study.hold()
        upload.refresh_from_db()
        if upload.is_held:
            _require_room(user, upload.name)
            held, upload.job = upload.job, _new_job(upload)
            upload.uploaded_by = user if isinstance(user, User) else None
            asked = items_of(upload.report, "questions") or [Question("changes", "").as_json()]
            upload.answers |= {each["code"]: each["choices"][0]["key"] for each in asked} | (answers or {})
            upload.save(update_fields=["job", "uploaded_by", "answers"])
            held.delete()
            enqueue(upload.job)


def decline(upload: Upload) -> None:
    """Leave a held sheet as a cancelled upload."""
    if upload.is_held:
        Upload.objects.filter(pk=upload.pk, job=upload.job).update(report=None, answers={})


def _admit(upload: Upload, queue: bool) -> Received:
    with transaction.atomic():
        upload.study.hold()
        earlier = earlier_uploads(upload)
        same = next((each for each in earlier if _is_resumed(upload, each) or does_for(each, upload)), None)
        if same and not is_doubled(earlier, upload):
            note_folder(same, upload.folder)
            return Received(same, is_new=False)
        if loaded := next((each for each in earlier if each.job.status == Job.Status.SUCCEEDED), None):
            # What was said of these bytes before still holds.
            upload.options = loaded.options | upload.options
            upload.answers = {} if upload.kind == "archive" else _meanings(loaded) | upload.answers
        if queue:
            _require_room(upload.uploaded_by, upload.name)
        retried = next((each for each in earlier if _is_tried_again(upload, each)), None)
        upload.pk = retried.pk if retried else None
        upload.job = _new_job(upload, upload.archive.job if upload.archive else None)
        upload.save()
        if retried:
            retried.job.delete()
        if queue:
            enqueue(upload.job)
    return Received(upload, is_new=not retried or retried.job.status == Job.Status.SUCCEEDED)


def _meanings(upload: Upload) -> dict[str, str]:
    """Its answers on what the file means. Leave to overwrite was given for one time only."""
    return {code: choice for code, choice in upload.answers.items() if code not in (*PERMISSIONS, READ_BY)}


def _is_tried_again(upload: Upload, earlier: Upload) -> bool:
    """An archive's row holds nothing itself, so it serves for every sending."""
    if earlier.kind == "archive":
        return not earlier.job.is_active
    is_alike = (earlier.options, earlier.archive_id) == (upload.options, upload.archive_id)
    return is_alike and earlier.job.status in ENDED_EARLY


def _new_job(upload: Upload, parent: Job | None = None) -> Job:
    """A study's files are loaded in the order in which they came, however many workers there are."""
    return Job.objects.create(kind="upload", parent=parent, lane="" if parent else f"study {upload.study_id}")


def _is_resumed(member: Upload, same: Upload) -> bool:
    """Whether an attempt at this archive that was cut short had got to this file already."""
    is_of_this_job = member.archive and same.job.parent_id == member.archive.job_id
    return bool(is_of_this_job and same.name == member.name and same.job.status not in ENDED_EARLY)


def _keep(study: Study, file: File, options: dict[str, Any], queued_by: Visitor | None = None) -> Upload:
    """Store the bytes under their hash, so that a user's file name never reaches the disk."""
    how = Options(**options)  # refuses what cannot be used
    name = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "_", file.name or "upload")[-255:]
    if file.size > LARGEST_FILE:
        raise Refusal(f"{name} is over {LARGEST_FILE:,} bytes. Split it, by receiver or by year.")
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    file.seek(0)
    if queued_by and not study.uploads.filter(sha256=digest.hexdigest()).exists():
        _require_room(queued_by, name)  # before its bytes are stored
    kind = kind_of(file, how)
    path = f"uploads/{study.pk}/{digest.hexdigest()}"
    if not (default_storage.exists(path) and default_storage.size(path) == file.size):
        path = default_storage.save(path, file)
    # Bytes that the study has read before are read the same way, unless the user says otherwise.
    copied = study.uploads.filter(sha256=digest.hexdigest()).exclude(utf8_file="").first()
    if how.encoding:
        copied = None
    return Upload(
        study=study,
        name=name,
        file=path,
        size=file.size,
        sha256=digest.hexdigest(),
        utf8_file=copied.utf8_file.name if copied else "",
        utf8_sha256=copied.utf8_sha256 if copied else "",
        kind=kind,
        options=options,
    )


def _require_room(user: Visitor | None, name: str) -> None:
    """An archive counts once, whatever it holds."""
    require_room(user, "uploads", Upload.objects.filter(archive=None), "uploaded_by", what=name)
