import errno
import os
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from django.core.files.base import ContentFile
from django.db import OperationalError

from smoltweb.storage.faults import DiskFull, is_disk_full
from smoltweb.storage.folder import CHUNK, FolderStorage

NAME = "uploads/1/abc"
KILLED_HALF_WAY = """
import os, signal, sys
from django.core.files.base import ContentFile
from smoltweb.storage.folder import FolderStorage

class Fatal(ContentFile):
    def chunks(self, size):
        yield bytes(size)
        os.kill(os.getpid(), signal.SIGKILL)

FolderStorage(sys.argv[1]).save(sys.argv[2], Fatal(b""))
"""
KEYS = {"AWS_ACCESS_KEY_ID": "key", "AWS_SECRET_ACCESS_KEY": "hidden"}
BUCKET = {"SMOLTWEB_STORAGE_URL": "s3://bucket/a/b/"}


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def python(code, tmp_path, *args, **variables):
    environment = {
        **{name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "SMOLTWEB_"))},
        "SMOLTWEB_HOME": str(tmp_path),
        "AWS_ENDPOINT_URL": "http://127.0.0.1:9",  # never asked: these tests only read settings
        "AWS_EC2_METADATA_DISABLED": "true",
        "DJANGO_SETTINGS_MODULE": "smoltweb.settings",
    }
    command = [sys.executable, "-c", code, *args]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True)


def test_a_killed_write_leaves_nothing_under_the_name(tmp_path):
    assert python(KILLED_HALF_WAY, tmp_path, tmp_path / "files", NAME).returncode == -signal.SIGKILL
    [(draft, half)] = files(tmp_path / "files").items()
    assert (draft.endswith(".part"), len(half)) == (True, CHUNK)


def test_a_failed_write_leaves_the_earlier_file_and_no_other(tmp_path):
    class TooLarge(ContentFile):
        def chunks(self, size):
            yield b"half"
            raise OSError(errno.EDQUOT, "Disk quota exceeded")

    storage = FolderStorage(tmp_path)
    storage.save(NAME, ContentFile(b"whole"))
    with pytest.raises(DiskFull):
        storage.save(NAME, TooLarge(b""))
    assert files(tmp_path) == {NAME: b"whole"}


def test_the_same_bytes_sent_at_once_are_one_file(tmp_path):
    storage, content = FolderStorage(tmp_path), os.urandom(3 * CHUNK)

    def save_and_read(_):
        with storage.open(storage.save(NAME, ContentFile(content))) as file:
            return file.read() == content

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(save_and_read, range(8)))
    assert list(files(tmp_path)) == [NAME]


def test_a_result_is_never_replaced(tmp_path):
    names = [FolderStorage(tmp_path).save("fits/1/a.nc", ContentFile(text)) for text in (b"won", b"lost")]
    assert files(tmp_path) == {"fits/1/a.nc": b"won", names[1]: b"lost"}


def test_the_bytes_are_flushed_before_they_have_their_name_and_then_each_folder(tmp_path, monkeypatch):
    flushed, path = [], tmp_path / "files" / NAME
    monkeypatch.setattr(os, "fsync", lambda file: flushed.append((os.fstat(file).st_ino, path.exists())))
    FolderStorage(tmp_path / "files").save(NAME, ContentFile(b"whole"))
    assert flushed == [(each.stat().st_ino, each != path) for each in (path, *path.parents[:4])]


def test_a_full_database_is_known_behind_the_errors_that_follow_it():
    database = sqlite3.connect(":memory:")
    database.execute("PRAGMA max_page_count = 1")
    with pytest.raises(sqlite3.OperationalError) as full:
        database.execute("CREATE TABLE fish (id)")
    with pytest.raises(sqlite3.OperationalError) as other:
        database.execute("SELECT * FROM fish")
    database.close()
    causes = {
        full.value: True,
        psycopg.errors.DiskFull(): True,
        other.value: False,
        OSError(errno.EIO): False,
    }
    for cause, is_full in causes.items():
        error = OperationalError()
        error.__cause__ = cause
        assert is_disk_full(error) == is_full


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        (BUCKET, "SMOLTWEB_STORAGE_ROLE=1"),
        (BUCKET | {"AWS_SECRET_ACCESS_KEY": "hidden", "SMOLTWEB_STORAGE_ROLE": "1"}, "needs both"),
        (KEYS | {"SMOLTWEB_STORAGE_URL": "s3://key:hidden@bucket"}, "s3://BUCKET"),
        (KEYS | {"SMOLTWEB_STORAGE_URL": "s3://bucket/../other"}, "s3://BUCKET"),
        (KEYS | BUCKET | {"AWS_ENDPOINT_URL": "127.0.0.1:9"}, "AWS_ENDPOINT_URL must be"),
    ],
)
def test_a_bucket_that_is_half_set_up_is_refused(tmp_path, variables, words):
    done = python("import smoltweb.settings", tmp_path, **variables)
    assert (done.returncode, words in done.stderr) == (1, True)
    assert "Traceback" not in done.stderr
    assert "hidden" not in done.stderr


def test_a_machine_may_use_its_role(tmp_path):
    code = "from smoltweb.settings import STORAGES as s; print(s['default']['OPTIONS']['location'])"
    assert python(code, tmp_path, **BUCKET, SMOLTWEB_STORAGE_ROLE="1").stdout == "a/b\n"


def test_with_no_bucket_boto3_is_not_imported(tmp_path):
    code = """
import sys, django
django.setup()
import smoltweb.urls
from django.core.files.storage import default_storage
print(default_storage.exists("a"), "botocore" in sys.modules)
"""
    assert python(code, tmp_path, **KEYS).stdout == "False False\n"
