import socket
from argparse import ArgumentParser
from typing import Any

from django.db import Error

from apps.jobs.workers.presence import holds_lock_here, known_workers, overview
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal


class Command(SmoltwebCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")
        parser.add_argument("--check", action="store_true", help="Exit 0 if a worker of this host is alive.")

    def needs_database(self, options: dict[str, Any]) -> bool:
        return not options["check"]

    def handle(self, *args: Any, **options: Any) -> None:
        if options["check"] and not _is_alive_here():
            raise Refusal(f"No worker is alive on {socket.gethostname()}.")
        if options["json"]:
            from apps.jobs.serializers import WorkersSerializer  # slow to import

            self.write_json(WorkersSerializer(overview()).data)
        elif not options["check"]:
            self._print(overview())

    def _print(self, found: dict[str, Any]) -> None:
        for queue in found["queues"]:
            line = "Queue {name}: {queued} queued, {running} running, workers alive: {workers}"
            wait = ", oldest wait: {oldest_wait_seconds} s" if queue["queued"] else ""
            self.stdout.write((line + wait).format(**queue))
        for worker in found["workers"]:
            state = (worker.job or "idle") if worker.alive else "not answering"
            self.stdout.write(
                f"{worker}: {state}; version {worker.version}, started {worker.started:%Y-%m-%d %H:%M}, "
                f"last seen {worker.seen:%Y-%m-%d %H:%M:%S} UTC"
            )


def _is_alive_here() -> bool:
    try:
        return holds_lock_here() or any(
            worker.alive and worker.host == socket.gethostname() for worker in known_workers()
        )
    except Error:
        return False
