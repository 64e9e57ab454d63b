"""Make the database ready for this release, without putting what it holds at risk."""

import shutil
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import DatabaseError, OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from filelock import FileLock

from smoltweb.common.errors import Refusal
from smoltweb.storage.whole_files import DRAFTS, drafted

SERVER_WAIT_SECONDS = 10
MIGRATION_LOCK = int.from_bytes(b"smoltweb")  # every release must use the same number


def ensure_database() -> None:
    """Create the tables, or bring them up to this release."""
    try:
        with _migration_lock():
            executor = MigrationExecutor(connection)
            _refuse_newer(executor.loader)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                _migrate(applied=len(executor.loader.applied_migrations))
    except DatabaseError as error:
        raise CommandError(
            f"The database cannot be opened: {error}\nCheck DATABASE_URL and SMOLTWEB_HOME."
        ) from error


def copy_sqlite(target: Path) -> None:
    """Write the SQLite database as it is at one moment, even while in use. The file appears whole or not."""
    address = f"{Path(connection.settings_dict['NAME']).resolve().as_uri()}?mode=rw"  # never makes one
    try:
        target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with closing(sqlite3.connect(address, uri=True, timeout=120)) as source, drafted(target) as draft:
            _refuse_without_room(source, target.parent)
            draft.touch(mode=0o600)
            with closing(sqlite3.connect(draft)) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode=DELETE")  # one file, which opens on read-only media
    except (OSError, sqlite3.Error) as error:
        raise Refusal(f"The database cannot be copied to {target}: {error}.") from error


def _refuse_without_room(source: sqlite3.Connection, folder: Path) -> None:
    [size] = source.execute(
        "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    ).fetchone()
    if (free := shutil.disk_usage(folder).free) < size:
        raise Refusal(
            f"A copy of the database needs {size / 1e6:,.1f} MB, and {folder} has {free / 1e6:,.1f} MB free. "
            "Make room, then try again."
        )


@contextmanager
def _migration_lock() -> Iterator[None]:
    """Web, workers and commands may all start at once, and with PostgreSQL on several machines."""
    if connection.vendor != "postgresql":
        with FileLock(settings.SMOLTWEB_HOME / "migrate.lock"):
            yield
        return
    _wait_for_server()
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
    try:
        yield
    finally:
        with suppress(DatabaseError), connection.cursor() as cursor:  # a lost connection holds no lock
            cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])


def _wait_for_server() -> None:
    """When a machine starts, PostgreSQL may be a little later than smoltweb."""
    with suppress(OperationalError):
        return connection.ensure_connection()
    print(f"Waiting up to {SERVER_WAIT_SECONDS} s for the database.", file=sys.stderr)
    deadline = time.monotonic() + SERVER_WAIT_SECONDS
    while time.monotonic() < deadline:
        time.sleep(0.5)
        with suppress(OperationalError):
            return connection.ensure_connection()
    connection.ensure_connection()


def _refuse_newer(loader: MigrationLoader) -> None:
    known = {*loader.disk_migrations}
    known.update(key for migration in loader.disk_migrations.values() for key in migration.replaces)
    if unknown := sorted(".".join(key) for key in loader.applied_migrations.keys() - known):
        raise CommandError(
            f"A newer release of smoltweb has upgraded this database ({', '.join(unknown[:3])}), and this "
            "release could damage it. Nothing was changed. Install the newer release, or restore a backup "
            "from before the upgrade."
        )


def _migrate(applied: int) -> None:
    copy = _safety_copy(applied) if applied and connection.vendor == "sqlite" else None
    try:
        call_command("migrate", interactive=False, verbosity=0)
    except DatabaseError as error:
        kept = f" The database as it was is in {copy}." if copy else ""
        raise CommandError(
            f"The database could not be brought up to this release: {error}\n"
            f"The step that failed was undone, and the next start tries it again.{kept}"
        ) from error
    if copy:
        for older in {*copy.parent.glob("before-upgrade-*")} - {copy}:
            older.unlink()


def _safety_copy(applied: int) -> Path:
    # Named by its migrations, so that trying a half-done upgrade again cannot replace the first copy.
    copy: Path = settings.SMOLTWEB_HOME / "backups" / f"before-upgrade-{applied}.sqlite3"
    print(f"Upgrading the database. A copy of it as it is now goes to {copy}", file=sys.stderr)
    for abandoned in copy.parent.glob(DRAFTS):  # by a start that was killed
        abandoned.unlink()
    try:
        copy_sqlite(copy)
    except Refusal as refusal:
        raise CommandError(f"The database was not upgraded, and is as it was. {refusal}") from refusal
    return copy
