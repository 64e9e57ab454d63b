"""Recover jobs whose worker died or whose message was lost. Neither transport can be relied on for that."""

import logging
import threading
from datetime import timedelta

from django.db import Error, connection
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from apps.jobs.kinds import CHORES, KINDS
from apps.jobs.models import Job
from apps.jobs.queueing import send

logger = logging.getLogger(__name__)

SWEEP_SECONDS = 5
SILENCE = timedelta(seconds=30)
RESEND_AFTER = timedelta(seconds=30)
FOREGROUND_GRACE = timedelta(seconds=3)  # a command claims the job that it has just made
MAX_DEATHS = 3


class Sweeper:
    def __init__(self, queue: str) -> None:
        self.jobs = Job.objects.filter(kind__in=[name for name, kind in KINDS.items() if kind.queue == queue])
        self.suspects: set[int] = set()
        self.chores = [import_string(chore.handler) for chore in CHORES if chore.queue == queue]

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self.sweep()
                for chore in self.chores:
                    chore()
            except Error as error:
                logger.warning("The database is not answering: %s", error)
                connection.close()
            except Exception:  # nothing else would recover jobs if this thread ended
                logger.exception("The sweep failed")
            stop.wait(SWEEP_SECONDS)

    def sweep(self) -> None:
        now = timezone.now()
        silent = abandoned(self.jobs)
        # A live worker is silent too after the laptop slept, so it has one more sweep in which to answer.
        for job in silent:
            if job.pk in self.suspects:
                recover(job)
        self.suspects = {job.pk for job in silent}

        waiting = self.jobs.filter(status=Job.Status.QUEUED, created__lt=now - FOREGROUND_GRACE)
        for job in waiting.filter(Q(sent=None) | Q(sent__lt=now - RESEND_AFTER)).order_by("pk"):
            send(job)


def abandoned(jobs: QuerySet[Job]) -> list[Job]:
    """Running jobs with no sign of life. A heartbeat alone can be held up by another's long write."""
    silent = jobs.filter(status=Job.Status.RUNNING, heartbeat__lt=timezone.now() - SILENCE)
    return [job for job in silent if not job.noticeboard.is_attended()]


def recover(job: Job) -> None:
    """Queue an abandoned job again, or end it."""
    row = Job.objects.filter(pk=job.pk, status=Job.Status.RUNNING, heartbeat=job.heartbeat)
    deaths = job.deaths + 1
    if job.cancel_requested:
        row.update(status=Job.Status.CANCELLED, stage="", finished=timezone.now())
    elif deaths >= MAX_DEATHS:
        error = (
            f"The worker stopped {deaths} times while running this, so it will not be tried again. "
            "The machine may have run out of memory."
        )
        row.update(status=Job.Status.FAILED, deaths=deaths, error=error, finished=timezone.now())
    elif row.update(status=Job.Status.QUEUED, deaths=deaths, progress=0, stage="", sent=None):
        logger.info("%s lost its worker, and is queued again", job)
    job.noticeboard.remove()
