"""smoltweb as its user meets it: a command, real processes and HTTP."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

import requests

from tests.waiting import PATIENCE_SECONDS, wait_for

COMMAND = Path(sys.executable).parent / "smoltweb"
USER, PASSWORD = "biologist", "a long way downstream"
LONG_FIT = {"draws": 50000, "chains": 16}
OUR_VARIABLES = ("SMOLTWEB_", "DJANGO_", "DATABASE_URL", "REDIS_URL")
DATABASE = "smoltweb.sqlite3"
SAMPLER = "apps.survival.engine"


def processes():
    """Every living process: its parent and its command line, by id."""
    listing = subprocess.check_output(["ps", "-Awwo", "pid=,ppid=,stat=,args="], text=True)
    rows = [line.split(None, 3) for line in listing.splitlines()]
    return {int(pid): (int(parent), " ".join(args)) for pid, parent, state, *args in rows if "Z" not in state}


class Site:
    """An installation with a data folder of its own, used from another folder and under another zone."""

    def __init__(self, folder, **variables):
        self.folder, self.server = folder, None
        self._environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith(OUR_VARIABLES)},
            "SMOLTWEB_HOME": str(folder / "data folder"),
            "TMPDIR": str(folder),  # a process that a test kills cannot tidy up
            "TZ": "America/St_Johns",
            "DJANGO_SUPERUSER_PASSWORD": PASSWORD,
            **variables,
        }

    @classmethod
    def ready(cls, *args, **variables):
        """With its tables, USER and a token. On SQLite these are copied, since migrating takes seconds."""
        site = cls(*args, **variables)
        if "DATABASE_URL" in site._environment:
            site.add_user()
        else:
            database, site.token = _first_database()
            (home := Path(site._environment["SMOLTWEB_HOME"])).mkdir(mode=0o700, exist_ok=True)
            (home / DATABASE).write_bytes(database)
        return site

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def run(self, *args):
        """The standard output of a command, which must succeed."""
        done = subprocess.run(
            [COMMAND, *args],
            cwd=self.folder,
            env=self._environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def json(self, *args):
        return json.loads(self.run(*args, "--json"))

    def add_user(self):
        self.run("createsuperuser", "--noinput", "--username", USER, "--email", "user@example.org")

    def start(self, command="serve"):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.address = f"http://127.0.0.1:{port}"
        with (self.folder / "out").open("w") as out, (self.folder / "log").open("w") as log:
            self.server = subprocess.Popen(
                # The log then lists what the web process imports. Its children do not inherit the option.
                [sys.executable, "-X", "importtime", COMMAND, command, "--port", str(port)],
                cwd=self.folder,
                env=self._environment,
                stdout=out,
                stderr=log,
                start_new_session=True,
                # As in a terminal, even if the tests run in the background.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        wait_for(lambda: self.address in self.printed or not self.is_serving)
        assert self.is_serving, self.log

    @property
    def is_serving(self):
        return self.server is not None and self.server.poll() is None

    @property
    def printed(self):
        return (self.folder / "out").read_text()

    @property
    def log(self):
        return "\n".join(line for line in self._log_lines() if not line.startswith("import time:"))

    @property
    def imported_by_web(self):
        lines = [line for line in self._log_lines() if line.startswith("import time:")]
        return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}

    def _log_lines(self):
        return (self.folder / "log").read_text().splitlines()

    def descendants(self, naming=""):
        """The ids of the processes under the server whose command lines hold this text."""
        living, family = processes(), [self.server.pid]
        for member in family:
            family += [pid for pid, (parent, _) in living.items() if parent == member]
        return [pid for pid in family[1:] if naming in living[pid][1]]

    def stop(self):
        if not self.is_serving:
            return
        self.server.terminate()
        try:
            self.server.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            for pid in [*self.descendants(), self.server.pid]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            raise

    @cached_property
    def token(self):
        return self.run("token", USER).strip()

    def api(self, method, path, expect=200, **options):
        with direct_session() as session:
            reply = session.request(
                method,
                f"{self.address}/api/v1/{path}",
                headers={"Authorization": f"Token {self.token}"},
                timeout=PATIENCE_SECONDS,
                **options,
            )
        assert reply.status_code == expect, (reply.text, self.log)
        return reply

    def get(self, path):
        return self.api("GET", path).json()

    def queue(self, path, **options):
        """Post an upload or a fit, and give the path of what was made."""
        return f"{path}{self.api('POST', path, 202, **options).json()['id']}/"

    def ended(self, path):
        def if_ended():
            record = self.get(path)
            return record["status"] not in ("queued", "running") and record

        return wait_for(if_ended)

    def succeeded(self, path):
        record = self.ended(path)
        assert record["status"] == "succeeded", (record["error"], self.log)
        return record

    def upload_study(self, slug, files, timezone):
        """`files` are bytes or text, by name."""
        self.api("POST", "studies/", 201, json={"slug": slug, "name": slug, "timezone": timezone})
        paths = [self.queue(f"studies/{slug}/uploads/", files={"file": file}) for file in files.items()]
        return [self.succeeded(path) for path in paths]


@cache
def _first_database():
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder))
        site.add_user()
        token = site.token
        return (site.folder / "data folder" / DATABASE).read_bytes(), token


def direct_session():
    session = requests.Session()
    session.trust_env = False  # no proxy for loopback
    return session
