"""Temporary folders that can be cleared away after their process was killed."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

PREFIX = "smoltweb-"
LOCK, MARK = ".scratch-lock", ".scratch"


@contextmanager
def scratch_folder(purpose: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=f"{PREFIX}{purpose}-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        with FileLock(folder / LOCK):  # which the system lets go of if this process dies
            (folder / MARK).touch()
            yield folder


def remove_abandoned_scratch() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        with suppress(OSError):  # it is in use, or is another user's
            if not folder.is_symlink() and (folder / MARK).exists():
                FileLock(folder / LOCK, timeout=0).acquire().lock.release()
                shutil.rmtree(folder)
