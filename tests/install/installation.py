"""smoltweb as a server has it: in a venv of its own, which the user who runs it cannot change."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.faults.servers import AS_ORDINARY_USER, free_port
from tests.system.sites import PASSWORD, USER, Site, direct_session
from tests.system.studies import MADE_UP
from tests.waiting import PATIENCE_SECONDS, wait_for

DOWNLOAD_SECONDS = 1800
WHEELS_ONLY = ("--only-binary", ":all:")
LOCKED = ("--constraint", ROOT / "requirements.txt")
LOWEST = ("--resolution", "lowest-direct")
IMPORT_EVERYTHING = """
import importlib, importlib.metadata, smoltweb.wsgi, smoltweb.urls
for file in importlib.metadata.files("smoltweb"):
    if file.suffix == ".py" and file.stem != "__main__":
        importlib.import_module(".".join(file.with_suffix("").parts).removesuffix(".__init__"))
print(smoltweb.__file__)
"""


def tool(name, *args, cwd):
    """pip or uv, as this Python has it."""
    done = subprocess.run(
        [sys.executable, "-I", "-m", name, *args],
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=DOWNLOAD_SECONDS,
        umask=0o022,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_wheel(source, folder):
    tool("uv", "build", "--wheel", "--python", sys.executable, "--out-dir", folder, source, cwd=folder)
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
    def __init__(self, folder, *versions):
        """uv installs the dependencies, in seconds. `versions` are its options that choose them."""
        self.folder, self.venv, self.source = folder, folder / "venv", None
        self.python = self.venv / "bin/python"
        subprocess.run([_python_for_an_ordinary_user(), "-m", "venv", "--without-pip", self.venv], check=True)
        # Copies, since making links read-only would change uv's cache.
        options = ("--python", self.python, "--link-mode", "copy", *WHEELS_ONLY, *versions)
        tool("uv", "pip", "install", *options, "--requirements", ROOT / "pyproject.toml", cwd=folder)
        self.bytecode = folder / "bytecode"  # of only the modules that are used
        _make_folder_of_the_user(self.bytecode)

    @classmethod
    @contextmanager
    def made(cls, *versions):
        # Not under pytest's folder, which no other user can enter.
        with tempfile.TemporaryDirectory(prefix="smoltweb-install-") as name:
            Path(name).chmod(0o755)
            yield cls(Path(name), *versions)

    def install(self, source, options=LOCKED):
        """By pip, in place of whatever smoltweb was there. By default with the Dockerfile's options."""
        if source == self.source:
            return
        subprocess.run(["chmod", "-R", "u+w", self.venv], check=True)
        tool("uv", "pip", "uninstall", "--python", self.python, "smoltweb", cwd=self.folder)
        assert not (self.venv / "bin/smoltweb").exists()
        tool(
            "pip",
            "--python",
            self.python,
            "install",
            "--no-compile",
            *WHEELS_ONLY,
            *options,
            source,
            cwd=self.folder,
        )
        subprocess.run(["chmod", "-R", "a+rX,a-w", self.venv], check=True)
        self.source = source

    def versions(self):
        listed = tool("uv", "pip", "list", "--python", self.python, "--format", "json", cwd=self.folder)
        return {each["name"]: each["version"] for each in json.loads(listed)}


def _make_folder_of_the_user(folder):
    folder.mkdir()
    if AS_ORDINARY_USER:
        shutil.chown(folder, AS_ORDINARY_USER["user"])


class InstalledSite(Site):
    """Its user has no home folder, and nothing but the venv on PATH: no compiler, and no checkout."""

    def __init__(self, installation, name):
        super().__init__(installation.folder / name)
        _make_folder_of_the_user(self.folder)
        self.home, self.programs = self.folder / "the crew's data, #1", installation.venv / "bin"
        self.variables = {
            "PATH": str(self.programs),
            "HOME": str(installation.venv / "no home"),
            "PYTHONPYCACHEPREFIX": str(installation.bytecode),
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

    def load_made_up(self):
        (self.folder / "field files").mkdir()
        for name, text in MADE_UP.items():
            (self.folder / "field files" / name).write_text(text)
        self.run("load", "made-up", "field files", "--timezone", "Europe/London")

    def serve(self):
        self.add_user()
        port = free_port()
        self.address = f"http://127.0.0.1:{port}"
        self.server = self.launch(["smoltweb", "serve", "--port", str(port)])
        wait_for(lambda: self.address in self.printed or not self.is_serving)
        assert self.is_serving, self.log

    @contextmanager
    def signed_in(self):
        with direct_session() as browser:
            browser.get(sign_in := f"{self.address}/accounts/login/")
            form = {"username": USER, "password": PASSWORD}
            browser.post(sign_in, {**form, "csrfmiddlewaretoken": browser.cookies["csrftoken"]})
            yield browser

    def stop(self):
        """The exit status of each process."""
        for process in self.processes:
            process.terminate()
        try:
            return [process.wait(PATIENCE_SECONDS) for process in self.processes]
        finally:
            for process in self.processes:
                process.kill()
