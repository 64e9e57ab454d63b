"""See a job through with no worker, as a command does, and show its progress."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from apps.jobs.models import Job
from apps.jobs.queueing import cancel
from apps.jobs.running import Watcher, patiently, run_job
from apps.jobs.workers.sweeper import SWEEP_SECONDS, Sweeper

POLL_SECONDS = 0.2
BAR_WIDTH = 24
CLEAR_LINE = "\r\x1b[K"


def finish(job: Job, watcher: Watcher) -> None:
    """Run the job here, after those ahead of it. If a worker has one, wait; if that dies, take it over."""
    try:
        _take_turns(job, watcher)
    except KeyboardInterrupt:
        if not job.parent_id and Job.objects.filter(pk=job.pk, status=Job.Status.QUEUED, sent=None).exists():
            cancel(job)  # or a worker would later take it up
        raise


def _take_turns(job: Job, watcher: Watcher) -> None:
    ahead = Job.objects.filter(lane=job.lane, pk__lt=job.pk) if job.lane else Job.objects.none()
    jobs = ahead | Job.objects.filter(pk=job.pk)
    sweeper, next_sweep = Sweeper(jobs), 0.0
    while job.is_active:
        first = patiently(jobs.active().order_by("pk").first) or job
        ran = None
        if first.status == Job.Status.QUEUED:
            ran = patiently(partial(run_job, first.pk, watcher, borrowed=first != job))
        if not ran or ran.is_active:
            watcher(0, "Waiting its turn")
            if time.monotonic() >= next_sweep:
                patiently(sweeper.sweep)
                next_sweep = time.monotonic() + SWEEP_SECONDS
            time.sleep(POLL_SECONDS)
        patiently(job.refresh_from_db)


@contextmanager
def progress_bar() -> Iterator[Watcher]:
    """A bar on standard error, if that is a terminal; nothing in a pipe or a log."""
    on_terminal = sys.stderr.isatty()

    def draw(share: float, stage: str) -> None:
        if on_terminal:
            bar = ("#" * round(share * BAR_WIDTH)).ljust(BAR_WIDTH, "-")
            print(f"{CLEAR_LINE}[{bar}] {share:4.0%} {stage[:45]}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if on_terminal:
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
