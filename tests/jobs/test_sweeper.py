import threading
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from apps.accounts.models import User
from apps.jobs import running, sweeper
from apps.jobs.models import Job
from apps.jobs.queueing import enqueue
from apps.jobs.running import run_job
from apps.jobs.sweeper import MAX_DEATHS, Sweeper
from smoltweb.celery import app
from tests.jobs.work import elsewhere, row, save, saved
from tests.waiting import wait_for

LONG_AGO = timezone.now() - timedelta(hours=1)


def die(job, **fields):
    Job.objects.filter(pk=job.pk).update(status="running", created=LONG_AGO, heartbeat=LONG_AGO, **fields)


def sweep_twice(queue="fits"):
    each = Sweeper(queue)
    each.sweep()
    each.sweep()


def test_a_silent_workers_job_is_queued_and_sent_again(job_that, messages):
    die(job := job_that(save, attempt=1, progress=0.5))
    sweep_twice()
    assert (row(job).status, row(job).deaths, row(job).progress) == ("queued", 1, 0)
    assert messages() == [job.pk]
    assert (run_job(job.pk).status, saved()) == ("succeeded", ["attempt 2"])


def test_a_worker_that_answers_by_the_next_sweep_keeps_its_job(job_that):
    die(job := job_that())
    fits = Sweeper("fits")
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


@pytest.mark.parametrize("sent", [None, LONG_AGO])
def test_a_lost_message_is_sent_again_but_not_at_every_sweep(job_that, messages, sent):
    job = job_that()
    Job.objects.update(created=LONG_AGO, sent=sent)
    sweep_twice()
    assert messages() == [job.pk]


def test_a_job_that_a_command_has_just_made_is_left_for_it(job_that, messages):
    job_that()
    Job.objects.update(created=timezone.now() + timedelta(hours=1))  # however slow this test is
    sweep_twice()
    assert messages() == []


def test_a_job_that_was_made_while_the_broker_was_down_is_sent_later(job_that, messages, monkeypatch):
    def refuse(*args, **options):
        raise ConnectionError

    with monkeypatch.context() as patch:
        patch.setattr(app, "send_task", refuse)
        enqueue(job := job_that())
    assert (row(job).status, messages()) == ("queued", [])
    Job.objects.update(created=LONG_AGO)
    sweep_twice()
    assert messages() == [job.pk]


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
