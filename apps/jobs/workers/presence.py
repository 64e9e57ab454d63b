"""Which workers there are, and what they have to do.

Each has a row, and a locked file for when SQLite is too busy to take the row.
"""

import json
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.db import Error, connection
from django.utils import timezone

from apps.jobs.kinds import KINDS, QUEUES
from apps.jobs.life_lock import LifeLock
from apps.jobs.models import Job, Worker, database_now
from apps.jobs.workers.sweeper import SILENCE

REPORT_SECONDS = 5
REMEMBERED = timedelta(days=1)


@contextmanager
def present(queue: str) -> Iterator[None]:
    facts = {
        "key": uuid4().hex,
        "host": socket.gethostname(),
        "pid": os.getpid(),
        "queue": queue,
        "version": version("smoltweb"),
        "started": timezone.now().isoformat(),
    }
    leaving = threading.Event()
    reporter = threading.Thread(target=_report, args=[facts, leaving], daemon=True)
    with LifeLock(_path(str(facts["key"]))).held(json.dumps(facts)):
        reporter.start()
        try:
            yield
        finally:
            leaving.set()
            reporter.join(REPORT_SECONDS)


def _report(facts: dict[str, Any], leaving: threading.Event) -> None:
    row = Worker.objects.filter(key=facts["key"])
    while not leaving.is_set():
        try:
            now = database_now()
            if not row.update(seen=now):
                Worker.objects.create(**facts, seen=now)
                # Those whose process id this one has taken, and those long gone.
                Worker.objects.filter(host=facts["host"], pid=facts["pid"]).exclude(key=facts["key"]).delete()
                Worker.objects.filter(seen__lt=now - REMEMBERED).delete()
                _forget_dead()
        except Error:
            connection.close()
        leaving.wait(REPORT_SECONDS)
    with suppress(Error):
        row.delete()
    connection.close()


def _forget_dead() -> None:
    """Those of this host that were killed, now that another has started."""
    for worker, is_held in _on_this_host():
        if not is_held:
            Worker.objects.filter(key=worker.key).delete()
            with suppress(OSError):
                _path(worker.key).unlink()


def known_workers() -> list[Worker]:
    """Each with `alive` set. One that stopped in good order is not listed."""
    now, workers = database_now(), {worker.key: worker for worker in Worker.objects.all()}
    for worker in workers.values():
        worker.alive = worker.seen >= now - SILENCE
    for worker, is_held in _on_this_host():
        if is_held and connection.vendor == "sqlite":
            worker.alive, worker.seen = True, now
            workers[worker.key] = worker
        elif not is_held and worker.key in workers:
            workers[worker.key].alive = False
    return sorted(workers.values(), key=lambda each: (not each.alive, each.queue, each.host, each.pid))


def lacks_worker(job: Job) -> bool:
    if job.status != Job.Status.QUEUED or job.parent_id or job.kind not in KINDS:
        return False
    return not any(worker.alive and worker.queue == KINDS[job.kind].queue for worker in known_workers())


def holds_lock_here() -> bool:
    return any(is_held for _, is_held in _on_this_host())


def _path(key: str) -> Path:
    return settings.SMOLTWEB_HOME / "workers" / f"{key}.lock"


def _on_this_host() -> Iterator[tuple[Worker, bool]]:
    for path in (settings.SMOLTWEB_HOME / "workers").glob("*.lock"):
        try:
            facts = json.loads(path.read_text())
        except (OSError, ValueError):
            continue
        if facts["host"] == socket.gethostname():
            facts["started"] = datetime.fromisoformat(facts["started"])
            yield Worker(**facts), bool(LifeLock(path).is_held())


def overview() -> dict[str, Any]:
    """The workers and their queues, for the page, the API and the command."""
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
