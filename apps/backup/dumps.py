"""The database, out to one file and back, by its own tools."""

import os
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from django.apps import apps
from django.db import connection, transaction
from django.db.migrations.recorder import MigrationRecorder

from apps.accounts.models import User
from apps.studies.models import Study
from smoltweb.common.errors import Refusal
from smoltweb.database import copy_sqlite

DUMP_NAMES = {"sqlite": "smoltweb.sqlite3", "postgresql": "postgresql.dump"}


def holds_data() -> bool:
    tables = connection.introspection.table_names()
    return any(model._meta.db_table in tables and model.objects.exists() for model in (User, Study))


def dump_database(folder: Path) -> Path:
    path = folder / DUMP_NAMES[connection.vendor]
    if connection.vendor == "sqlite":
        copy_sqlite(path)
    else:
        _run_postgresql("pg_dump", "--format=custom", f"--file={path}")
    return path


def open_copy(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True))


def load_database(folder: Path) -> None:
    """In place of a database that holds no data. It is left at the release that made the backup."""
    path = folder / DUMP_NAMES[connection.vendor]
    if connection.vendor == "sqlite":
        connection.ensure_connection()
        with open_copy(path) as source:
            source.backup(connection.connection)
    else:
        _drop_tables()
        _run_postgresql(
            "pg_restore",
            "--single-transaction",
            "--no-owner",
            "--no-acl",
            "--no-comments",
            str(path.resolve()),
        )


def _drop_tables() -> None:
    """Those of a site that was started once, and never used."""
    tables = [model._meta.db_table for model in apps.get_models(include_auto_created=True)]
    with transaction.atomic(), connection.cursor() as cursor:
        for table in [*tables, MigrationRecorder.Migration._meta.db_table]:
            cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(table)} CASCADE")


def _postgresql_address() -> tuple[str, dict[str, str]]:
    """As the site itself connects. Django's `dbshell` drops a host, port or user in the URL's query.

    The password goes in the environment, where other users of the machine cannot see it.
    """
    from psycopg import conninfo, pq  # slow to import

    given = connection.get_connection_params()
    public = {option.keyword.decode() for option in pq.Conninfo.get_defaults() if option.dispchar != b"*"}
    address = conninfo.make_conninfo(**{name: given[name] for name in public & given.keys()})
    return address, {"PGPASSWORD": str(given["password"])} if given.get("password") else {}


def _run_postgresql(program: str, *options: str) -> None:
    address, secrets = _postgresql_address()
    try:
        done = subprocess.run(
            [program, "--no-password", f"--dbname={address}", *options],
            env={**os.environ, **secrets},
            capture_output=True,
            text=True,
            errors="replace",
        )
    except FileNotFoundError:
        raise Refusal(
            f"{program} is not on PATH. Install PostgreSQL's client programs, as new as the server."
        ) from None
    if done.returncode:
        raise Refusal(f"{program} failed: {done.stderr.strip()}")
