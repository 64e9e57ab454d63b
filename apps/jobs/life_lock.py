"""A lock that the system lets go of when its process dies, so that others on the machine can tell."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO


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
                _lock(file, to_hold=True)
                file.write(text.encode())
                draft.replace(self.path)
                stack.callback(_remove, self.path)
            yield

    def is_held(self) -> bool | None:
        """False if its holder has died. None if there is no such lock here."""
        try:
            with self.path.open("rb") as file:
                _lock(file, to_hold=False)
        except BlockingIOError:
            return True
        except OSError:
            return None
        return False


def _lock(file: IO[bytes], to_hold: bool) -> None:
    try:
        import fcntl
    except ImportError as error:  # Windows, where only its silence tells that a worker has died
        raise OSError("This system has no such locks.") from error
    fcntl.flock(file, fcntl.LOCK_EX if to_hold else fcntl.LOCK_SH | fcntl.LOCK_NB)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
