"""What a running job and the rest of the site tell each other through the data folder.

SQLite has one writer at a time. While an upload saves, no heartbeat, progress or cancel can be written to
any job's row, so each has a second way here.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from filelock import FileLock, Timeout


class Noticeboard:
    """A folder that lasts as long as one attempt at a job."""

    def __init__(self, job_id: int, attempt: int) -> None:
        self._folder = settings.SMOLTWEB_HOME / "running" / f"{job_id}-{attempt}"

    @contextmanager
    def attended(self) -> Iterator[None]:
        """Hold a lock that the system lets go of if this process dies."""
        self.remove()  # a restored database gives out old numbers again
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self._folder / "lock"):
                yield
        finally:
            self.remove()

    def is_attended(self) -> bool:
        if not self._folder.is_dir():
            return False
        try:
            with FileLock(self._folder / "lock", timeout=0):
                return False
        except Timeout:
            return True

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def ask_to_cancel(self) -> None:
        with suppress(OSError):  # the attempt has ended, or has not begun
            (self._folder / "cancel").touch()

    def is_cancelled(self) -> bool:
        return (self._folder / "cancel").exists()

    def post_progress(self, share: float, stage: str) -> None:
        with suppress(OSError):
            draft = self._folder / "progress.new"
            draft.write_text(json.dumps([share, stage]))
            draft.replace(self._folder / "progress")

    def progress(self) -> tuple[float, str] | None:
        try:
            share, stage = json.loads((self._folder / "progress").read_text())
        except (OSError, ValueError):
            return None
        return share, stage
