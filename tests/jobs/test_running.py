import threading

import pytest
from django.db.models import F

from apps.accounts.models import User
from apps.jobs.models import Job
from apps.jobs.running import run_job, shutting_down
from apps.jobs.serializers import JobFields
from smoltweb.common.errors import Refusal
from tests.jobs.work import elsewhere, row, save, saved
from tests.waiting import wait_for


def test_a_message_that_comes_again_during_or_after_its_job_does_nothing(job_that):
    def handler(run):
        assert elsewhere(run_job, run.job.pk).result() is None
        save(run)

    job = run_job(job_that(handler).pk)
    assert run_job(job.pk) is None
    assert (job.status, job.progress, row(job).attempt, saved()) == ("succeeded", 1, 1, ["attempt 1"])


def test_one_of_several_workers_claims_a_job(job_that):
    job, together = job_that(save), threading.Barrier(4)

    def claim():
        together.wait()
        return run_job(job.pk)

    claims = [elsewhere(claim) for _ in range(together.parties)]
    assert [each.result() for each in claims].count(None) == 3
    assert saved() == ["attempt 1"]


def test_a_message_for_a_job_that_is_gone_does_nothing(job_that):
    assert run_job(job_that().pk + 1) is None


def fail_while_saving(error):
    def handler(run):
        with run.committing():
            User.objects.create(username="half")
            raise error

    return handler


def test_a_refusal_fails_the_job_with_its_message(job_that):
    job = run_job(job_that(fail_while_saving(Refusal("Row 3 has no tag."))).pk)
    assert (job.status, job.error, saved()) == ("failed", "Row 3 has no tag.", [])
    assert job.finished


def test_a_crash_fails_the_job_and_its_details_go_only_to_the_log(job_that, caplog):
    job = run_job(job_that(fail_while_saving(KeyError("inner detail"))).pk)
    assert (job.status, saved()) == ("failed", [])
    assert f"under job {job.pk}" in job.error
    assert "inner detail" in caplog.text
    assert "inner detail" not in job.error


def test_ctrl_c_cancels_a_job_in_the_foreground(job_that):
    job = job_that(fail_while_saving(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        run_job(job.pk)
    assert (row(job).status, saved()) == ("cancelled", [])


@pytest.mark.parametrize("ending", [save, fail_while_saving(Refusal("Too late."))])
def test_a_stale_attempt_neither_saves_nor_ends_the_job(job_that, ending):
    def handler(run):
        Job.objects.update(attempt=F("attempt") + 1)  # requeued, and claimed by another
        ending(run)

    job = run_job(job_that(handler).pk)
    assert (job.status, job.attempt, job.error, saved()) == ("running", 2, "", [])


def test_a_worker_that_is_stopping_gives_its_job_back_at_no_cost(job_that):
    def handler(run):
        run.progress(0.5, "Half way")
        shutting_down.set()
        run.progress(0.6, "Further")

    job = run_job(job_that(handler).pk)
    assert (job.status, job.percent, job.deaths, job.sent) == ("queued", 0, 0, None)


def test_the_heartbeat_carries_progress_which_never_goes_back(job_that):
    def handler(run):
        run.progress(0.5, "First")
        run.progress(0.2, "Second")
        wait_for(lambda: row(run.job).stage == "Second")
        assert row(run.job).progress == 0.5
        assert row(run.job).heartbeat > run.job.started
        save(run)

    assert run_job(job_that(handler).pk).status == "succeeded"


def test_progress_shows_while_the_job_is_writing(job_that):
    def handler(run):
        with run.committing():
            User.objects.create(username="first of many")
            run.progress(0.7, "Saving")
            seen.update(elsewhere(lambda: JobFields({"job": row(run.job)}).data).result())

    seen = {}
    run_job(job_that(handler).pk)
    assert (seen["status"], seen["progress"], seen["stage"]) == ("running", 0.7, "Saving")


def test_a_job_leaves_no_file_behind(job_that, settings, tmp_path):
    settings.SMOLTWEB_HOME = tmp_path
    run_job(job_that(save).pk)
    assert list((tmp_path / "running").iterdir()) == []
