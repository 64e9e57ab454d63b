"""A site whose web process, workers and commands a test starts, freezes and kills one by one."""

import io
import itertools
import os
import signal
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, suppress
from datetime import datetime, timedelta
from functools import cache

import psutil
import psycopg

from tests.faults.servers import free_port
from tests.ingest.samples import VUE_HEADER
from tests.system.sites import COMMAND, SAMPLER, Site
from tests.system.studies import MADE_UP
from tests.waiting import PATIENCE_SECONDS, wait_for

LARGE = 400_000  # rows: enough that a test can catch them being saved
FIT = {"method": "ml"}
_numbers = itertools.count()


@cache
def download(rows, receiver=900):
    start = datetime(2021, 1, 1)
    times = (start + timedelta(seconds=row) for row in range(rows))
    return VUE_HEADER + "".join(f"{time},VR2W-{receiver},A69-1303-5000\n" for time in times)


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Rig(Site):
    def __init__(self, folder, backends):
        # The servers take any password, which the log must not show.
        self.password = "secret-of-the-servers"
        variables = {
            name: url.replace("smoltweb@", f"smoltweb:{self.password}@").replace(
                "redis://", f"redis://default:{self.password}@"
            )
            for name, url in backends.variables.items()
        }
        super().__init__(folder, **variables)
        self.backends, self.home, self.started, self.port = backends, folder / "data folder", [], free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        (folder / "log").touch()

    def spawn(self, *args, command=(COMMAND,), **variables):
        with (self.folder / "log").open("a") as log:
            process = psutil.Popen(
                [*command, *args],
                cwd=self.folder,
                env=self._environment | variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # as a service is
            )
        self.started.append(process)
        return process

    def start_web(self):
        ready = self.log.count(self.address)
        self.server = self.spawn("serve", "--no-workers", "--port", str(self.port))
        wait_for(lambda: self.log.count(self.address) > ready or not self.is_serving)
        assert self.is_serving, self.log

    def worker(self, queue):
        return self.spawn("worker", "--queue", queue)

    def worker_elsewhere(self, queue, hours_ahead=0):
        """With a name, a clock and a data folder of its own. Only the stored files are shared."""
        home = self.folder / f"machine {next(_numbers)}"
        home.mkdir()
        (home / "files").symlink_to(self.home / "files")
        script = (
            "import datetime, socket; from django.utils import timezone; from smoltweb.cli import main;"
            f"now = timezone.now; timezone.now = lambda: now() + datetime.timedelta(hours={hours_ahead});"
            f"socket.gethostname = lambda: {home.name.replace(' ', '-')!r}; main()"
        )
        command = (sys.executable, "-c", script)
        return self.spawn("worker", "--queue", queue, command=command, SMOLTWEB_HOME=str(home))

    def wait_until_listed(self, *workers):
        def alive():
            return {each["pid"] for each in self.get("workers/")["workers"] if each["alive"]}

        wait_for(lambda: alive() >= {worker.pid for worker in workers})

    def kill(self, *processes):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        for process in processes:
            process.wait(PATIENCE_SECONDS)

    def kill_workers(self):
        workers = [each for each in self.started if each is not self.server and each.poll() is None]
        self.kill(*workers, *(child for worker in workers for child in worker.children(recursive=True)))

    def stop(self):
        self.kill_workers()
        super().stop()

    def new_study(self, with_fish=False):
        """Its path. Only with fish does it need a worker."""
        slug = f"study-{next(_numbers)}"
        self.upload_study(slug, MADE_UP if with_fish else {}, "UTC")
        return f"studies/{slug}/"

    def upload(self, study, name, content):
        return self.queue(f"{study}uploads/", files={"file": (name, content)})

    def fit(self, study, spec=FIT):
        return self.queue(f"{study}fits/", json={"spec": spec})

    def freeze_in_mid_save(self, process):
        def is_saving():
            with suppress(OSError):
                posted = [path.read_text() for path in self.folder.glob("*/running/*/progress")]
                return any(
                    text.startswith(("[0.5", "[0.6", "[0.7")) and '"Saving det' in text for text in posted
                )

        wait_for(is_saving)
        process.suspend()

    def frozen_sampler(self, parent):
        """So that its fit cannot end until it is resumed."""
        (sampler,) = wait_for(lambda: [each for each in parent.children() if SAMPLER in each.cmdline()])
        os.kill(sampler.pid, signal.SIGSTOP)
        return sampler

    def sql(self, query):
        database = self.backends.database
        opened = (
            psycopg.connect(database.url) if database else sqlite3.connect(self.home / "smoltweb.sqlite3")
        )
        with closing(opened) as connection:
            return connection.execute(query).fetchall()

    def jobs(self, study, table):
        """The status and the count of attempts of each of its uploads or fits."""
        return self.sql(
            f"SELECT job.status, job.attempt FROM {table} record JOIN jobs_job job ON job.id = record.job_id "
            f"WHERE record.study_id = {self._key(study)} ORDER BY record.id"
        )

    def uploads(self, study):
        return self.jobs(study, "ingest_upload")

    def fits(self, study):
        return self.jobs(study, "survival_fit")

    def detections(self, study):
        uploads = f"SELECT id FROM ingest_upload WHERE study_id = {self._key(study)}"
        return self.sql(f"SELECT count(*) FROM ingest_detection WHERE upload_id IN ({uploads})")[0][0]

    def _key(self, study):
        return f"(SELECT id FROM studies_study WHERE slug = '{study.split('/')[1]}')"
