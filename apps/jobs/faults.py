"""What an exception does to a job."""

import logging

from django.core.files.storage import default_storage

from apps.jobs.models import Job
from smoltweb.storage.faults import StoreDown, StoreUnavailable, storage_fault
from smoltweb.web.outages import is_outage

logger = logging.getLogger(__name__)


def is_store_down(error: Exception) -> bool:
    return isinstance(storage_fault(error), StoreDown)


def store_answers() -> bool:
    try:
        default_storage.exists("any-name")
    except StoreUnavailable as error:
        return not is_store_down(error)  # the next try will say that it refuses
    return True


def passing(error: Exception) -> str:
    """What happened, if another try may well succeed. Otherwise nothing."""
    if is_store_down(error):
        return "The file store stopped answering"
    return "The database stopped answering" if is_outage(error) and not storage_fault(error) else ""


def lasting(error: Exception, job: Job) -> str:
    """The message with which the job fails. The cause goes to the log."""
    if fault := storage_fault(error):
        logger.error("%s (%s)", fault, error)
        return str(fault)
    logger.error("%s failed", job, exc_info=error)
    return (
        f"smoltweb met a fault of its own ({type(error).__name__}), and saved nothing. "
        f"The log has the details, under job {job.pk}."
    )
