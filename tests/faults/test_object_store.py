"""The site and two workers, each with a data folder of its own, share a database, a broker and a bucket."""

import hashlib
import io
import json
import os
import subprocess
import zipfile
from contextlib import ExitStack

import pytest
from django.core.files.base import ContentFile

from smoltweb.storage.bucket import BucketStorage
from smoltweb.storage.faults import StoreUnavailable
from tests.faults.browsing import signed_in
from tests.faults.object_store import BUCKET, KEY, PREFIX, SECRET, ObjectStore
from tests.faults.servers import PostgreSQL, Redis, free_port
from tests.system.sites import COMMAND, Site
from tests.system.studies import MADE_UP, heard, survivals
from tests.waiting import PATIENCE_SECONDS, wait_for

STUDY = "studies/made-up/"
HEARD = {"A": 60, "B": 60, "C": 39}
HEADER, *FISH = MADE_UP["fish.csv"].splitlines()
ORIGINS = "".join(f"{row},{'wild' if at % 2 else 'hatchery'}\n" for at, row in enumerate(FISH))
FILES = MADE_UP | {"fish.csv": f"{HEADER},origin\n{ORIGINS}"}
SPEC = {"survival": "~ reach + origin", "draws": 300, "chains": 2, "seed": 1}


@pytest.fixture(scope="module")
def store():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        with ObjectStore.running() as store:
            yield store


def start(stack, site, *args):
    with (site.folder / "log").open("w") as log:
        process = subprocess.Popen([COMMAND, *args], env=site._environment, stdout=log, stderr=log)
    stack.callback(process.wait, PATIENCE_SECONDS)
    stack.callback(process.terminate)
    return process


@pytest.fixture(scope="module")
def machines(store, tmp_path_factory):
    with ExitStack() as stack:
        shared = store.variables | {
            "DATABASE_URL": stack.enter_context(PostgreSQL.running()).url,
            "REDIS_URL": stack.enter_context(Redis.running()).url,
        }
        web, uploads, fits = (Site(tmp_path_factory.mktemp(name), **shared) for name in ("web", "up", "fit"))
        web.add_user()
        port = free_port()
        web.address = f"http://127.0.0.1:{port}"
        server = start(stack, web, "serve", "--no-workers", "--port", str(port))
        start(stack, uploads, "worker", "--queue", "uploads")
        start(stack, fits, "worker", "--queue", "fits")
        wait_for(lambda: web.address in web.log or server.poll() is not None)
        yield web, uploads, fits


@pytest.fixture(scope="module")
def site(machines):
    """A study that came as a file, a zip and a dropped folder."""
    site = machines[0]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("fish.csv", "reaches.csv"):
            archive.writestr(name, FILES[name])
    files = {"download.csv": FILES["download.csv"], "sheets.zip": packed.getvalue()}
    site.upload_study("made-up", files, "Europe/London")
    with signed_in(site) as browser:
        pages, tickets = f"{site.address}/{STUDY}uploads/", []
        for name in ("stations.csv", "deployments.csv"):
            reply = browser.post(f"{pages}stage/", files={"file": FILES[name]})
            tickets.append([f"season/{name}", reply.json()["ticket"]])
        assert browser.post(f"{pages}staged/", {"files": json.dumps(tickets)}).json() == {}
    for upload in site.get(f"{STUDY}uploads/")["results"]:
        site.succeeded(f"{STUDY}uploads/{upload['id']}/")
    return site


@pytest.fixture(scope="module")
def fit(site):
    site.succeeded(path := site.queue(f"{STUDY}fits/", json={"spec": SPEC}))
    return path


def storage(store, **changes):
    given = {"bucket_name": BUCKET, "access_key": KEY, "secret_key": SECRET, "endpoint_url": store.endpoint}
    return BucketStorage(location="elsewhere", **given | changes)


def test_uploads_are_in_the_bucket_under_their_usual_names_and_on_no_machine(site, machines, store):
    assert heard(site.get(f"{STUDY}histories/")) == HEARD
    assert {
        f"uploads/1/{hashlib.sha256(text.encode()).hexdigest()}" for text in FILES.values()
    } < store.names()
    assert not [name for name in store.names() if name.startswith("incoming/")]
    assert not [each for each in machines if (each.folder / "data folder/files").exists()]


def test_a_download_comes_through_the_site(site):
    reply = site.api("GET", f"{STUDY}uploads/1/file/", allow_redirects=False)
    assert reply.text == FILES["download.csv"]
    assert reply.headers["Content-Length"] == str(len(reply.content))
    assert BUCKET not in f"{reply.headers}{site.get(f'{STUDY}uploads/1/')}"


def test_the_site_reads_the_draws_that_another_machine_made(site, fit):
    record = site.get(fit)
    row = survivals(record["result"])["Trap", "A"]
    assert row["lower"] < 0.8 < row["upper"]
    assert site.get(f"{fit}answer/?ask=compare&variable=origin&levels=hatchery&levels=wild")["rows"]
    assert site.api("GET", f"{fit}posterior.nc").content.startswith(b"\x89HDF")
    first, second = (row["mean"] for row in record["result"]["estimates"][:2])
    assert site.get(f"{fit}difference/?first=0&second=1")["mean"] == pytest.approx(first - second, abs=1e-4)
    for name in record["figures"]:
        assert site.api("GET", f"{fit}figures/{name}/").content
    assert "Trap" in site.api("GET", f"{STUDY}report.html").text


def test_undo_reads_earlier_uploads_again(site):
    for km in (5, 7):
        path = site.queue(f"{STUDY}uploads/", files={"file": ("km.csv", f"from,to,km\nA,B,{km}\n")})
        site.succeeded(path)
    site.api("POST", f"{path}undo/", 202)
    site.succeeded(f"{path}undo/")
    assert [each["km"] for each in site.get(f"{STUDY}reaches/")["results"] if each["km"]] == [5]


def test_a_study_is_exported_and_restored_with_its_files(site, fit):
    site.api("POST", f"{STUDY}archive/", 202)
    assert site.succeeded(f"{STUDY}archive/")["warnings"] == []
    archive = site.api("GET", f"{STUDY}archive.zip").content
    site.succeeded(site.queue("restores/", files={"file": ("study.zip", archive)}, data={"slug": "copy"}))
    assert heard(site.get("studies/copy/histories/")) == HEARD
    [copy] = site.get("studies/copy/fits/")["results"]
    draws = site.api("GET", f"studies/copy/fits/{copy['id']}/posterior.nc").content
    assert draws == site.api("GET", f"{fit}posterior.nc").content


def test_a_file_that_is_gone_from_the_bucket_is_said_to_be_missing(site, store):
    path = site.queue(f"{STUDY}uploads/", files={"file": ("spare.csv", text := "station,line\nA2,A\n")})
    site.succeeded(path)
    place = {"Bucket": BUCKET, "Key": f"{PREFIX}/uploads/1/{hashlib.sha256(text.encode()).hexdigest()}"}
    store.client.delete_object(**place)
    assert "missing" in site.api("GET", f"{path}file/", 404).json()["detail"]
    store.client.put_object(**place, Body=text.encode())
    assert site.api("GET", f"{path}file/").text == text


def test_a_file_of_several_parts_comes_back_whole_and_only_an_upload_is_replaced(store):
    files, content = storage(store), os.urandom(20 * 1024**2)
    assert files.save("fits/1/draws.nc", ContentFile(content)) == "fits/1/draws.nc"
    assert files.save("fits/1/draws.nc", ContentFile(b"other")) != "fits/1/draws.nc"
    with files.open("fits/1/draws.nc") as file:
        assert file.read() == content
    assert {files.save("uploads/1/a", ContentFile(b"")) for _ in range(2)} == {"uploads/1/a"}
    assert (files.size("uploads/1/a"), files.exists("uploads/1/b")) == (0, False)


@pytest.mark.parametrize("slip", [{"bucket_name": "misspelt"}, {"secret_key": "wrong"}])
def test_a_wrong_bucket_or_key_is_no_missing_file(store, slip):
    files = storage(store, **slip)
    for action in (files.exists, files.size, files.open):
        with pytest.raises(StoreUnavailable, match="check its keys and its bucket"):
            action("uploads/1/a")


def test_while_the_store_is_down_nothing_is_taken_for_lost_and_a_job_waits(site, store):
    """It stops the store, so it comes last."""
    store.stop()
    assert "not answering" in site.api("GET", f"{STUDY}uploads/1/file/", 503).json()["detail"]
    site.api("POST", f"{STUDY}uploads/", 503, files={"file": ("new.csv", "station,line\nA3,A\n")})
    assert "new.csv" not in site.api("GET", f"{STUDY}uploads/").text
    assert heard(site.get(f"{STUDY}histories/")) == HEARD
    site.api("POST", f"{STUDY}archive/", 202)
    wait_for(lambda: site.get(f"{STUDY}archive/")["stage"] == "Waiting for the file store")
    export = subprocess.run(
        [COMMAND, "export", "made-up", site.folder / "study.zip"],
        env=site._environment,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert (export.returncode, "not answering" in export.stderr) == (1, True)
    assert not (site.folder / "study.zip").exists()
    assert "Traceback" not in export.stderr + site.log
    store.start()
    assert site.succeeded(f"{STUDY}archive/")["warnings"] == []
