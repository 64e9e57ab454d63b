"""Claim a job and run it, in a worker or in the foreground."""

import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from typing import TypeVar

from django.db import Error, connection, transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from apps.jobs import attempts
from apps.jobs.kinds import KINDS
from apps.jobs.models import Job, database_now
from smoltweb.common.errors import Refusal
from smoltweb.logs import naming
from smoltweb.storage.faults import is_disk_full
from smoltweb.web.outages import is_outage

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 0.4
RECONNECT_SECONDS = 1.0

Watcher = Callable[[float, str], None]
T = TypeVar("T")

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
        is_marked = False
        try:
            with self._transaction():
                yield
                wanted = attempts.own_row(self.job).filter(cancel_requested=False)
                if not wanted.update(
                    status=Job.Status.SUCCEEDED, progress=1, stage="", finished=timezone.now()
                ):
                    raise Stopped
                is_marked = True
        except Error as error:
            # The commit may have been made and its answer lost: the handler must then keep its files.
            if not (is_marked and is_outage(error) and self._has_succeeded()):
                raise

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Save something short of the result, such as why it failed, unless the job has been taken away."""
        with self._transaction():
            yield
            if not attempts.own_row(self.job).update(heartbeat=database_now()):
                raise Stopped

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """It waits for the database, so that an outage does not waste a finished fit."""

        def begin() -> ExitStack:
            with ExitStack() as stack:
                stack.enter_context(transaction.atomic())
                attempts.label_transaction(self.job)
                return stack.pop_all()

        with patiently(begin):
            yield

    def _has_succeeded(self) -> bool:
        # Locking the row waits for a commit that is still under way.
        row = Job.objects.select_for_update().filter(pk=self.job.pk).values_list("attempt", "status")
        found = patiently(transaction.atomic(row.first), until=threading.Event())
        return found == (self.job.attempt, Job.Status.SUCCEEDED)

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
                wanted = attempts.own_row(self.job).filter(cancel_requested=False)
                if not wanted.update(heartbeat=database_now(), progress=share, stage=stage):
                    self._stop.set()
            except Error:
                connection.close()  # reconnect at the next beat
        connection.close()


def patiently(work: Callable[[], T], until: threading.Event = shutting_down) -> T:
    """Do it as soon as the database is back."""
    has_said = False
    while True:
        try:
            return work()
        except Error as error:
            if not is_outage(error) or connection.in_atomic_block:
                raise
            if not has_said:
                logger.warning("Waiting for the database: %s", error)
                has_said = True
            connection.close()
            if until.wait(RECONNECT_SECONDS):
                raise


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def run_job(job_id: int, watcher: Watcher | None = None, borrowed: bool = False) -> Job | None:
    """Run a queued job, out of turn if need be. None if it is not queued.

    A `borrowed` job is somebody else's, so Ctrl-C does not cancel it.
    """
    job = Job.objects.filter(pk=job_id).first()
    if not (job and claim(job)):
        return None
    run_claimed(job, watcher, borrowed)
    return job


def claim(job: Job) -> bool:
    """Of all who try with the same reading of a job, one succeeds."""
    now = database_now()
    changes = {
        "status": Job.Status.RUNNING,
        "attempt": job.attempt + 1,
        "worker": process_name(),
        "started": now,
        "heartbeat": now,
    }
    if not Job.objects.filter(pk=job.pk, attempt=job.attempt, status=Job.Status.QUEUED).update(**changes):
        return False
    vars(job).update(changes)
    return True


def run_claimed(job: Job, watcher: Watcher | None = None, borrowed: bool = False) -> None:
    run = Run(job, watcher)
    with naming(job):
        with job.noticeboard.attended(), run._heartbeat():
            try:
                _record(_attempt(run, for_ever=borrowed), for_ever=borrowed)
            except KeyboardInterrupt:
                if borrowed:
                    attempts.give_back(job)
                else:
                    attempts.end(job, Job.Status.CANCELLED)
                raise
        with suppress(Job.DoesNotExist):  # a second try of a failed upload has replaced it already
            patiently(job.refresh_from_db)


def _attempt(run: Run, for_ever: bool) -> Callable[[], None]:
    """Call the handler, and give what will record how it ended."""
    job = run.job
    try:
        import_string(KINDS[job.kind].handler)(run)
    except Stopped:
        return partial(attempts.give_back, job)
    except Refusal as refusal:
        return partial(attempts.end, job, Job.Status.FAILED, str(refusal))
    except Exception as error:
        if happened := attempts.passing_fault(error):
            logger.warning("%s: %s", happened, error)
            if for_ever and not _outlasts_store(run, error):
                return partial(attempts.give_back, job)
            return partial(attempts.try_again, job, happened, "Start it again once that is put right.")
        return partial(attempts.end, job, Job.Status.FAILED, attempts.lasting_fault(error, job))
    return lambda: None


def _outlasts_store(run: Run, error: Exception) -> bool:
    """Or a short outage would use up the tries of every queued job. False if this one was stopped."""
    try:
        while attempts.is_store_down(error) and not attempts.store_answers():
            run.progress(0, "Waiting for the file store")
            shutting_down.wait(RECONNECT_SECONDS)
    except Stopped:
        return False
    return True


def _record(ending: Callable[[], None], for_ever: bool) -> None:
    """A worker waits until the disk has room for it. A command soon gives up, and says why."""
    for tries in count(1):
        try:
            return patiently(ending)
        except Error as error:
            gives_up = tries >= 3 and not for_ever
            if not is_disk_full(error) or gives_up or shutting_down.wait(RECONNECT_SECONDS):
                raise
