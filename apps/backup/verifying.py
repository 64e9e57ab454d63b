"""Read all that a site has stored, to find damage while a backup still has the good copy."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path

from django.core.files.storage import default_storage
from django.db import connection

from apps.backup.dumps import open_copy
from apps.backup.stored_files import StoredFile, stored_digest
from apps.jobs.running import Watcher


def database_problems(copy: Path | None = None) -> list[str]:
    """Of the site's own, or of a backup's copy. PostgreSQL has `pg_amcheck` for this."""
    if connection.vendor != "sqlite":
        return []
    if copy:
        with open_copy(copy) as database:
            return list(_sqlite_problems(database))
    connection.ensure_connection()
    return list(_sqlite_problems(connection.connection))


def _sqlite_problems(database: sqlite3.Connection) -> Iterator[str]:
    """In its pages, indexes and keys."""
    try:
        for [line] in database.execute("PRAGMA integrity_check(20)").fetchall():
            if line != "ok":
                yield f"The database is damaged: {line}"
        broken = 'SELECT "table", parent, count(*) FROM pragma_foreign_key_check GROUP BY 1, 2'
        for table, parent, count in database.execute(broken).fetchall():
            yield f"In the database, {count:,} rows of {table} name rows of {parent} that are not there."
    except sqlite3.DatabaseError as error:
        yield f"The database is damaged: {error}."


def file_problems(files: list[StoredFile], progress: Watcher) -> Iterator[str]:
    for done, stored in enumerate(files):
        progress(done / len(files), "Reading files")
        try:
            if not default_storage.exists(stored.name):
                yield stored.problem("missing")
            elif not _is_whole(stored):
                yield stored.problem("damaged")
        except OSError as error:
            yield stored.problem(f"unreadable ({error.strerror or error})")


def _is_whole(stored: StoredFile) -> bool:
    if stored.sha256:
        return stored_digest(stored.name) == stored.sha256
    import h5py  # slow to import

    with default_storage.open(stored.name) as file:
        try:
            with h5py.File(file, "r") as draws:
                draws.visit(lambda name: None)
                return "posterior" in draws
        except (OSError, KeyError, RuntimeError, ValueError):
            return False
