import threading
from argparse import ArgumentParser
from typing import Any

from apps.jobs.kinds import QUEUES
from apps.jobs.workers.processes import run_worker, workers
from smoltweb.commands import SmoltwebCommand


class Command(SmoltwebCommand):
    help = "It goes with `serve --no-workers`."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--queue", choices=QUEUES, help="Take only this queue. Default: both.")

    def handle(self, *args: Any, queue: str | None, **options: Any) -> None:
        if queue:
            run_worker(queue)
        else:
            with workers(QUEUES):
                threading.Event().wait()
