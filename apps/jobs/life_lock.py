"""A lock that the system lets go of when its process dies, so that others on the machine can tell."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


class LifeLock:
    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def held(self, text: str = "") -> Iterator[None]:
        """The file appears already locked. If it cannot be made, the process goes on without it."""
        draft = self.path.with_suffix(f".{os.getpid()}.new")
        with ExitStack() as stack:
            with suppress(OSError):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                stack.callback(_remove, draft)
                file = stack.enter_context(draft.open("wb", buffering=0))
                fcntl.flock(file, fcntl.LOCK_EX)
                file.write(text.encode())
                draft.replace(self.path)
                stack.callback(_remove, self.path)
            yield

    def is_held(self) -> bool | None:
        """False if its holder has died. None if there is no such lock here."""
        try:
            with self.path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            return None
        return False


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
