from django.db import transaction

from apps.accounts.models import User
from apps.jobs.models import Job
from apps.jobs.queueing import cancel, enqueue
from apps.jobs.running import run_job, shutting_down
from tests.jobs.work import elsewhere, row, save, saved
from tests.waiting import wait_for


def test_a_job_is_sent_only_once_its_row_is_committed(job_that, messages):
    with transaction.atomic():
        enqueue(job := job_that())
        assert messages() == []
    assert messages() == [job.pk]
    assert row(job).sent


def test_a_queued_job_is_cancelled_at_once_and_never_runs(job_that):
    cancel(job := job_that(save))
    assert job.status == "cancelled"
    assert (run_job(job.pk), saved()) == (None, [])


def test_a_finished_job_stays_as_it_is(job_that):
    run_job((job := job_that(save)).pk)
    cancel(job)
    assert (job.status, job.cancel_requested) == ("succeeded", False)


def test_a_running_job_stops_at_its_next_report(job_that):
    def handler(run):
        cancel(job)
        run.progress(0.5, "Working")
        User.objects.create(username="went on")

    job = job_that(handler)
    assert (run_job(job.pk).status, saved()) == ("cancelled", [])


def test_the_flag_in_its_row_is_enough_to_stop_a_job(job_that):
    def handler(run):
        Job.objects.update(cancel_requested=True)
        wait_for(lambda: run.progress(0.5, "Working"))

    assert run_job(job_that(handler).pk).status == "cancelled"


def test_a_job_that_is_cancelled_after_its_last_report_saves_nothing(job_that):
    def handler(run):
        cancel(row(run.job))
        save(run)

    assert (run_job(job_that(handler).pk).status, saved()) == ("cancelled", [])


def test_a_job_can_be_cancelled_while_it_is_writing(job_that):
    def handler(run):
        with run.committing():
            User.objects.create(username="first of many")
            requests.append(elsewhere(cancel, row(run.job)))
            wait_for(lambda: run.progress(0.5, "Saving"))

    requests = []
    job = run_job(job_that(handler).pk)
    requests[0].result()
    assert (job.status, saved()) == ("cancelled", [])


def test_a_cancelled_job_is_not_queued_again_by_a_worker_that_is_stopping(job_that):
    def handler(run):
        Job.objects.update(cancel_requested=True)
        shutting_down.set()
        run.progress(0.5, "Working")

    assert run_job(job_that(handler).pk).status == "cancelled"
