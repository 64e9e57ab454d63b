"""The worker and web processes, and how they stop together."""

import logging
import os
import signal
import site
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import smoltweb
from apps.jobs.models import Job
from apps.jobs.running import shutting_down
from apps.jobs.workers.presence import present
from apps.jobs.workers.sweeper import Sweeper, do_chores

STOP_SECONDS = 15
PARENT_VARIABLE = "SMOLTWEB_PARENT_PID"


def child_environment() -> dict[str, str]:
    """For `python -P -m`: a child runs this very code, whatever the current folder holds."""
    # What libraries mean to change is no news for whoever reads the log.
    environment = {"PYTHONWARNINGS": "ignore::FutureWarning", **os.environ}
    root = str(Path(smoltweb.__file__).parent.parent)
    if root not in site.getsitepackages():
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    return environment


def run_worker(queue: str) -> None:
    """Be the Celery worker of one queue, until told to stop."""
    from celery.signals import worker_shutting_down

    from apps.jobs.tasks import taker_of
    from smoltweb.celery import app

    logging.captureWarnings(True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # until Celery has set its own
    worker_shutting_down.connect(lambda **_: shutting_down.set(), weak=False)
    sweeper = Sweeper(Job.objects.of_queue(queue))
    threading.Thread(target=sweeper.run, args=[shutting_down], daemon=True).start()
    threading.Thread(target=do_chores, args=[queue, shutting_down], daemon=True).start()
    if parent := os.environ.get(PARENT_VARIABLE):
        threading.Thread(target=_stop_when_orphaned, args=[int(parent)], daemon=True).start()
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    # One job at a time, in this process: a fit starts a process of its own, and uses every core.
    options = ["--pool=solo", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    lookout = threading.Thread(target=taker_of(queue).keep_looking)
    with present(queue):
        lookout.start()
        try:
            app.worker_main(
                ["--quiet", "worker", f"--queues={queue}", f"--hostname={queue}.{os.getpid()}@%h", *options]
            )
        finally:
            shutting_down.set()
            lookout.join()


def _stop_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os.kill(os.getpid(), signal.SIGTERM)


@contextmanager
def workers(queues: Iterable[str]) -> Iterator[None]:
    """Keep a worker process running for each queue. SIGTERM ends the block as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    stop = threading.Event()
    keepers = [threading.Thread(target=_keep_worker, args=[queue, stop]) for queue in queues]
    try:
        for keeper in keepers:
            keeper.start()
        yield
    except KeyboardInterrupt:
        pass
    finally:
        stop.set()
        print("Stopping the workers.", file=sys.stderr)  # Celery takes a few seconds
        for keeper in keepers:
            keeper.join()


def _keep_worker(queue: str, stop: threading.Event) -> None:
    while not stop.is_set():
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "smoltweb", "worker", "--queue", queue],
            env={**child_environment(), PARENT_VARIABLE: str(os.getpid())},
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            process_group=0,  # Ctrl-C reaches only this process, which then stops the workers
        )
        if queue == "fits" and hasattr(os, "setpriority"):  # pages come before fits
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + 10)
        while process.poll() is None and not stop.wait(0.5):
            pass
        process.terminate()
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        stop.wait(2)
