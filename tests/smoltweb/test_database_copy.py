import shutil
import sqlite3
from contextlib import closing

import pytest
from django.db import connection

from smoltweb.common.errors import Refusal
from smoltweb.database import copy_sqlite


@pytest.fixture
def source(tmp_path, monkeypatch):
    """Open, with one row that is only in the write-ahead log and one that is not committed."""
    path = tmp_path / "what? 100% #1.sqlite3"
    monkeypatch.setitem(connection.settings_dict, "NAME", path)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            "PRAGMA journal_mode=WAL; CREATE TABLE fish (name); INSERT INTO fish VALUES ('saved');"
            "BEGIN; INSERT INTO fish VALUES ('unsaved');"
        )
        yield path


def test_a_copy_is_one_file_with_all_that_was_committed(source, tmp_path):
    copy_sqlite(target := tmp_path / "copies/copy")
    assert list(target.parent.iterdir()) == [target]
    with closing(sqlite3.connect(target)) as copy:
        assert copy.execute("SELECT * FROM fish").fetchall() == [("saved",)]


def test_with_no_room_the_earlier_copy_stays(source, tmp_path, monkeypatch):
    (target := tmp_path / "copies/copy").parent.mkdir()
    target.write_text("earlier")
    nearly_full = shutil.disk_usage(tmp_path)._replace(free=4096)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    with pytest.raises(Refusal, match="Make room"):
        copy_sqlite(target)
    assert [path.read_text() for path in target.parent.iterdir()] == ["earlier"]


def test_a_missing_database_is_not_copied_as_an_empty_one(source, tmp_path):
    source.unlink()
    with pytest.raises(Refusal, match="cannot be copied"):
        copy_sqlite(tmp_path / "copy")
    assert not (tmp_path / "copy").exists()
