import threading
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from apps.accounts.models import User
from apps.jobs import running
from apps.jobs.attempts import MAX_DEATHS
from apps.jobs.models import Job
from apps.jobs.running import process_name, run_job
from apps.jobs.workers import sweeper, taking
from apps.jobs.workers.sweeper import Sweeper
from tests.jobs.work import elsewhere, row, save, saved
from tests.waiting import wait_for

LONG_AGO = timezone.now() - timedelta(hours=1)


def die(job, **fields):
    Job.objects.filter(pk=job.pk).update(status="running", created=LONG_AGO, heartbeat=LONG_AGO, **fields)


def sweep_twice(queue="fits"):
    each = Sweeper(Job.objects.of_queue(queue))
    each.sweep()
    each.sweep()


def test_a_silent_workers_job_is_queued_again(job_that):
    die(job := job_that(save, attempt=1, progress=0.5))
    sweep_twice()
    assert (row(job).status, row(job).deaths, row(job).progress) == ("queued", 1, 0)
    assert (run_job(job.pk).status, saved()) == ("succeeded", ["attempt 2"])


def test_a_worker_that_answers_by_the_next_sweep_keeps_its_job(job_that):
    die(job := job_that())
    fits = Sweeper(Job.objects.all())
    fits.sweep()
    Job.objects.update(heartbeat=timezone.now())
    fits.sweep()
    assert (row(job).status, row(job).deaths) == ("running", 0)


def test_a_job_that_keeps_killing_its_worker_fails(job_that):
    job, statuses = job_that(), []
    for _ in range(MAX_DEATHS):
        die(job)
        sweep_twice()
        statuses.append(row(job).status)
    assert statuses == ["queued", "queued", "failed"]
    assert "stopped 3 times" in row(job).error


def test_a_cancelled_job_whose_worker_died_is_not_run_again(job_that):
    die(job := job_that(), cancel_requested=True)
    sweep_twice()
    assert row(job).status == "cancelled"


def test_each_sweeper_keeps_to_its_own_queue(job_that):
    die(job := job_that())
    sweep_twice("uploads")
    assert row(job).status == "running"


def test_a_live_job_is_not_requeued_when_anothers_long_write_holds_up_its_heartbeat(job_that, monkeypatch):
    monkeypatch.setattr(sweeper, "SILENCE", timedelta(0))  # so any write is a long one
    monkeypatch.setattr(running, "HEARTBEAT_SECONDS", 3600)  # and the sweeper always gets in first
    started, may_finish = threading.Event(), threading.Event()

    def handler(run):
        started.set()
        wait_for(may_finish.is_set)
        save(run)

    fit = elsewhere(run_job, job_that(handler).pk)
    wait_for(started.is_set)
    with transaction.atomic():
        User.objects.create(username="a large upload")
        sweeps = elsewhere(sweep_twice)
    sweeps.result()
    may_finish.set()
    assert (fit.result().status, fit.result().attempt, fit.result().deaths) == ("succeeded", 1, 0)


@pytest.mark.parametrize(
    ("worker", "status"),
    [(process_name(), "queued"), ("another machine:7", "running")],
    ids=["here", "elsewhere"],
)
def test_a_lock_that_was_let_go_on_this_machine_needs_no_silence(
    job_that, settings, tmp_path, worker, status
):
    settings.SMOLTWEB_HOME = tmp_path
    job = job_that(status="running", attempt=1, worker=worker, heartbeat=timezone.now() + timedelta(hours=1))
    (tmp_path / f"running/{job.pk}-1").mkdir(parents=True)
    (tmp_path / f"running/{job.pk}-1/lock").touch()
    Sweeper(Job.objects.all()).sweep()
    assert row(job).status == status


def test_a_part_is_not_left_queued_when_its_whole_has_ended(job_that):
    whole = job_that(deaths=MAX_DEATHS - 1)
    waiting, begun = job_that(parent=whole), job_that(parent=whole)
    die(whole)
    sweep_twice()
    die(begun)
    sweep_twice()
    assert [row(job).status for job in (whole, waiting, begun)] == ["failed", "cancelled", "cancelled"]


def test_the_waits_before_a_job_runs_again_add_up_to_under_90_seconds():
    assert sweeper.SILENCE.total_seconds() + 2 * sweeper.SWEEP_SECONDS + taking.LOOK_SECONDS < 90
