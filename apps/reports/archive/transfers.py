"""Exports and restores as jobs, so that neither holds a web request."""

import os
import tempfile
from contextlib import suppress
from uuid import uuid4

from django.conf import settings
from django.core.files import File
from django.db import Error, transaction
from django.http import FileResponse, Http404

from apps.accounts.models import User
from apps.jobs.attempts import passing_fault
from apps.jobs.models import Job
from apps.jobs.queueing import cancel, enqueue, require_room
from apps.jobs.running import Run, Stopped
from apps.reports.archive.exporting import export_study
from apps.reports.archive.format.container import Archive
from apps.reports.archive.models import Export, Restore
from apps.reports.archive.restoring import free_slug, restore_study
from apps.studies.access import Visitor
from apps.studies.models import Study
from smoltweb.common.errors import Refusal
from smoltweb.storage.faults import StorageFault, telling_full_disk
from smoltweb.storage.folder import download


def latest_export(study: Study) -> Export | None:
    return Export.objects.select_related("job").filter(study=study).first()


def ask_to_export(study: Study, user: Visitor | None = None) -> Export:
    """It replaces the study's last export. Asking while one is being made gives that one."""
    with transaction.atomic():
        study.hold()
        if (earlier := latest_export(study)) and earlier.job.is_active:
            return earlier
        # An export is its study's, so it counts for every member.
        require_room(user, "exports", Export.objects.all(), "study__members__user")
        if earlier:
            earlier.delete()
            earlier.job.delete()
            transaction.on_commit(lambda: _discard(earlier))
        export = Export.objects.create(study=study, job=Job.objects.create(kind="export"))
        enqueue(export.job)
    return export


def _discard(export: Export) -> None:
    with suppress(StorageFault):  # a worker will clear it away
        export.file.delete(save=False)


def run_export(run: Run) -> None:
    export = Export.objects.select_related("study").get(job=run.job)
    try:
        with telling_full_disk(), tempfile.TemporaryFile(dir=settings.SMOLTWEB_HOME) as file:
            manifest = export_study(export.study, file, run.progress)
            export.file.save(f"archives/{uuid4().hex}.zip", File(file), save=False)
            export.size = file.seek(0, os.SEEK_END)
    except OSError as error:
        raise Refusal(f"The archive could not be written: {error.strerror}.") from error
    export.counts, export.warnings = manifest.counts, manifest.warnings
    try:
        with run.committing():
            export.save()
    except BaseException:
        with suppress(Error, StorageFault):  # a commit whose answer was lost may have been made
            if not Export.objects.filter(file=export.file.name).exists():
                export.file.delete(save=False)
        raise


def exported_file(study: Study) -> FileResponse:
    export = latest_export(study)
    if not (export and export.file and export.file.storage.exists(export.file.name)):
        raise Http404("This study has no archive ready. Export it first.")
    name = f"{study.slug}-{export.job.created.astimezone(study.zone):%Y-%m-%d}.zip"
    return download(export.file.name, name, "application/zip")


def ask_to_restore(file: File, user: User, slug: str = "") -> Restore:
    """What the manifest alone shows to be wrong is refused at once."""
    _discard_spent_files()
    require_room(user, "restores", Restore.objects.all(), "asked_by")
    manifest = Archive(file).manifest
    restore = Restore(asked_by=user, slug=free_slug(manifest, slug), warnings=manifest.warnings)
    restore.file.save(f"archives/{uuid4().hex}.zip", file, save=False)
    try:
        with transaction.atomic():
            require_room(user, "restores", Restore.objects.all(), "asked_by")
            restore.job = Job.objects.create(kind="restore")
            restore.save()
            enqueue(restore.job)
    except Refusal:
        restore.file.delete(save=False)
        raise
    return restore


def cancel_restore(restore: Restore) -> None:
    cancel(restore.job)
    _discard_spent_files()


def run_restore(run: Run) -> None:
    restore = Restore.objects.select_related("asked_by").get(job=run.job)
    try:
        with restore.file.storage.open(restore.file.name) as file:
            restore_study(
                file,
                slug=restore.slug,
                manager=restore.asked_by,
                progress=run.progress,
                committing=run.committing,
            )
    except Stopped:  # unless it was cancelled, another attempt will need the file
        if Job.objects.filter(pk=run.job.pk, cancel_requested=True) or run.job.noticeboard.is_cancelled():
            restore.file.delete()
        raise
    except Exception as error:
        if not passing_fault(error):
            with run.noting():  # which stops an attempt that is no longer the job's
                Restore.objects.filter(pk=restore.pk).update(file="")
            restore.file.delete(save=False)
        raise
    restore.file.delete()


def _discard_spent_files() -> None:
    """Of restores that ended with no worker there to do it."""
    for restore in Restore.objects.exclude(file="").exclude(
        job__status__in=[Job.Status.QUEUED, Job.Status.RUNNING]
    ):
        restore.file.delete()
