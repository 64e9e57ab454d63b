"""A real site on loopback, on the embedded default and on a PostgreSQL and a Redis of its own."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import pytest

from benchmarks.measuring import Measured, measure
from tests.faults.servers import PostgreSQL, Redis, free_port
from tests.system.sites import OUR_VARIABLES
from tests.waiting import PATIENCE_SECONDS, wait_for


@dataclass
class Site:
    name: str
    folder: Path
    database_url: str = ""
    redis_url: str = ""
    port: int = 0

    @property
    def variables(self) -> dict[str, str]:
        return {name: "" for name in os.environ if name.startswith(OUR_VARIABLES)} | {
            "DJANGO_SETTINGS_MODULE": "smoltweb.settings",
            "SMOLTWEB_HOME": str(self.folder / "home"),
            "DATABASE_URL": self.database_url,
            "REDIS_URL": self.redis_url,
        }

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text()

    def python(self, *arguments: object) -> Measured:
        return measure([sys.executable, *arguments], **self.variables)

    @contextmanager
    def running(self, *arguments: str) -> Iterator[subprocess.Popen]:
        """A Python program that takes --port, and prints its address when it is ready."""
        self.port = free_port()
        with (self.folder / "log").open("w") as log:
            command = [sys.executable, *arguments, "--port", str(self.port)]
            server = subprocess.Popen(command, env=os.environ | self.variables, stdout=log, stderr=log)
        try:
            wait_for(lambda: f":{self.port}/ " in self.log or server.poll() is not None)
            if server.poll() is not None:
                raise RuntimeError(f"{command} failed:\n{self.log}")
            yield server
        finally:
            server.send_signal(signal.SIGTERM)
            server.wait(PATIENCE_SECONDS)


class Client:
    """One kept-alive connection. It costs little, since it shares the cores with the site."""

    def __init__(self, site: Site, headers: dict[str, str]) -> None:
        self.headers = headers
        self.connection = HTTPConnection("127.0.0.1", site.port, timeout=PATIENCE_SECONDS)

    def ask(self, address: str, body: bytes | None = None, media_type: str = "application/json") -> bytes:
        headers = self.headers if body is None else self.headers | {"Content-Type": media_type}
        try:
            self.connection.request("GET" if body is None else "POST", address, body, headers)
            reply = self.connection.getresponse()
            content = reply.read()
        except OSError:
            self.connection.close()
            raise
        if reply.status not in (200, 202):
            raise RuntimeError(f"{address} answered {reply.status}: {content[:200]!r}")
        return content

    def json(self, address: str, body: object = None) -> Any:
        return json.loads(self.ask(address, None if body is None else json.dumps(body).encode()))


def sites() -> Iterator[Site]:
    with tempfile.TemporaryDirectory() as folder:
        yield Site("SQLite", Path(folder))
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        try:
            database, broker = stack.enter_context(PostgreSQL.running()), stack.enter_context(Redis.running())
        except pytest.skip.Exception as absent:
            print(f"PostgreSQL and Redis are left out: {absent}.")
            return
        yield Site("PostgreSQL", Path(folder), database.url, broker.url)
