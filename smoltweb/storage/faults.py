"""Tell a full disk, and an object store that is down, from bad input and from faults of our own."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

DISK_FULL = "The disk is full, so this was not saved. Make room on it, then try again."
NEARLY_NOTHING = 1024**2  # bytes

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_SQLITE_NO_ROOM = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")  # the second, on opening a database
_POSTGRESQL_NO_ROOM = "53100"


class StorageFault(Exception):
    """The message is for the user. It is no OSError, which readers take for a missing or damaged file."""


class DiskFull(StorageFault):
    def __init__(self) -> None:
        super().__init__(DISK_FULL)


class StoreUnavailable(StorageFault):
    """Nothing is known of the file: it may well be there."""


class StoreDown(StoreUnavailable):
    """Unlike a wrong key, this may pass by itself."""


def is_disk_full(error: BaseException | None) -> bool:
    return any(map(_says_no_room, _with_causes(error)))


def storage_fault(error: BaseException | None) -> StorageFault | None:
    """What to tell the user, if storage is to blame for the error."""
    if is_disk_full(error):
        return DiskFull()
    return next((each for each in _with_causes(error) if isinstance(each, StorageFault)), None)


@contextmanager
def telling_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if is_disk_full(error):
            raise DiskFull from error
        raise


def need_room(folder: Path, size: int = 0) -> None:
    """For writers, such as HDF5, that may crash where they should report a full disk."""
    if shutil.disk_usage(folder).free < size + NEARLY_NOTHING:
        raise DiskFull


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    """A failed write is often hidden by the failure of the rollback or the tidying that follows it."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _says_no_room(error: BaseException) -> bool:
    if isinstance(error, OSError):
        # `tempfile` chooses its folder by writing to each, and keeps their errors to itself.
        return error.errno in _NO_ROOM or str(error.strerror).startswith("No usable temporary directory")
    if type(error).__module__ == "psycopg" and "No space left on device" in str(error):
        return True  # a refused connection has no code
    return (
        isinstance(error, DiskFull)
        or getattr(error, "sqlite_errorname", None) in _SQLITE_NO_ROOM
        or getattr(error, "sqlstate", None) == _POSTGRESQL_NO_ROOM
    )
