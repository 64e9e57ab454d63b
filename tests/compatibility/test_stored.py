"""The database, data folder, backup and archive of every release open whole."""

import json
import re
import zipfile
from contextlib import ExitStack
from importlib.metadata import version

import pytest
from django.db.migrations.loader import MigrationLoader

from tests.compatibility.kept_sites import KEPT, STUDY, answers, losses, lost_rows, tables
from tests.system.services import postgresql_database
from tests.system.sites import Site, direct_session


@pytest.fixture(params=sorted(KEPT.glob("site-*.zip")), ids=lambda path: path.stem)
def kept(request, tmp_path):
    with zipfile.ZipFile(request.param) as file:
        file.extractall(tmp_path)
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("vendor", ["sqlite", "postgresql"])
def test_a_kept_site_keeps_every_row_and_answers_as_it_did(kept, vendor):
    folder = kept / vendor
    recorded = json.loads((folder / "answers.json").read_text())
    with ExitStack() as stack:
        if vendor == "sqlite":
            database, site = folder / "data folder" / "smoltweb.sqlite3", Site(folder)
        else:
            database = stack.enter_context(postgresql_database())
            site = Site(folder, DATABASE_URL=database)
            site.run("restore_backup", "backup")
        before = tables(database)
        assert len(before["ingest_detection"]) > 150
        assert site.json("verify")["problems"] == []
        assert list(lost_rows(before, tables(database))) == []

        stack.callback(site.stop)
        site.start()
        site.token = recorded["token"]
        assert list(losses(recorded["answers"], answers(site))) == []
        open_every_fit(site)
        undo_a_correction(site)


def open_every_fit(site):
    with direct_session() as browser:
        browser.get(login := f"{site.address}/accounts/login/")
        form = {"username": "ana", "password": "secret", "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
        browser.post(login, form)
        for each in site.get(f"{STUDY}fits/")["results"]:
            path = f"{STUDY}fits/{each['id']}/"
            # One was still queued.
            fit = site.get(path) if each["status"] == "cancelled" else site.succeeded(path)
            assert browser.get(f"{site.address}/{path}", allow_redirects=False).status_code == 200
            for name in fit["figures"]:
                assert site.get(f"{path}figures/{name}/")["data"]


def undo_a_correction(site):
    """It reads earlier uploads again."""
    [upload] = [each for each in site.get(f"{STUDY}uploads/")["results"] if each["name"] == "corrected.csv"]
    site.run("undo", "sample", str(upload["id"]))
    assert site.get(f"{STUDY}fish/?fish_id=F1")["results"][0]["fork_length_mm"] == 140.1


@pytest.mark.slow
def test_a_kept_archive_opens_whole(kept):
    site, archive = Site(kept), kept / "sqlite" / "archive.zip"
    recorded = json.loads((kept / "sqlite" / "answers.json").read_text())["answers"]
    site.run("restore", archive)
    assert list(losses(recorded["histories/"], site.json("histories", "sample"))) == []
    site.run("export", "sample", "again.zip")
    with zipfile.ZipFile(archive) as before, zipfile.ZipFile(kept / "again.zip") as after:
        was, now = (json.loads(each.read("manifest.json")) for each in (before, after))
        assert list(losses(*(results(each) for each in (before, after)))) == []
    # Nobody becomes a member by being named in an archive, and the restore is one more step of history.
    differences = {"members": 0, "study_history": was["counts"]["study_history"] + 1}
    assert list(losses(was["counts"] | differences, now["counts"])) == []
    assert stored_files(was) == stored_files(now) != []


def results(archive):
    return [json.loads(line)["result"] for line in archive.read("tables/fits.jsonl").splitlines()]


def stored_files(manifest):
    return sorted(each["sha256"] for name, each in manifest["members"].items() if "tables/" not in name)


def test_a_kept_site_names_no_machine(kept):
    text = b"".join(path.read_bytes() for path in kept.rglob("*") if path.is_file())
    assert re.findall(rb"/(?:tmp|home|root|work)/\w+", text) == []


def test_the_site_kept_for_this_version_has_every_migration(tmp_path):
    """If not, raise the version and run `python -m tests.compatibility.keep_site`."""
    with zipfile.ZipFile(KEPT / f"site-{version('smoltweb')}.zip") as file:
        file.extractall(tmp_path)
    applied = tables(tmp_path / "sqlite" / "data folder" / "smoltweb.sqlite3")["django_migrations"]
    ours = {key for key, each in MigrationLoader(None).disk_migrations.items() if "apps." in each.__module__}
    assert ours and ours <= {(row["app"], row["name"]) for row in applied}


def test_a_loss_is_noticed_and_an_addition_is_not():
    assert list(losses({"a": [1, {"b": 2}]}, {"a": [1, {"b": 2, "c": 3}], "d": 4})) == []
    assert len(list(losses({"a": [1], "b": 2, "c": 3}, {"a": [1, 1], "b": 2.5}))) == 3
    before = {"fish": [{"id": 1, "mass": None}]}
    assert list(lost_rows(before, {"fish": [{"id": 2, "mass": 4}, {"id": 1, "mass": None, "sex": ""}]})) == []
    for after in ({}, {"fish": [{"id": 1}]}, {"fish": [{"id": 1, "mass": 0}]}):
        assert len(list(lost_rows(before, after))) == 1
