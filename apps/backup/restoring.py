"""Put a backup into a site that holds no data."""

import sqlite3
from pathlib import Path

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection

from apps.backup.checksums import digest_at, read_checksums
from apps.backup.dumps import DUMP_NAMES, holds_data, load_database
from apps.backup.stored_files import stored_digest
from apps.jobs.running import Watcher
from smoltweb.common.errors import Refusal

FILES = "files/"
MOST_NAMED = 10


def restore_backup(folder: Path, progress: Watcher, skip_damaged_files: bool = False) -> int:
    """Gives the number of stored files. The database comes last, so a restore that fails can be run again."""
    digests = read_checksums(folder)
    dump = DUMP_NAMES[connection.vendor]
    if dump not in digests:
        other = "is of PostgreSQL: set" if connection.vendor == "sqlite" else "is of SQLite: unset"
        raise Refusal(
            f"This backup has no {dump}. If it {other} DATABASE_URL. "
            "To change database, restore it first, then `export` and `restore` each study."
        )
    if holds_data():
        raise Refusal(
            "This site has users or studies, and a restore never replaces any. "
            "Set SMOLTWEB_HOME to a new folder, and with PostgreSQL set DATABASE_URL to a new database."
        )
    progress(0, "Checking the backup")
    damaged = [name for name, digest in digests.items() if digest_at(folder / name) != digest]
    if dump in damaged or (damaged and not skip_damaged_files):
        or_skip = "" if dump in damaged else ", or give --skip-damaged-files"
        raise Refusal(
            f"{len(damaged):,} of this backup's files are missing or damaged: "
            f"{', '.join(damaged[:MOST_NAMED])}. Nothing was restored. Use another backup{or_skip}."
        )
    members = sorted(name for name in digests.keys() - damaged if name.startswith(FILES))
    try:
        for done, member in enumerate(members):
            progress(0.2 + 0.4 * done / len(members), "Restoring files")
            _put(folder / member, member.removeprefix(FILES), digests[member])
        progress(0.6, "Restoring the database")
        load_database(folder)
    except (OSError, sqlite3.Error) as error:
        raise Refusal(f"The backup was not restored: {error}. Mend that, and restore it again.") from error
    return len(members)


def _put(path: Path, name: str, digest: str) -> None:
    present = stored_digest(name)  # an object store often outlives the database
    if present is None:
        with path.open("rb") as file:
            default_storage.save(name, File(file))
    elif present != digest:
        raise Refusal(
            f"The site's storage already has another {name}. Move it away, or use an empty storage, "
            "and restore the backup again."
        )
