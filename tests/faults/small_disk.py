"""A small file system in memory, which a test can really fill."""

import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest


class SmallDisk:
    def __init__(self, folder):
        self.folder = folder

    @classmethod
    @contextmanager
    def mounted(cls, megabytes):
        with tempfile.TemporaryDirectory(prefix="smoltweb-disk-") as folder:
            mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m,mode=1777", "tmpfs", folder]
            if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
                pytest.skip("cannot mount a tmpfs: run as root, or with -k embedded under `unshare -rm`")
            try:
                yield cls(Path(folder))
            finally:
                subprocess.run(["umount", "--lazy", folder], check=True)

    @contextmanager
    def filled(self, leaving=0):
        """With only so many bytes free."""
        filler = self.folder / "filler"
        try:
            with filler.open("wb", buffering=0) as file, suppress(OSError):  # others are writing too
                while (spare := shutil.disk_usage(self.folder).free - leaving) > 0:
                    file.write(bytes(min(spare, 1024**2)))
            assert shutil.disk_usage(self.folder).free <= leaving + 1024**2
            yield
        finally:
            filler.unlink()
