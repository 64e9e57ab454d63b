"""Write a file that appears whole or not at all, and outlasts a power cut once it has."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

DRAFTS = ".*.part"


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Give a path beside this one to write to. An earlier file stays until the block has ended well."""
    draft = path.with_name(DRAFTS.replace("*", uuid4().hex))
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
        sync_folder(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def sync_folder(folder: Path) -> None:
    """A file's name is on the disk only once its folder is."""
    with suppress(OSError):  # not every system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
