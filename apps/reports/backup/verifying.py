"""Read all that a site has stored, to find damage while a backup still has the good copy."""

from collections.abc import Iterator

from django.core.files.storage import default_storage
from django.db import DatabaseError, connection

from apps.jobs.running import Watcher
from apps.reports.backup.stored_files import StoredFile, stored_digest


def database_problems() -> Iterator[str]:
    """SQLite checks its pages, indexes and keys. PostgreSQL has `pg_amcheck` for that."""
    if connection.vendor != "sqlite":
        return
    try:
        with connection.wrap_database_errors, connection.cursor() as cursor:  # damage can show in a fetch
            for [line] in cursor.execute("PRAGMA integrity_check(20)").fetchall():
                if line != "ok":
                    yield f"The database is damaged: {line}"
            broken = 'SELECT "table", parent, count(*) FROM pragma_foreign_key_check GROUP BY 1, 2'
            for table, parent, count in cursor.execute(broken).fetchall():
                yield f"In the database, {count:,} rows of {table} name rows of {parent} that are not there."
    except DatabaseError as error:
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
