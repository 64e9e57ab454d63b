"""The data folder, the temporary folder and the database's tables share one disk, which is then filled."""

import gzip
import io
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from datetime import datetime, timedelta

import psycopg
import pytest

from tests.faults.browsing import signed_in
from tests.faults.servers import AS_ORDINARY_USER
from tests.faults.small_disk import SmallDisk
from tests.ingest.samples import VUE_HEADER
from tests.system.sites import COMMAND, SAMPLER, Site
from tests.system.studies import MADE_UP, heard
from tests.waiting import PATIENCE_SECONDS, wait_for

STUDY = "studies/made-up/"
FULL = "The disk is full"
QUICK_FIT = {"draws": 200, "chains": 2}
MB = 1024**2


def download(receiver, rows):
    times = (datetime(2020, 5, 1) + timedelta(seconds=30 * row) for row in range(rows))
    return (VUE_HEADER + "".join(f"{time},VR2W-{receiver},A69-1303-7000\n" for time in times)).encode()


@pytest.fixture(scope="module")
def disk(backends):
    with SmallDisk.mounted(megabytes=100) as disk:
        (disk.folder / "temporary").mkdir()
        if backends.database:
            # Its log stays on another disk: PostgreSQL stops altogether when it cannot write that.
            (tables := disk.folder / "tables").mkdir(mode=0o700)
            if AS_ORDINARY_USER:
                shutil.chown(tables, AS_ORDINARY_USER["user"])
            with psycopg.connect(backends.database.url, autocommit=True) as database:
                database.execute(f"CREATE TABLESPACE small LOCATION '{tables}'")
                database.execute("ALTER DATABASE postgres SET default_tablespace = small")
        yield disk


@pytest.fixture(scope="module")
def site(backends, disk, tmp_path_factory):
    places = {"SMOLTWEB_HOME": str(disk.folder / "home"), "TMPDIR": str(disk.folder / "temporary")}
    site = Site(tmp_path_factory.mktemp("full"), **backends.variables, **places)
    try:
        site.add_user()
        site.start()
        # A worker cannot start on a full disk.
        wait_for(lambda: all(queue["workers"] for queue in site.get("workers/")["queues"]))
        site.upload_study("made-up", MADE_UP, "Europe/London")
        site.api("POST", "studies/", 201, json={"slug": "other", "name": "Other", "timezone": "UTC"})
        # Python chooses its temporary folder once, and would pass over one that is full.
        site.api("POST", "restores/", 400, files={"file": ("no.zip", bytes(MB))})
        yield site
    finally:
        site.stop()


@pytest.fixture(autouse=True)
def no_traceback(site):
    before = len(site.log)
    yield
    assert "Traceback" not in site.log[before:], site.log[before:]


def stored(disk):
    return {path for path in (disk.folder / "home/files").rglob("*") if path.is_file()}


def detections(site):
    return site.get("studies/other/detections/counts/")["count"]


def empty_the_log(disk):
    """SQLite writes its log over again, so it can go on saving for a while on a full disk."""
    if (path := disk.folder / "home/smoltweb.sqlite3").exists():
        with closing(sqlite3.connect(path, timeout=PATIENCE_SECONDS)) as database:
            wait_for(lambda: database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0)


def refusal(site, *args):
    done = subprocess.run(
        [COMMAND, *map(str, args)],
        env=site._environment,
        cwd=site.folder,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    said = done.stdout + done.stderr
    assert done.returncode == 1, said
    assert "Traceback" not in said, said
    return said


def test_an_upload_with_no_room_is_refused_and_loads_once_there_is_some(site, disk):
    file, before, files = download(901, 70_000), detections(site), stored(disk)
    used = shutil.disk_usage(disk.folder).used
    # The server keeps the body, Django takes a file of over 2.5 MB out of it, and the storage copies that.
    for copies in (0, 0.5, 1.5, 2.5):
        with disk.filled(leaving=int(copies * len(file))):
            reply = site.api("POST", "studies/other/uploads/", 507, files={"file": ("big.csv", file)})
        assert FULL in reply.json()["detail"]
        wait_for(lambda: shutil.disk_usage(disk.folder).used < used + len(file) / 4)  # its copies are let go
    assert stored(disk) == files
    assert not list((disk.folder / "temporary").iterdir())
    assert "big.csv" not in site.api("GET", "studies/other/uploads/").text

    site.succeeded(site.queue("studies/other/uploads/", files={"file": ("big.csv", file)}))
    assert detections(site) == before + 70_000


def test_pages_say_that_the_disk_is_full_and_reading_goes_on(site, disk):
    shutil.rmtree(disk.folder / "home/cache/visits", ignore_errors=True)
    with signed_in(site) as browser:
        empty_the_log(disk)
        with disk.filled():
            for rows in (10, 70_000):
                file = {"file": ("more.csv", download(902, rows))}
                page = browser.post(f"{site.address}/{STUDY}uploads/new/", files=file)
                assert (page.status_code, f"<h1>{FULL}</h1>" in page.text) == (507, True)
                drop = browser.post(
                    f"{site.address}/{STUDY}uploads/stage/", files=file, headers={"Accept": "*/*"}
                )
                assert (drop.status_code, FULL in drop.json()["detail"]) == (507, True)
            assert heard(site.get(f"{STUDY}histories/")) == {"A": 60, "B": 60, "C": 39}
            assert len(site.api("GET", f"{STUDY}report.html").content) > 1000
            for path in ("", STUDY, f"{STUDY}uploads/", f"{STUDY}uploads/new/", f"{STUDY}fits/", "admin/"):
                assert browser.get(f"{site.address}/{path}").status_code == 200, path


def test_an_upload_that_fills_the_database_saves_nothing_and_then_loads_whole(site, disk):
    file, before = {"file": ("packed.csv.gz", gzip.compress(download(903, 100_000)))}, detections(site)
    empty_the_log(disk)
    with disk.filled(leaving=2 * MB):
        path = site.queue("studies/other/uploads/", files=file)
        seen = len(site.log)
        wait_for(lambda: site.get(path)["status"] == "failed" or FULL in site.log[seen:])
        assert detections(site) == before
    upload = site.ended(path)
    assert (upload["status"], FULL in upload["error"]) == ("failed", True), upload

    site.api("POST", "studies/other/uploads/", 200, files=file)
    assert site.succeeded(path)["report"]["new"] == 100_000
    assert detections(site) == before + 100_000


def test_a_fit_with_no_room_fails_and_leaves_no_draws(site, disk):
    files, seen = stored(disk), len(site.log)
    path = site.queue(f"{STUDY}fits/", json={"spec": QUICK_FIT})
    [sampler] = wait_for(lambda: site.descendants(SAMPLER))
    os.kill(sampler, signal.SIGSTOP)  # so that the fit cannot end first
    empty_the_log(disk)
    with disk.filled():
        os.kill(sampler, signal.SIGCONT)
        wait_for(lambda: site.get(path)["status"] == "failed" or FULL in site.log[seen:])
    fit = site.ended(path)
    assert (fit["status"], fit["result"], FULL in fit["error"]) == ("failed", None, True), fit
    assert stored(disk) == files
    assert not list((disk.folder / "temporary").glob("smoltweb-*"))

    path = site.queue(f"{STUDY}fits/", json={"spec": QUICK_FIT})
    site.succeeded(path)
    assert site.api("GET", f"{path}posterior.nc").content.startswith(b"\x89HDF")


def test_an_export_with_no_room_fails_and_leaves_no_archive(site, disk):
    site.api("POST", "studies/", 201, json={"slug": "bulky", "name": "Bulky", "timezone": "UTC"})
    site.ended(site.queue("studies/bulky/uploads/", files={"file": ("photo.jpg", os.urandom(4 * MB))}))
    files, path = stored(disk), "studies/bulky/archive/"
    for room in (2 * MB, 6 * MB):  # too little to make it; too little to store it
        with disk.filled(leaving=room):
            site.api("POST", path, 202)
            export = site.ended(path)
        assert (export["status"], FULL in export["error"]) == ("failed", True), export
        site.api("GET", "studies/bulky/archive.zip", 404)
    assert stored(disk) == files

    site.api("POST", path, 202)
    site.succeeded(path)
    assert zipfile.ZipFile(io.BytesIO(site.api("GET", "studies/bulky/archive.zip").content)).testzip() is None


def test_commands_give_a_message_and_leave_no_part_of_a_file(site, disk):
    (site.folder / "late.csv").write_bytes(download(904, 2000))
    (site.folder / "spec.json").write_text(json.dumps(QUICK_FIT))
    (site.folder / "fish.inp").write_text("111 30;\n101 9;\n110 15;\n100 25;\n")
    (out := disk.folder / "out").mkdir()
    earlier = {out / name: b"earlier" for name in ("study.zip", "report.html", "draws.nc")}
    for path, content in earlier.items():
        path.write_bytes(content)
    before, files = detections(site), stored(disk)
    empty_the_log(disk)
    with disk.filled():
        assert FULL in refusal(site, "load", "other", "late.csv")
        assert FULL in refusal(site, "fit", "made-up", "--spec", "spec.json")
        histories = ["--histories", "fish.inp", "--spec", "spec.json"]
        assert "No space left" in refusal(site, "fit", *histories, "--posterior", out / "draws.nc")
        assert "No space left" in refusal(site, "export", "made-up", out / "study.zip")
        assert "No space left" in refusal(site, "report", "made-up", out / "report.html")
    assert {path: path.read_bytes() for path in out.iterdir()} == earlier
    assert (detections(site), stored(disk)) == (before, files)

    site.run("load", "other", "late.csv")
    assert detections(site) == before + 2000
