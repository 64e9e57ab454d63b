"""Put jobs on the queue, within each user's quota, and take them off."""

import logging
import time

from django.conf import settings
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from apps.accounts.models import User
from apps.jobs.attempts import cancel_parts
from apps.jobs.kinds import KINDS
from apps.jobs.models import Job
from smoltweb.common.errors import Busy, Refusal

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


def require_room(
    user: object, kind: str, records: QuerySet, owner: str, more: int = 1, what: str = "this"
) -> None:
    """Refuse a user who has too many jobs of this kind waiting. A command has no user, and no limit.

    `records` each have a `job`, and `owner` leads from them to a user.
    Call it before any slow work, and again in the transaction that makes the jobs, after any `Study.hold`.
    There the user's other requests wait their turn, so that two cannot both take the last place.
    """
    if not isinstance(user, User):
        return
    most = int(settings.MOST_QUEUED[kind])
    remedy = f"have whoever runs smoltweb raise {settings.QUOTA_VARIABLES[kind]}"
    if more > most:
        raise Refusal(f"This needs {more} {kind} in the queue, and one user may have {most}. So {remedy}.")
    if connection.in_atomic_block:
        User.objects.select_for_update(no_key=True).filter(pk=user.pk).values_list("pk").get()
    active = records.filter(**{owner: user}, job__status__in=[Job.Status.QUEUED, Job.Status.RUNNING]).count()
    if active + more > most:
        raise Busy(
            f"One user may have {most:,} {kind} queued or running, and you have {active:,}, so {what} was "
            f"not queued. Send it again when some have finished, or cancel some, or {remedy}."
        )
