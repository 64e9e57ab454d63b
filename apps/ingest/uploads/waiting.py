"""A study's files that are not loaded, and wait for a person."""

from datetime import timedelta
from pathlib import PurePosixPath

from django.db.models import Q
from django.utils import timezone

from apps.ingest.models import Upload
from apps.jobs.models import Job
from apps.studies.models import Study

# A file that was never meant for the study cannot be put right, so its refusal must lapse.
REFUSAL_LAPSES = timedelta(days=30)


def waiting_uploads(study: Study) -> list[Upload]:
    """The latest first. A held file waits until it is answered, or until its bytes come again.

    A refused one is put right by a later file with its bytes, or with its name in any format.
    """
    live = study.uploads.filter(undone=None).select_related("job", "archive__job")
    has_asked = Q(ask_first=True, report__isnull=False) | Q(report__has_key="questions")
    held = set(live.filter(has_asked, job__status=Job.Status.CANCELLED).values_list("pk", flat=True))
    lately = Q(job__created__gte=timezone.now() - REFUSAL_LAPSES)
    since = min(live.filter(lately | Q(pk__in=held)).values_list("job_id", flat=True), default=None)
    uploads = list(live.filter(job__gte=since or 0).defer("report", "archive__report")) if since else []
    told_by_a_member = {
        each.archive_id for each in uploads if each.job.status == Job.Status.FAILED or each.pk in held
    }
    waiting, bytes_seen = [], set()
    latest_named: dict[str, Upload] = {}
    for upload in uploads:
        name = PurePosixPath(upload.name).stem.casefold()
        is_refused = upload.pk not in told_by_a_member and _stays_refused(upload, latest_named.get(name))
        if upload.sha256 not in bytes_seen and (upload.pk in held or is_refused):
            waiting.append(upload.pk)
        if upload.job.status != Job.Status.CANCELLED or upload.pk in held:
            bytes_seen.add(upload.sha256)
            latest_named.setdefault(name, upload)
    return list(study.uploads.filter(pk__in=waiting).select_related("job", "study"))


def _stays_refused(upload: Upload, namesake: Upload | None) -> bool:
    job, archive = upload.job, upload.archive
    if job.status != Job.Status.FAILED or job.created < timezone.now() - REFUSAL_LAPSES:
        return False
    if archive and (archive.undone or archive.job.status == Job.Status.SUCCEEDED):
        return False  # it was passed over
    # Two years' folders have files of one name, and one that was sent along with it mends nothing.
    return namesake is None or (
        (archive is not None and namesake.archive_id == archive.pk)
        or (job.finished is not None and namesake.job.created < job.finished)
    )
