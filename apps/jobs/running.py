"""Claim a job and run it, in a worker or in the foreground."""

import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from django.db import Error, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from apps.jobs.kinds import KINDS
from apps.jobs.models import Job
from smoltweb.refusal import Refusal

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 0.4

Watcher = Callable[[float, str], None]

# Set when this process has been asked to stop: its job goes back on the queue.
shutting_down = threading.Event()


class Stopped(BaseException):
    """The job was cancelled or taken away, or the worker is stopping. Handlers let it pass."""


class Run:
    """One attempt at a job, as its handler sees it."""

    def __init__(self, job: Job, watcher: Watcher | None = None) -> None:
        self.job = job
        self._watcher = watcher
        self._board = job.noticeboard
        self._progress = (0.0, "")
        self._stop = threading.Event()

    def progress(self, share: float, stage: str) -> None:
        """Report progress. It is cheap, safe inside a transaction, and where a cancelled job stops."""
        if self._stop.is_set() or shutting_down.is_set() or self._board.is_cancelled():
            raise Stopped
        before, self._progress = self._progress, (min(max(share, self._progress[0]), 1.0), stage[:200])
        if self._progress != before:
            self._board.post_progress(*self._progress)
        if self._watcher:
            self._watcher(*self._progress)

    @contextmanager
    def committing(self) -> Iterator[None]:
        """Save results and mark the job as succeeded in one transaction, or do neither."""
        with transaction.atomic():
            yield
            wanted = self._own_row().filter(cancel_requested=False)
            if not wanted.update(status=Job.Status.SUCCEEDED, progress=1, stage="", finished=timezone.now()):
                raise Stopped

    def _own_row(self) -> QuerySet[Job]:
        return Job.objects.filter(pk=self.job.pk, attempt=self.job.attempt, status=Job.Status.RUNNING)

    def _end(self, status: str, error: str = "") -> None:
        self._own_row().update(status=status, error=error, stage="", finished=timezone.now())

    def _give_back(self) -> None:
        wanted = self._own_row().filter(cancel_requested=False)
        if self._board.is_cancelled() or not wanted.update(
            status=Job.Status.QUEUED, progress=0, stage="", sent=None
        ):
            self._end(Job.Status.CANCELLED)

    @contextmanager
    def _heartbeat(self) -> Iterator[None]:
        done = threading.Event()
        # Inside a caller's transaction no other connection can see the row.
        if not connection.in_atomic_block:
            threading.Thread(target=self._beat, args=[done], daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _beat(self, done: threading.Event) -> None:
        while not done.wait(HEARTBEAT_SECONDS):
            share, stage = self._progress
            try:
                wanted = self._own_row().filter(cancel_requested=False)
                if not wanted.update(heartbeat=timezone.now(), progress=share, stage=stage):
                    self._stop.set()
            except Error:
                connection.close()  # reconnect at the next beat
        connection.close()


def run_job(job_id: int, watcher: Watcher | None = None) -> Job | None:
    """Run a queued job to its end. None if it is not queued: messages can come twice."""
    now = timezone.now()
    claimed = Job.objects.filter(pk=job_id, status=Job.Status.QUEUED).update(
        status=Job.Status.RUNNING,
        attempt=F("attempt") + 1,
        worker=f"{socket.gethostname()}:{os.getpid()}",
        started=now,
        heartbeat=now,
    )
    if not claimed:
        return None
    job = Job.objects.get(pk=job_id)
    with job.noticeboard.attended():
        _attempt(Run(job, watcher))
    with suppress(Job.DoesNotExist):  # a second try of a failed upload has replaced it already
        job.refresh_from_db()
    return job


def _attempt(run: Run) -> None:
    job = run.job
    try:
        with run._heartbeat():
            import_string(KINDS[job.kind].handler)(run)
    except Stopped:
        run._give_back()
    except KeyboardInterrupt:
        run._end(Job.Status.CANCELLED)
        raise
    except Refusal as refusal:
        run._end(Job.Status.FAILED, str(refusal))
    except Exception as error:
        logger.exception("%s failed", job)
        run._end(
            Job.Status.FAILED,
            f"smoltweb met a fault of its own ({type(error).__name__}), and saved nothing. "
            f"The log has the details, under job {job.pk}.",
        )
