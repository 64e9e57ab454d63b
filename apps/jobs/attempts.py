"""How one attempt at a job ends, and what an exception does to it.

Nothing here touches a job that has passed to another attempt.
"""

import logging

from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from apps.jobs.models import Job
from smoltweb.storage.faults import StoreDown, StoreUnavailable, storage_fault
from smoltweb.web.outages import is_outage

logger = logging.getLogger(__name__)

MAX_DEATHS = 3


def own_row(job: Job) -> QuerySet[Job]:
    return Job.objects.filter(pk=job.pk, attempt=job.attempt, status=Job.Status.RUNNING)


def end(job: Job, status: str, error: str = "") -> None:
    with transaction.atomic():
        if own_row(job).update(status=status, error=error, stage="", finished=timezone.now()):
            cancel_parts(job)


def cancel_parts(job: Job) -> None:
    job.parts.filter(status=Job.Status.QUEUED).update(status=Job.Status.CANCELLED, finished=timezone.now())


def give_back(job: Job, deaths: int = 0) -> None:
    """Queue it again, unless it was cancelled."""
    wanted = own_row(job).filter(cancel_requested=False)
    if job.noticeboard.is_cancelled() or not wanted.update(
        status=Job.Status.QUEUED, deaths=job.deaths + deaths, progress=0, stage="", sent=None
    ):
        end(job, Job.Status.CANCELLED)


def try_again(job: Job, happened: str, advice: str) -> None:
    """After an interruption, which the job itself may have caused."""
    if job.deaths + 1 < MAX_DEATHS or job.cancel_requested:
        return give_back(job, deaths=1)
    error = f"{happened} {MAX_DEATHS} times while running this, so it will not be tried again. {advice}"
    with transaction.atomic():
        own_row(job).update(deaths=MAX_DEATHS)
        end(job, Job.Status.FAILED, error)


def label_transaction(job: Job) -> None:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT set_config('application_name', %s, true)", [_label(job)])


def abort_transaction(job: Job) -> None:
    """A worker that froze, or lost its power, would hold its study's locks for hours."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
                "WHERE application_name = %s AND datname = current_database() AND usename = current_user",
                [_label(job)],
            )


def _label(job: Job) -> str:
    return f"smoltweb job {job.pk}, attempt {job.attempt}"


def is_store_down(error: Exception) -> bool:
    return isinstance(storage_fault(error), StoreDown)


def store_answers() -> bool:
    try:
        default_storage.exists("any-name")
    except StoreUnavailable as error:
        return not is_store_down(error)  # the next try will say that it refuses
    return True


def passing_fault(error: Exception) -> str:
    """What happened, if another try may well succeed. Otherwise nothing."""
    if is_store_down(error):
        return "The file store stopped answering"
    return "The database stopped answering" if is_outage(error) and not storage_fault(error) else ""


def lasting_fault(error: Exception, job: Job) -> str:
    """The message with which the job fails. The cause goes to the log."""
    if fault := storage_fault(error):
        logger.error("%s (%s)", fault, error)
        return str(fault)
    logger.error("%s failed", job, exc_info=error)
    return (
        f"smoltweb met a fault of its own ({type(error).__name__}), and saved nothing. "
        f"The log has the details, under job {job.pk}."
    )
