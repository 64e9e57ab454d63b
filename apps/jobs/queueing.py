"""Put jobs on the queue, and take them off."""

import logging

from django.db import transaction
from django.utils import timezone

from apps.jobs.kinds import KINDS
from apps.jobs.models import Job

logger = logging.getLogger(__name__)


def enqueue(job: Job) -> None:
    """Wake a worker once the job's row is committed."""
    transaction.on_commit(lambda: send(job))


def send(job: Job) -> None:
    from smoltweb.celery import app  # slow to import, and most commands never send

    try:
        app.send_task("smoltweb.run_job", [job.pk], queue=KINDS[job.kind].queue)
    except Exception as error:  # each transport has its own errors, and the remedy is the same
        logger.warning("%s is saved, and will be sent when the broker is back: %s", job, error)
    else:
        Job.objects.filter(pk=job.pk).update(sent=timezone.now())


def cancel(job: Job) -> None:
    """A queued job ends now; a running one at its next report of progress; a finished one stays as it is."""
    job.refresh_from_db()
    job.noticeboard.ask_to_cancel()
    row = Job.objects.filter(pk=job.pk)
    # The flag comes first, for a job that is claimed or given back between the two.
    row.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING]).update(cancel_requested=True)
    row.filter(status=Job.Status.QUEUED).update(status=Job.Status.CANCELLED, finished=timezone.now())
    job.refresh_from_db()
