"""smoltweb as a server has it: in a venv of its own, which the user who runs it cannot change."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.faults.servers import AS_ORDINARY_USER
from tests.system.sites import PASSWORD, Site
from tests.waiting import PATIENCE_SECONDS

DOWNLOAD_SECONDS = 1800


def pip(*args, cwd):
    done = subprocess.run(
        [sys.executable, "-I", "-m", "pip", *args],
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=DOWNLOAD_SECONDS,
        umask=0o022,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def build_wheel(source, folder):
    pip("wheel", "--no-deps", "--wheel-dir", folder, source, cwd=folder)
    [wheel] = folder.glob("*.whl")
    return wheel


def _python_for_an_ordinary_user():
    """Root's own Python may be in a folder that nobody else can enter."""
    check = "import sys, venv; sys.exit(sys.version_info < (3, 11))"
    for python in (Path(sys.executable).resolve(), shutil.which("python3", path=os.defpath)):
        with suppress(OSError, subprocess.CalledProcessError):
            subprocess.run([str(python), "-I", "-c", check], cwd="/", check=True, **AS_ORDINARY_USER)
            return python
    return pytest.skip("no Python 3.11 or later that an ordinary user can run")


class Installation:
    def __init__(self, folder):
        self.folder, self.venv, self.source = folder, folder / "venv", None
        python = _python_for_an_ordinary_user()
        subprocess.run([python, "-m", "venv", "--without-pip", self.venv], check=True, umask=0o022)

    def install(self, source):
        """With the Dockerfile's options, in place of whatever smoltweb was there."""
        if source == self.source:
            return
        into = ("--python", self.venv / "bin/python")
        subprocess.run(["chmod", "-R", "u+w", self.venv], check=True)
        pip(*into, "uninstall", "--yes", "smoltweb", cwd=self.folder)
        assert not (self.venv / "bin/smoltweb").exists()
        pinned = ("--only-binary", ":all:", "--constraint", ROOT / "requirements.txt")
        pip(*into, "install", *pinned, source, cwd=self.folder)
        subprocess.run(["chmod", "-R", "a-w", self.venv], check=True)
        self.source = source


class InstalledSite(Site):
    """Its user has no home folder, and nothing but the venv on PATH: no compiler, and no checkout."""

    def __init__(self, installation, name):
        super().__init__(installation.folder / name)
        self.folder.mkdir()
        if AS_ORDINARY_USER:
            shutil.chown(self.folder, AS_ORDINARY_USER["user"])
        self.home, self.programs = self.folder / "the crew's data, #1", installation.venv / "bin"
        self.variables = {
            "PATH": str(self.programs),
            "HOME": str(installation.venv / "no home"),
            "TMPDIR": str(self.folder),
            "SMOLTWEB_HOME": str(self.home),
            "DJANGO_SUPERUSER_PASSWORD": PASSWORD,
        }
        self.processes = []

    def _process_options(self, variables):
        return {"cwd": self.folder, "env": {**self.variables, **variables}, **AS_ORDINARY_USER}

    def attempt(self, command, **variables):
        options = self._process_options(variables)
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, **options)

    def run(self, *args, **variables):
        done = self.attempt(["smoltweb", *args], **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def launch(self, command, **variables):
        with (self.folder / "out").open("a") as out, (self.folder / "log").open("a") as log:
            process = subprocess.Popen(command, stdout=out, stderr=log, **self._process_options(variables))
        self.processes.append(process)
        return process

    def stop(self):
        """The exit status of each process."""
        for process in self.processes:
            process.terminate()
        try:
            return [process.wait(PATIENCE_SECONDS) for process in self.processes]
        finally:
            for process in self.processes:
                process.kill()
