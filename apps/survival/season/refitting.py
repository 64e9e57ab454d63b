"""Fit the chosen model again after new uploads, once for a burst of them."""

import logging
from datetime import datetime, timedelta
from typing import Any

from django.db import Error, transaction
from django.db.models import Max, Min
from django.utils import timezone

from apps.jobs.models import Job
from apps.jobs.queueing import enqueue
from apps.survival.models import Season
from apps.survival.season.choosing import fits_of
from smoltweb.common.errors import Refusal

logger = logging.getLogger(__name__)

LONGEST_WAIT = timedelta(hours=1)  # or a steady trickle of downloads would put a refit off for ever
ACTIVE = (Job.Status.QUEUED, Job.Status.RUNNING)


def refit_due_studies() -> None:
    for season in Season.objects.filter(refits=True).select_related("study"):
        first, latest = _unanswered(season)
        if latest and not _is_busy(season) and _due(season, first, latest) <= timezone.now():
            _refit(season, latest)


def waiting_for(season: Season) -> str:
    """What the next refit waits for, in words."""
    first, latest = _unanswered(season)
    if not season.refits:
        return "Refitting is off."
    if busy := _is_busy(season):
        return busy
    if not latest:
        return "Waiting for a new upload."
    due = season.study.local(_due(season, first, latest))
    return f"New data are in. A worker will refit from {due}, unless more uploads arrive first."


def _unanswered(season: Season) -> tuple[Any, datetime | None]:
    """When the first and the latest of the changes came that no refit has answered."""
    uploads = season.study.uploads
    loaded = uploads.filter(job__status=Job.Status.SUCCEEDED, job__finished__gt=season.answered)
    times = [
        *loaded.aggregate(Min("job__finished"), Max("job__finished")).values(),
        *uploads.filter(undone__gt=season.answered).aggregate(Min("undone"), Max("undone")).values(),
    ]
    known = [time for time in times if time]
    return min(known, default=None), max(known, default=None)


def _due(season: Season, first: datetime, latest: datetime) -> datetime:
    quiet = timedelta(minutes=season.quiet_minutes)
    return min(latest + quiet, first + max(quiet, LONGEST_WAIT))


def _is_busy(season: Season) -> str:
    if season.study.uploads.filter(job__status__in=ACTIVE).exists():
        return "Waiting for uploads to finish loading."
    if fits_of(season.study, season).filter(job__status__in=ACTIVE).exists():
        return "The model is being fitted."
    return ""


def _refit(season: Season, latest: datetime) -> None:
    # These import polars and SciPy, which a worker with nothing to refit never needs.
    from apps.survival.engine import check_spec
    from apps.survival.fits.creating import store_fit
    from apps.survival.fits.study_data import screened_data

    # Whichever worker moves `answered` on makes the fit, in the same transaction.
    unanswered = Season.objects.filter(pk=season.pk, answered=season.answered, spec=season.spec, refits=True)
    try:
        data, revision = screened_data(season.study, season.spec)
        check_spec(data, season.spec)
    except Error:
        raise
    except Exception as error:
        problem = str(error)
        if not isinstance(error, Refusal):
            logger.exception("The refit of %s failed", season.study.slug)
            problem = f"smoltweb met a fault of its own ({type(error).__name__}). The log has the details."
        unanswered.update(answered=latest, problem=problem)
        return
    last = fits_of(season.study, season).exclude(converged=None).first()
    is_new = not last or last.data_digest not in data.digests()
    with transaction.atomic():
        if unanswered.update(answered=latest, problem="") and is_new:
            name = f"{season.name[:170]}, to {season.study.local(latest)}"
            enqueue(store_fit(season.study, season.spec, data, revision, name=name).job)
