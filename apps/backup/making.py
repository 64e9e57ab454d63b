"""Back a running site up into a new dated folder. No earlier backup is ever changed."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone
from filelock import FileLock, Timeout

from apps.backup import checksums
from apps.backup.dumps import dump_database, holds_data
from apps.backup.stored_files import StoredFile, digest_of, stored_digest, stored_files
from apps.backup.verifying import database_problems
from apps.jobs.running import Watcher
from smoltweb.common.errors import Refusal

DRAFT = ".unfinished-smoltweb-backup"
LOCK = ".smoltweb-backup.lock"


@dataclass
class Backup:
    folder: Path
    digests: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)  # with stored files
    damage: list[str] = field(default_factory=list)  # to the database


def back_up(parent: Path, progress: Watcher) -> Backup:
    if not holds_data():  # or a scheduled backup with the wrong settings would seem to work
        raise Refusal(
            f"This site, with the data folder {settings.SMOLTWEB_HOME}, has no user and no study, so no "
            "backup was made. Set SMOLTWEB_HOME and DATABASE_URL as they are for the site."
        )
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with FileLock(parent / LOCK, timeout=0):
            return _write(parent.resolve(), progress)
    except Timeout:
        raise Refusal(f"Another backup is being written to {parent}. Wait until it ends.") from None
    except OSError as error:
        raise Refusal(
            f"No backup was made in {parent}: {error.strerror or error}. Earlier ones are as they were."
        ) from error


def _write(parent: Path, progress: Watcher) -> Backup:
    backup = Backup(parent / DRAFT)
    shutil.rmtree(backup.folder, ignore_errors=True)  # of a backup that was killed
    earlier = max((each.parent for each in parent.glob(f"*Z/{checksums.NAME}")), default=None)
    name = f"{timezone.now():%Y-%m-%dT%H%M%S.%f}"[:-3] + "Z"
    backup.folder.mkdir(mode=0o700)
    try:
        progress(0, "Copying the database")
        # A file is stored before its row, so the lists on both sides of the dump hold all that it names.
        before = stored_files()
        dump = dump_database(backup.folder)
        files = before | stored_files()
        progress(0.25, "Checking the copy")
        backup.damage = database_problems(dump)
        with dump.open("rb") as file:
            backup.digests[dump.name] = digest_of(file)
        for done, stored in enumerate(files.values()):
            progress(0.5 + done / len(files) / 2, "Copying files")
            _add(backup, stored, earlier)
        checksums.write_checksums(backup.folder, backup.digests)
        backup.folder = backup.folder.rename(parent / name)
    finally:
        shutil.rmtree(parent / DRAFT, ignore_errors=True)
    return backup


def _add(backup: Backup, stored: StoredFile, earlier: Path | None) -> None:
    member = f"files/{stored.name}"
    target = backup.folder / member
    target.parent.mkdir(parents=True, exist_ok=True)
    wanted = stored.sha256 or stored_digest(stored.name)
    if wanted and earlier and checksums.digest_at(earlier / member) == wanted:
        with suppress(OSError):  # not every disk has hard links
            target.hardlink_to(earlier / member)
            backup.digests[member] = wanted
            return
    if not default_storage.exists(stored.name):
        backup.problems.append(stored.problem("missing from the site"))
        return
    with default_storage.open(stored.name) as source, target.open("xb") as copy:
        backup.digests[member] = digest_of(source, copy)
        copy.flush()
        os.fsync(copy.fileno())
    if backup.digests[member] != wanted:
        backup.problems.append(stored.problem("damaged in the site, and was copied as it is"))
