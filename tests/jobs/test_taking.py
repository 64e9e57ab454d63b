import pytest

from apps.jobs.foreground import finish
from apps.jobs.models import Job
from apps.jobs.queueing import enqueue
from apps.jobs.workers import taking
from apps.jobs.workers.taking import Taker
from smoltweb.celery import app
from tests.jobs.work import row


@pytest.fixture
def ran():
    return []


@pytest.fixture
def queued(job_that, ran):
    def handler(run):
        with run.committing():
            ran.append(run.job.pk)

    def make(**fields):
        enqueue(job := job_that(handler, **fields))
        return job

    return make


def test_jobs_are_taken_oldest_first_and_only_by_their_queue(queued, ran):
    jobs = [queued().pk for _ in range(3)]
    Taker("uploads").take_all()
    assert ran == []
    Taker("fits").take_all()
    assert ran == jobs


def test_a_job_waits_for_those_ahead_in_its_lane_and_holds_up_no_other(queued, ran):
    first, second, other = queued(lane="a", status="running"), queued(lane="a"), queued(lane="b")
    Taker("fits").take_all()
    assert ran == [other.pk]
    Job.objects.filter(pk=first.pk).update(status="queued")  # its worker died
    Taker("fits").take_all()
    assert ran == [other.pk, first.pk, second.pk]


def test_a_part_is_left_to_the_job_that_runs_it(queued, ran):
    queued(parent=queued(status="running"))
    Taker("fits").take_all()
    assert ran == []


def test_a_job_that_a_command_has_just_made_is_left_for_it_a_while(queued, ran, monkeypatch):
    job, taker = queued(), Taker("fits")
    Job.objects.update(sent=None)
    taker.take_all()
    assert ran == []
    monkeypatch.setattr(taking, "FOREGROUND_GRACE_SECONDS", 0)
    taker.take_all()
    assert ran == [job.pk]


def test_a_broker_that_failed_is_not_waited_for_again_at_once(queued, ran, monkeypatch):
    def refuse(*args, **options):
        tries.append(args)
        raise ConnectionError

    tries = []
    monkeypatch.setattr(app, "send_task", refuse)
    jobs = [queued().pk for _ in range(3)]
    Taker("fits").take_all()
    assert (len(tries), ran) == (1, jobs)


def test_a_job_that_waits_is_one_message_however_long_it_waits(queued, messages):
    queued(lane="a", status="running")
    messages()
    job, taker = queued(lane="a"), Taker("fits")
    for _ in range(3):
        taker.take_all()
    assert messages() == [job.pk]


def test_a_command_runs_those_ahead_of_its_job_first(queued, ran):
    first, _, own, _ = queued(lane="a"), queued(lane="b"), queued(lane="a"), queued(lane="a")
    finish(own, lambda share, stage: None)
    assert ran == [first.pk, own.pk]


def test_ctrl_c_cancels_a_commands_own_job_and_not_the_one_ahead(job_that):
    def interrupted(run):
        raise KeyboardInterrupt

    ahead, own = job_that(interrupted, lane="a"), job_that(interrupted, lane="a")
    with pytest.raises(KeyboardInterrupt):
        finish(own, lambda share, stage: None)
    assert (row(ahead).status, row(own).status) == ("queued", "cancelled")
