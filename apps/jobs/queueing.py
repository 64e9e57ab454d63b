"""Put jobs on the queue, and take them off."""

import logging
import time

from django.db import transaction
from django.utils import timezone

from apps.jobs.attempts import cancel_parts
from apps.jobs.kinds import KINDS
from apps.jobs.models import Job

logger = logging.getLogger(__name__)

REST_SECONDS = 10  # or a set of fits would wait for a broker that hangs once for each fit

_resting_until = 0.0


def enqueue(job: Job) -> None:
    """Offer it to the workers, and wake one once its row is committed."""
    Job.objects.filter(pk=job.pk).update(sent=timezone.now())
    transaction.on_commit(lambda: send(job))


def send(job: Job) -> None:
    global _resting_until
    from smoltweb.celery import app  # slow to import, and most commands never send

    if time.monotonic() < _resting_until:
        return
    try:
        app.send_task("smoltweb.run_job", [job.pk], queue=KINDS[job.kind].queue)
    except Exception as error:  # each transport has its own errors, and the remedy is the same
        _resting_until = time.monotonic() + REST_SECONDS
        logger.warning("%s is saved, and a worker will find it without the broker: %s", job, error)


def cancel(job: Job) -> None:
    """A queued job ends now; a running one at its next report of progress; a finished one stays as it is."""
    job.refresh_from_db()
    job.noticeboard.ask_to_cancel()
    row = Job.objects.filter(pk=job.pk)
    with transaction.atomic():
        row.active().update(cancel_requested=True)
        if row.filter(status=Job.Status.QUEUED).update(status=Job.Status.CANCELLED, finished=timezone.now()):
            cancel_parts(job)
    job.refresh_from_db()
