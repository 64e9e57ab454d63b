"""Take an upload back, whole or not at all. Its row and its file stay."""

from typing import Any

from django.db import DatabaseError, IntegrityError, connection, transaction
from django.db.models import Count, Q, Sum
from django.utils import timezone

from apps.accounts.models import User
from apps.ingest.effects import trial
from apps.ingest.models import Download, Upload
from apps.ingest.models.undos import InTheWay, Undo
from apps.ingest.records.history import Recorder
from apps.ingest.undo.conflicts import refuse_conflicts
from apps.ingest.undo.detections import overlapping, take_back_detections
from apps.ingest.undo.planning import Plan
from apps.ingest.undo.rejoining import rejoin, river_of
from apps.ingest.undo.timelines import as_record, columns, record_kinds
from apps.jobs.models import Job
from apps.jobs.queueing import enqueue, require_room
from apps.jobs.running import Run, Watcher
from apps.studies.access import Visitor
from apps.studies.models.history import Cause
from smoltweb.common.errors import Refusal

MOST_ROWS_TRIED = 200_000  # detections that a preview takes back or reads again, while writers wait


def what_goes(upload: Upload) -> list[Upload]:
    """The upload, after any files of it that are loaded. It refuses if there is nothing to undo."""
    if upload.undone:
        raise Refusal(f"{upload.name} is already undone. Upload the file again to load it.")
    members = list(upload.members.filter(undone=None).select_related("job"))
    if any(each.job.is_active for each in [upload, *members]):
        raise Refusal(f"{upload.name} is still being loaded. Cancel it, or wait until it ends.")
    loaded = [each for each in members if each.job.status == Job.Status.SUCCEEDED]
    if not loaded and upload.job.status != Job.Status.SUCCEEDED:
        raise Refusal(f"Nothing from {upload.name} is in the study, so there is nothing to undo.")
    return [*loaded, upload]


def preview(upload: Upload) -> dict[str, Any]:
    """What an undo would do now. It refuses as the undo would, but reads no large file of detections."""
    uploads = what_goes(upload)
    plan = Plan(upload.study, uploads)
    refuse_conflicts(plan)
    downloads = Download.objects.filter(upload__in=uploads)
    going = downloads.aggregate(detections=Sum("rows", default=0), receivers=Count("receiver", distinct=True))
    others = overlapping(uploads)
    rows = going["detections"] + sum(each.rows for shared in others.values() for each in shared)
    return {
        "members": uploads[:-1],
        **going,
        "overlapping": list(others),
        **plan.summary(),
        "histories_changed": _histories_changed(plan, uploads) if rows <= MOST_ROWS_TRIED else None,
    }


def _histories_changed(plan: Plan, uploads: list[Upload]) -> int | None:
    """By doing the undo and rolling it back. A page does not wait behind a file that is being saved."""
    writers = Job.objects.filter(kind__in=("upload", "undo"), status=Job.Status.RUNNING)
    if connection.vendor != "sqlite":  # which has one writer for all studies
        writers = writers.filter(Q(upload__study=plan.study) | Q(undo__upload__study=plan.study))
    if writers.exists():
        return None
    try:
        with trial(plan.study) as tried:
            _carry_out(plan, uploads, None, lambda share, stage: None)
    except (DatabaseError, Refusal):  # the undo itself says why, if it fails too
        return None
    return tried.changed


def ask_to_undo(upload: Upload, user: Visitor | None = None, queue: bool = True) -> Undo:
    """Make the job. Asking again gives the same one, unless it failed or was cancelled."""
    with transaction.atomic():
        upload.study.hold()
        upload.refresh_from_db()
        earlier = Undo.objects.select_related("job").filter(upload=upload).first()
        if earlier and (earlier.job.is_active or earlier.job.status == Job.Status.SUCCEEDED):
            return earlier
        what_goes(upload)
        if queue:
            require_room(user, "undos", Undo.objects.all(), "asked_by")
        if earlier:
            earlier.delete()
            earlier.job.delete()
        job = Job.objects.create(kind="undo")
        if queue:
            enqueue(job)
        return Undo.objects.create(upload=upload, job=job, asked_by=user if isinstance(user, User) else None)


def run_undo(run: Run) -> None:
    undo = Undo.objects.select_related("upload__study", "asked_by").get(job=run.job)
    study = undo.upload.study
    try:
        with run.committing():
            study.begin_change()
            run.progress(0.02, "Working out what to take back")
            upload = study.uploads.get(pk=undo.upload_id)  # as it is now that the study is held
            plan, counts = take_back(upload, undo.asked_by, run.progress)
            undo.report = counts | plan.summary()
            undo.save(update_fields=["report"])
    except Refusal as refusal:
        if isinstance(refusal, InTheWay):
            with run.noting():
                Undo.objects.filter(pk=undo.pk).update(blocked_by=refusal.upload)
        raise Refusal(f"{refusal} Nothing was changed.") from refusal
    except IntegrityError as error:  # as when two records would swap names, which no one statement can do
        raise Refusal(
            "The earlier values clash with the study's present records. Load a corrected sheet instead. "
            "Nothing was changed."
        ) from error


def take_back(upload: Upload, user: User | None, progress: Watcher) -> tuple[Plan, dict[str, int]]:
    """In a transaction that has begun a change of the study. It gives the counts of detections too."""
    study, uploads = upload.study, what_goes(upload)
    plan = Plan(study, uploads)
    refuse_conflicts(plan)
    return plan, _carry_out(plan, uploads, user, progress)


def _carry_out(plan: Plan, uploads: list[Upload], user: User | None, progress: Watcher) -> dict[str, int]:
    holders = [each for each in uploads if each.kind != "histories"]
    counts = take_back_detections(
        plan.study, holders, lambda share, stage: progress(0.1 + 0.8 * share, stage)
    )
    progress(0.9, "Taking back records")
    river = river_of(plan.study)
    _save(plan, Recorder(uploads[-1], Cause.UNDO, user))
    plan.study.uploads.filter(pk__in=plan.going).update(undone=timezone.now(), undone_by=user)
    rejoin(plan.study, river)
    return counts


def _save(plan: Plan, recorder: Recorder) -> None:
    """Foreign keys are checked at the commit, so what goes can free its name for what comes back."""
    study, removed, reverted, restored = plan.study, plan.removed, plan.reverted, plan.restored
    for kind in record_kinds():
        if gone := [as_record(study, key, plan.present[key]) for key in removed if key[0] is kind]:
            recorder.delete_in_bulk(kind, gone)
        if changed := [as_record(study, key, plan.target[key]) for key in reverted if key[0] is kind]:
            recorder.update(kind, changed, columns(kind))
        if back := [as_record(study, key, plan.target[key]) for key in restored if key[0] is kind]:
            recorder.create(kind, back)
