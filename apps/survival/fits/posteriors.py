"""Store a fit's draws so that no attempt at its job can harm those of another."""

from contextlib import suppress
from datetime import UTC, timedelta
from pathlib import Path

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import Error
from django.db.models import Q
from django.utils import timezone

from apps.jobs.models import Job
from apps.survival.models import Fit
from smoltweb.common.errors import Refusal
from smoltweb.storage.faults import StorageFault

LOOKED_BACK = timedelta(days=7)


def store_posterior(fit: Fit, job: Job, path: Path) -> None:
    """The row names the file once the caller saves it."""
    with path.open("rb") as file:
        fit.posterior = default_storage.save(_name(fit.pk, job, job.attempt), File(file))


def open_posterior(fit: Fit) -> File:
    try:
        return default_storage.open(fit.posterior.name or "")
    except FileNotFoundError as error:
        raise Refusal(
            "The file of this fit's draws is missing. Put it back from a backup, or fit the model again."
        ) from error


def discard_posterior(fit: Fit) -> None:
    """After a failure to save the row. A commit whose answer was lost may have been made all the same."""
    with suppress(Error, OSError, StorageFault):  # `discard_lost_posteriors` will see to it
        if fit.posterior and not Fit.objects.filter(pk=fit.pk, posterior=fit.posterior.name).exists():
            fit.posterior.delete(save=False)


def discard_lost_posteriors() -> None:
    """Of attempts that were killed between storing the file and saving the row."""
    ended = Job.objects.filter(finished__gt=timezone.now() - LOOKED_BACK).exclude(
        status__in=[Job.Status.QUEUED, Job.Status.RUNNING]
    )
    troubled = ended.filter(Q(attempt__gt=1) | ~Q(status=Job.Status.SUCCEEDED))
    for key, job_key, kept in list(
        Fit.objects.filter(job__in=troubled).values_list("pk", "job", "posterior")
    ):
        for job in Job.objects.filter(pk=job_key):
            for name in {_name(key, job, attempt + 1) for attempt in range(job.attempt)} - {kept}:
                default_storage.delete(name)


def _name(fit_key: int, job: Job, attempt: int) -> str:
    # With the time, since a new or restored database gives out old numbers again.
    return f"fits/{fit_key}/posterior-{job.created.astimezone(UTC):%Y%m%dT%H%M%S%f}-{attempt}.nc"
