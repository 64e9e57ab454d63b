"""See a job through with no worker."""

import time
from functools import partial

from apps.jobs.models import Job
from apps.jobs.queueing import cancel
from apps.jobs.running import Watcher, patiently, run_job
from apps.jobs.workers.sweeper import SWEEP_SECONDS, Sweeper

POLL_SECONDS = 0.2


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
