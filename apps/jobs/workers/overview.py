"""The workers and their queues, for the page, the API and the command."""

from typing import Any

from apps.jobs.clock import database_now
from apps.jobs.kinds import QUEUES
from apps.jobs.models import Job, Worker
from apps.jobs.workers.presence import known_workers


def overview() -> dict[str, Any]:
    workers = known_workers()
    running = {job.worker: job for job in Job.objects.filter(status=Job.Status.RUNNING, parent=None)}
    for worker in workers:
        worker.job = running.get(f"{worker.host}:{worker.pid}")
    return {"workers": workers, "queues": [_queue(name, workers) for name in QUEUES]}


def _queue(name: str, workers: list[Worker]) -> dict[str, Any]:
    jobs = Job.objects.of_queue(name).filter(parent=None)
    queued = jobs.filter(status=Job.Status.QUEUED)
    oldest = queued.order_by("created").first()
    return {
        "name": name,
        "workers": sum(worker.alive and worker.queue == name for worker in workers),
        "queued": queued.count(),
        "running": jobs.filter(status=Job.Status.RUNNING).count(),
        "oldest_wait_seconds": oldest and max(0, int((database_now() - oldest.created).total_seconds())),
    }
