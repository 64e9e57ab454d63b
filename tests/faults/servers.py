"""A PostgreSQL and a Redis server of a test's own, on loopback, which it may stop and start."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
import redis

from tests.waiting import PATIENCE_SECONDS, wait_for

# PostgreSQL refuses to run as root.
AS_ORDINARY_USER = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def program(name):
    """Debian keeps PostgreSQL's server programs off PATH."""
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    return str(found or pytest.skip(f"no {name} on PATH"))


class Server:
    stop_signal = signal.SIGTERM

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                self.command(), cwd=self.folder, stdout=log, stderr=log, **AS_ORDINARY_USER
            )
        wait_for(lambda: self.process.poll() is not None or self.answers())
        assert self.process.poll() is None, (self.folder / "log").read_text()

    def stop(self):
        """Without warning its clients, and without saving."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.stop_signal)
            self.process.wait(PATIENCE_SECONDS)

    @classmethod
    @contextmanager
    def running(cls, within=None):
        with tempfile.TemporaryDirectory(prefix="smoltweb-server-", dir=within) as folder:
            if AS_ORDINARY_USER:
                shutil.chown(folder, AS_ORDINARY_USER["user"])
            server = cls(Path(folder))
            try:
                server.start()
                yield server
            finally:
                server.stop()


class PostgreSQL(Server):
    stop_signal = signal.SIGQUIT

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"postgres://smoltweb@127.0.0.1:{self.port}/postgres"
        options = ["--username=smoltweb", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
        subprocess.run(
            [program("initdb"), *options, "data"],
            cwd=folder,
            check=True,
            capture_output=True,
            **AS_ORDINARY_USER,
        )

    def command(self):
        return [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]

    def answers(self):
        try:
            psycopg.connect(self.url, connect_timeout=10).close()
        except psycopg.OperationalError:
            return False
        return True


class Redis(Server):
    stop_signal = signal.SIGKILL

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return [program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]

    def answers(self):
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.RedisError:
            return False
