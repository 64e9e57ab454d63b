"""What a command does when the database is older, newer, absent or being migrated by another."""

import os
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager

import psycopg
import pytest

from smoltweb.database import MIGRATION_LOCK
from tests.faults.servers import PostgreSQL, free_port
from tests.system.sites import COMMAND, OUR_VARIABLES, Site, direct_session
from tests.waiting import PATIENCE_SECONDS, wait_for

EARLIER = ("migrate", "studies", "0001")
ANY_COMMAND = ("histories", "no-such-study")


def begin(home, *args, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(OUR_VARIABLES)}
    return subprocess.Popen(
        [COMMAND, *args],
        env={**environment, "SMOLTWEB_HOME": str(home), **variables},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    message = process.communicate(timeout=PATIENCE_SECONDS)[1]
    assert "Traceback" not in message
    return process.returncode, message


def run(home, *args, **variables):
    return finish(begin(home, *args, **variables))


@contextmanager
def opened(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        yield database


def dump(path):
    with opened(path) as database:
        return list(database.iterdump())


@pytest.fixture
def earlier(tmp_path):
    """An SQLite database that lacks most migrations."""
    assert run(tmp_path, *EARLIER) == (0, "")
    return tmp_path / "smoltweb.sqlite3"


@pytest.fixture
def server():
    with PostgreSQL.running() as server:
        yield server


def test_an_upgrade_keeps_one_private_copy_of_the_database_as_it_was(earlier, tmp_path):
    (backups := tmp_path / "backups").mkdir()
    (backups / "before-upgrade-1.sqlite3").touch()
    (backups / "mine.sqlite3").touch()
    before = dump(earlier)
    _, message = run(tmp_path, *ANY_COMMAND)
    copy, mine = sorted(backups.iterdir())
    assert mine.name == "mine.sqlite3"
    assert str(copy) in message
    assert copy.stat().st_mode & 0o077 == 0
    assert dump(copy) == before != dump(earlier)

    assert run(tmp_path, "migrate") == (0, "")
    assert dump(copy) == before


def test_trying_a_failed_upgrade_again_keeps_the_first_copy(earlier, tmp_path):
    with opened(earlier) as database:
        database.execute("CREATE TABLE survival_fit (in_the_way)")
    before = dump(earlier)
    for _ in range(2):
        status, message = run(tmp_path, "migrate")
        assert status == 1
        assert "could not be brought up to this release" in message
    assert before in [dump(copy) for copy in (tmp_path / "backups").iterdir()]


def test_no_copy_means_no_upgrade(earlier, tmp_path):
    (tmp_path / "backups").touch()
    before = dump(earlier)
    status, message = run(tmp_path, "migrate")
    assert status == 1
    assert "The database was not upgraded" in message
    assert dump(earlier) == before


def test_a_database_of_a_newer_release_is_refused_and_left_alone(backends, tmp_path):
    assert run(tmp_path, "migrate", **backends.variables) == (0, "")
    assert not (tmp_path / "backups").exists()  # a new database has nothing to keep
    server = backends.database
    with (
        psycopg.connect(server.url, autocommit=True)
        if server
        else opened(tmp_path / "smoltweb.sqlite3") as db
    ):
        db.execute("UPDATE django_migrations SET name = '9999_later' WHERE name = '0005_season'")
        before = db.execute("SELECT * FROM django_migrations").fetchall()
        for command in (ANY_COMMAND, ("createsuperuser", "--noinput", "--username", "late")):
            status, message = run(tmp_path, *command, **backends.variables)
            assert status == 1
            assert "A newer release of smoltweb has upgraded this database (survival.9999_later)" in message
        assert db.execute("SELECT * FROM django_migrations").fetchall() == before


def test_machines_that_start_at_once_migrate_one_at_a_time(server, tmp_path):
    with psycopg.connect(server.url, autocommit=True) as database:
        database.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])  # the starting line
        machines = [begin(tmp_path / name, "migrate", DATABASE_URL=server.url) for name in "abc"]
        wait_for(
            lambda: database.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone() == (3,)
        )
        database.execute("SELECT pg_advisory_unlock_all()")
        assert [finish(machine) for machine in machines] == [(0, "")] * 3
        applied = database.execute("SELECT app, name FROM django_migrations").fetchall()
    assert ("survival", "0005_season") in applied
    assert len(applied) == len(set(applied))


def test_a_database_that_starts_late_is_waited_for(server, tmp_path):
    server.stop()
    command = begin(tmp_path, "migrate", DATABASE_URL=server.url)
    assert command.stderr.readline().startswith("Waiting up to")
    server.start()
    assert finish(command) == (0, "")


def test_a_database_that_never_starts_is_refused_without_its_password(tmp_path):
    url = f"postgres://smoltweb:upstream@127.0.0.1:{free_port()}/smoltweb"
    status, message = run(tmp_path, *ANY_COMMAND, DATABASE_URL=url)
    assert status == 1
    assert "The database cannot be opened" in message
    assert "upstream" not in message


def test_healthz_follows_a_database_that_hangs_stops_and_returns(server, tmp_path):
    def health():
        with direct_session() as session:
            # Under the 130 s for which psycopg would wait.
            return session.get(f"{site.address}/healthz", timeout=60).status_code

    site = Site(tmp_path, DATABASE_URL=server.url)
    try:
        site.start()
        assert health() == 200
        server.process.send_signal(signal.SIGSTOP)
        try:
            assert health() == 503
        finally:
            server.process.send_signal(signal.SIGCONT)
        server.stop()
        assert health() == 503
        server.start()
        assert health() == 200
    finally:
        site.stop()
