"""A worker takes jobs from the database, oldest first. A message only tells it to look now."""

import logging
import threading
import time

from django.db import Error, connection

from apps.jobs.models import Job
from apps.jobs.running import claim, run_claimed, shutting_down
from smoltweb.logs import naming

logger = logging.getLogger(__name__)

LOOK_SECONDS = 2
FOREGROUND_GRACE_SECONDS = 3  # a command claims the job that it has just made


class Taker:
    def __init__(self, queue: str) -> None:
        self._jobs = Job.objects.of_queue(queue)
        self._busy = threading.Lock()
        self._first_seen: dict[int, float] = {}

    def keep_looking(self) -> None:
        """For jobs whose message was lost or never sent."""
        while not shutting_down.is_set():
            self.take_all()
            shutting_down.wait(LOOK_SECONDS)

    def take_all(self) -> None:
        if not self._busy.acquire(blocking=False):
            return
        try:
            while not shutting_down.is_set() and (job := self._claim_next()):
                _run_and_log(job)
        except Error as error:
            logger.warning("No job can be taken: %s", error)
            connection.close()
        except Exception:
            logger.exception("No job can be taken")
        finally:
            self._busy.release()

    def _claim_next(self) -> Job | None:
        now, ready = time.monotonic(), list(self._jobs.whose_turn_it_is())
        self._first_seen = {job.pk: self._first_seen.get(job.pk, now) for job in ready}
        for job in ready:
            is_ours = job.sent or job.attempt or now - self._first_seen[job.pk] >= FOREGROUND_GRACE_SECONDS
            if is_ours and claim(job):
                return job
        return None


def _run_and_log(job: Job) -> None:
    began, attempt = time.monotonic(), job.attempt
    with naming(job):
        logger.info("%s: started, attempt %d, by %s", job, job.attempt, job.worker)
        run_claimed(job, borrowed=True)
        outcome = job.status if job.attempt == attempt else "given to another worker"
        logger.info("%s: %s after %.1f s", job, outcome, time.monotonic() - began)
