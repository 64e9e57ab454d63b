"""Recover jobs whose worker died, and do the chores. Neither transport can be relied on for that."""

import logging
import socket
import threading
from datetime import timedelta

from django.db import Error, connection
from django.db.models import QuerySet
from django.utils.module_loading import import_string

from apps.jobs import attempts
from apps.jobs.kinds import CHORES
from apps.jobs.models import Job, database_now

logger = logging.getLogger(__name__)

SWEEP_SECONDS = 3
SILENCE = timedelta(seconds=30)


class Sweeper:
    def __init__(self, jobs: QuerySet[Job]) -> None:
        self.jobs = jobs
        self._suspects: set[tuple[int, object]] = set()

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self.sweep()
            except Error as error:
                logger.warning("The database is not answering: %s", error)
                connection.close()
            except Exception:  # nothing else would recover jobs if this thread ended
                logger.exception("The sweep failed")
            stop.wait(SWEEP_SECONDS)

    def sweep(self) -> None:
        # A live worker is silent too after a sleep or an outage, so it has one more sweep in which to answer.
        suspects, self._suspects = self._suspects, set()
        now = database_now()
        for job in self.jobs.filter(status=Job.Status.RUNNING):
            is_attended = job.noticeboard.is_attended()
            # A lock that was taken on another machine may not show on this one.
            if is_attended is False and job.worker.rpartition(":")[0] == socket.gethostname():
                recover(job)
            elif not is_attended and job.heartbeat and job.heartbeat < now - SILENCE:
                if (job.pk, job.heartbeat) in suspects:
                    recover(job)
                self._suspects.add((job.pk, job.heartbeat))


def recover(job: Job) -> None:
    """Queue an abandoned job again, or end it."""
    logger.info("%s lost its worker, %s", job, job.worker)
    attempts.abort_transaction(job)
    if job.parent and not job.parent.is_active:
        attempts.end(job, Job.Status.CANCELLED)
    else:
        attempts.try_again(job, "The worker stopped", "The machine may have run out of memory.")
    job.noticeboard.remove()


def do_chores(queue: str, stop: threading.Event) -> None:
    """In a thread of their own, so that a slow one holds up no recovery."""
    chores = [import_string(chore.handler) for chore in CHORES if chore.queue == queue]
    while chores and not stop.is_set():
        for chore in chores:
            try:
                chore()
            except Error as error:
                logger.warning("A chore is put off: %s", error)
                connection.close()
            except Exception:
                logger.exception("A chore failed")
        stop.wait(SWEEP_SECONDS)
