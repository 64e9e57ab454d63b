"""The backup commands reach the site's own database, and say what is wrong with it."""

import sqlite3
from contextlib import closing

import psycopg

from tests.faults.servers import PostgreSQL
from tests.faults.test_upgrades import run
from tests.system.sites import USER, Site


def test_a_server_that_is_named_in_the_query_of_the_url_is_backed_up_and_restored(tmp_path):
    with PostgreSQL.running() as server:
        with psycopg.connect(server.url, autocommit=True) as database:
            database.execute("CREATE DATABASE restored")
        query = f"host=127.0.0.1&port={server.port}&user=smoltweb"
        # PGHOST is where a program that ignored the query would look.
        old, new = (
            Site(tmp_path, DATABASE_URL=f"postgres:///{name}?{query}", PGHOST=str(tmp_path))
            for name in ("postgres", "restored")
        )
        old.add_user()
        new.run("restore_backup", old.run("backup", tmp_path / "backups").strip())
        assert new.run("token", USER)


def test_verify_and_backup_report_a_page_that_sqlite_cannot_read(tmp_path):
    Site(tmp_path, SMOLTWEB_HOME=str(tmp_path)).add_user()
    path = tmp_path / "smoltweb.sqlite3"
    with closing(sqlite3.connect(path)) as database:
        [start] = database.execute(
            "SELECT (rootpage - 1) * page_size FROM sqlite_master, pragma_page_size "
            "WHERE name = 'django_session'"
        ).fetchone()
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 512)
    status, message = run(tmp_path, "verify")
    assert status == 1 and "For the database, restore one" in message
    status, message = run(tmp_path, "backup", str(tmp_path / "backups"))
    assert status == 1 and "The database is damaged" in message and "Keep the earlier backups" in message
