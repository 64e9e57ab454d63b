"""What a running job and the rest of the site tell each other through the data folder.

SQLite has one writer at a time. While an upload saves, no heartbeat, progress or cancel can be written to
any job's row, so each has a second way here.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings

from apps.jobs.life_lock import LifeLock


class Noticeboard:
    """A folder that lasts as long as one attempt at a job."""

    def __init__(self, job_id: int, attempt: int) -> None:
        self._folder = settings.SMOLTWEB_HOME / "running" / f"{job_id}-{attempt}"
        self._lock = LifeLock(self._folder / "lock")

    @contextmanager
    def attended(self) -> Iterator[None]:
        self.remove()  # a restored database gives out old numbers again
        try:
            with self._lock.held():
                yield
        finally:
            self.remove()

    def is_attended(self) -> bool | None:
        """False if the attempt's process has died. None if this data folder cannot tell."""
        return self._lock.is_held()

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
