"""Workers, the broker and the database fail under real uploads and fits."""

import re
import shutil
import signal
import sqlite3
from contextlib import closing, suppress

import psutil
import pytest
import redis
from celery import Celery

from tests.faults.rig import LARGE, Rig, download, has_ended, zipped
from tests.system.sites import LONG_FIT, USER, direct_session
from tests.system.studies import MADE_UP, survivals
from tests.waiting import wait_for

ONCE, TWICE = ("succeeded", 1), ("succeeded", 2)
only_servers = pytest.mark.parametrize("backends", ["servers"], indirect=True)
only_embedded = pytest.mark.parametrize("backends", ["embedded"], indirect=True)


@pytest.fixture(scope="module")
def installed(backends, tmp_path_factory):
    rig = Rig.ready(tmp_path_factory.mktemp("jobs"), backends)
    try:
        rig.start_web()
        yield rig
    finally:
        rig.stop()


@pytest.fixture
def rig(installed):
    """With no worker."""
    yield installed
    installed.kill_workers()
    assert installed.password not in installed.log
    assert installed.token not in installed.log


def assert_fitted(rig, path):
    estimate = survivals(rig.succeeded(path)["result"])["Trap", "A"]["estimate"]
    assert estimate == pytest.approx(0.8, abs=0.03)


def assert_loaded(rig, study, path):
    report = rig.succeeded(path)["report"]
    assert (report["new"], report["duplicates"], rig.detections(study)) == (LARGE, 0, LARGE)


def test_workers_are_killed_during_an_upload_and_a_fit(rig):
    uploads, fits = rig.worker("uploads"), rig.worker("fits")
    fitted, study = rig.new_study(with_fish=True), rig.new_study()
    fit = rig.fit(fitted, {"seed": 1})
    sampler = rig.frozen_sampler(fits)
    upload = rig.upload(study, "large.csv", download(LARGE))
    rig.freeze_in_mid_save(uploads)
    rig.kill(uploads, fits)
    with suppress(psutil.NoSuchProcess):
        sampler.resume()
    wait_for(lambda: has_ended(sampler))
    assert rig.detections(study) == 0
    assert not any(worker["alive"] for worker in rig.get("workers/")["workers"])
    assert rig.spawn("workers", "--check").wait() == 1

    _, fits = rig.worker("uploads"), rig.worker("fits")
    assert_loaded(rig, study, upload)
    assert_fitted(rig, fit)
    assert (rig.uploads(study), rig.fits(fitted), fits.children()) == ([TWICE], [TWICE], [])
    assert rig.run("workers", "--check") == ""
    wait_for(
        lambda: re.search(
            r"\[(fit job \d+)\] .*started, attempt 2(?s:.*)\1: succeeded after [\d.]+ s", rig.log
        )
    )
    assert "FutureWarning" not in rig.log


def test_every_process_is_killed_during_a_zip_and_a_fit(rig):
    uploads, fits = rig.worker("uploads"), rig.worker("fits")
    fitted, study = rig.new_study(with_fish=True), rig.new_study()
    fit = rig.fit(fitted)
    sampler = rig.frozen_sampler(fits)
    files = {"a.csv": "station,line\nS,A\n", "b.csv": "station,line\nS,B\n", "c.csv": download(10, 901)}
    files |= {"d.csv": download(LARGE), "e.csv": download(10, 902)}
    archive = rig.upload(study, "season.zip", zipped(files))
    rig.freeze_in_mid_save(uploads)
    rig.kill(rig.server, uploads, fits, sampler)
    assert rig.detections(study) == 10

    rig.worker("uploads"), rig.worker("fits")
    rig.start_web()
    rig.succeeded(archive)
    assert_fitted(rig, fit)
    assert rig.uploads(study) == [TWICE, ONCE, ONCE, ONCE, TWICE, ONCE]
    assert (rig.detections(study), rig.fits(fitted)) == (LARGE + 20, [TWICE])
    assert [each["line"] for each in rig.get(f"{study}stations/")["results"]] == ["B"]


def test_commands_are_killed(rig):
    fitted, study = rig.new_study(), rig.new_study()
    (rig.folder / "fish.zip").write_bytes(zipped(MADE_UP))
    (rig.folder / "large.csv").write_text(download(LARGE))
    rig.run("load", fitted.split("/")[1], "fish.zip")
    fit = rig.spawn("fit", fitted.split("/")[1])
    sampler = rig.frozen_sampler(fit)
    load = rig.spawn("load", study.split("/")[1], "large.csv")
    rig.freeze_in_mid_save(load)
    rig.kill(load, fit)
    with suppress(psutil.NoSuchProcess):
        sampler.resume()
    wait_for(lambda: has_ended(sampler))

    rig.worker("fits")
    rig.run("load", study.split("/")[1], "large.csv")
    assert_fitted(rig, f"{fitted}fits/{rig.get(f'{fitted}fits/')['results'][0]['id']}/")
    assert (rig.uploads(study), rig.detections(study), rig.fits(fitted)) == ([TWICE], LARGE, [TWICE])


@only_servers
def test_redis_is_down_or_hangs_or_forgets(rig):
    broker, study = rig.backends.broker, rig.new_study()
    forgotten = rig.upload(study, "first.csv", download(10, 901))
    broker.stop()
    try:
        workers = rig.worker("uploads"), rig.worker("fits")
        rig.succeeded(forgotten)
        fitted = rig.new_study(with_fish=True)
        assert_fitted(rig, rig.fit(fitted))
    finally:
        broker.start()

    with redis.Redis.from_url(broker.url) as client:
        wait_for(lambda: client.info()["blocked_clients"] == len(workers))  # they listen again
    rig.kill(rig.server)  # which has given the broker up for a while
    rig.start_web()
    broker.process.send_signal(signal.SIGSTOP)
    try:
        rig.succeeded(rig.upload(study, "second.csv", download(10, 902)))
    finally:
        broker.process.send_signal(signal.SIGCONT)
    assert (rig.uploads(study), rig.detections(study), rig.fits(fitted)) == ([ONCE, ONCE], 20, [ONCE])
    assert not any(map(has_ended, workers))


@only_embedded
def test_the_queues_folder_is_damaged_emptied_or_deleted(rig):
    queue, study = rig.home / "queue", rig.new_study()
    first = rig.upload(study, "first.csv", download(10, 901))
    for path in [*queue.glob("*.msg"), *queue.glob("control/*")]:
        path.write_bytes(path.read_bytes()[:9])
    (queue / "0_empty.uploads.msg").touch()
    workers = rig.worker("uploads"), rig.worker("fits")
    rig.succeeded(first)
    wait_for(lambda: not list(queue.glob("*.msg")))
    assert "was cut short" in rig.log

    for worker in workers:
        worker.suspend()
    shutil.rmtree(queue)
    for worker in workers:
        worker.resume()
    wait_for(queue.exists)
    fitted = rig.new_study(with_fish=True)
    assert_fitted(rig, rig.fit(fitted))
    assert (rig.uploads(study), rig.detections(study), rig.fits(fitted)) == ([ONCE], 10, [ONCE])
    assert not any(map(has_ended, workers))


@only_servers
def test_postgresql_restarts_while_idle_and_during_an_upload_and_a_fit(rig):
    database, uploads, fits = rig.backends.database, rig.worker("uploads"), rig.worker("fits")
    rig.wait_until_listed(uploads, fits)
    link = rig.run("password_link", USER).strip().partition("/accounts/")[2]
    database.stop()
    try:
        assert "database is not answering" in rig.api("GET", "studies/", 503).json()["detail"]
        with direct_session() as browser:
            page = browser.get(f"{rig.address}/accounts/{link}")
        assert (page.status_code, "Try again soon" in page.text) == (503, True)
    finally:
        database.start()
    assert "/accounts/password/***" in rig.log
    assert link.split("/")[-2] not in rig.log

    fitted, study = rig.new_study(with_fish=True), rig.new_study()
    fit = rig.fit(fitted)
    sampler = rig.frozen_sampler(fits)
    upload = rig.upload(study, "large.csv", download(LARGE))
    rig.freeze_in_mid_save(uploads)
    database.stop()
    try:
        uploads.resume(), sampler.resume()
        for kind in ("upload", "fit"):
            wait_for(lambda kind=kind: re.search(rf"\[{kind} job \d+\] .*Waiting for the database", rig.log))
    finally:
        database.start()
    assert_loaded(rig, study, upload)
    assert_fitted(rig, fit)
    assert (rig.uploads(study), rig.fits(fitted)) == ([TWICE], [ONCE])


@only_embedded
def test_another_process_holds_sqlite_for_a_while(rig):
    uploads, fits = rig.worker("uploads"), rig.worker("fits")
    fitted, study = rig.new_study(with_fish=True), rig.new_study()
    fit = rig.fit(fitted)
    sampler = rig.frozen_sampler(fits)
    rig.kill(uploads)
    upload = rig.upload(study, "small.csv", download(10))
    with closing(sqlite3.connect(rig.home / "smoltweb.sqlite3", timeout=120)) as holder:
        holder.execute("UPDATE jobs_worker SET seen = '2020-01-01 00:00:00'")
        holder.execute("UPDATE jobs_job SET heartbeat = '2020-01-01 00:00:00' WHERE status = 'running'")
        holder.commit()
        holder.execute("BEGIN IMMEDIATE")  # as if it had been held for years
        sampler.resume()
        rig.wait_until_listed(rig.worker("uploads"), fits)
        wait_for(lambda: has_ended(sampler))
        assert (rig.get(upload)["status"], rig.get(fit)["status"]) == ("queued", "running")
    rig.succeeded(upload)
    assert_fitted(rig, fit)
    assert (rig.uploads(study), rig.detections(study), rig.fits(fitted)) == ([ONCE], 10, [ONCE])


def send_again(rig):
    """Double the messages that are waiting."""
    if rig.backends.broker:
        with Celery(broker=rig.backends.broker.url, set_as_current=False, fixups=[]) as app:
            for (job,) in rig.sql("SELECT id FROM jobs_job WHERE status = 'queued'"):
                app.send_task("smoltweb.run_job", [job], queue="uploads")
    for message in list((rig.home / "queue").glob("*.msg")):
        with suppress(FileNotFoundError):
            shutil.copy(message, message.with_name(f"1{message.name}"))


def test_three_workers_run_each_job_once_and_a_studys_uploads_in_order(rig):
    studies, paths = [rig.new_study() for _ in range(3)], []
    for number in range(5):
        for study in studies:
            # The earlier sheets are the slower to read.
            others = "".join(f"T{row},Z\n" for row in range(200 * (4 - number)))
            paths.append(rig.upload(study, "stations.csv", f"station,line\nS,L{number}\n{others}"))
            paths.append(rig.upload(study, "download.csv", download(10 * (number + 1))))
    send_again(rig)
    rig.wait_until_listed(*(rig.worker(queue) for queue in ("uploads", "fits") * 3))
    reports = [rig.succeeded(path)["report"] for path in paths]
    assert [report["new"] for report in reports[1::2]] == [10] * 15
    for study in studies:
        assert (rig.uploads(study), rig.detections(study)) == ([ONCE] * 10, 50)
        stations = rig.get(f"{study}stations/?page_size=1000")["results"]
        assert [each["line"] for each in stations if each["line"] != "Z"] == ["L4"]

    fitted = rig.new_study(with_fish=True)
    first = rig.succeeded(rig.fit(fitted))["id"]
    rig.api("PATCH", f"{fitted}season/", json={"fit": first, "refits": True, "quiet_minutes": 0})
    rig.upload(fitted, "late.csv", f"{download(0)}2020-05-02 03:00:00,VR2W-100,A69-1303-100\n")
    wait_for(lambda: rig.get(f"{fitted}season/")["fit"] != first)
    assert rig.fits(fitted) == [ONCE, ONCE]


@only_servers
def test_a_frozen_worker_on_another_machine_loses_its_job_and_saves_nothing(rig):
    frozen = rig.worker_elsewhere("uploads", hours_ahead=1)
    fits = rig.worker_elsewhere("fits", hours_ahead=-1)
    fitted, study = rig.new_study(with_fish=True), rig.new_study()
    fit = rig.fit(fitted, LONG_FIT)
    first = wait_for(lambda: rig.get(fit)["progress"])
    wait_for(lambda: rig.get(fit)["progress"] > first)
    sampler = rig.frozen_sampler(fits)
    upload = rig.upload(study, "large.csv", download(LARGE))
    rig.freeze_in_mid_save(frozen)

    rig.worker("uploads"), rig.worker("fits")
    assert_loaded(rig, study, upload)
    saved = rig.get(upload)
    assert rig.fits(fitted) == [("running", 1)]  # though its worker's clock is an hour behind
    frozen.resume()
    job = rig.sql(f"SELECT job_id FROM ingest_upload WHERE id = {saved['id']}")[0][0]
    wait_for(lambda: f"upload job {job}: given to another worker" in rig.log)
    assert (rig.get(upload), rig.uploads(study), rig.detections(study)) == (saved, [TWICE], LARGE)

    rig.api("POST", f"{fit}cancel/")
    assert rig.ended(fit)["status"] == "cancelled"
    assert has_ended(sampler)
