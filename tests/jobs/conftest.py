"""Jobs here really commit, because a heartbeat and a sweeper each have a connection of their own."""

import pytest

from apps.jobs import kinds, queueing, running
from apps.jobs.models import Job
from smoltweb.celery import app

handle = None  # the handler of the test in hand


@pytest.fixture
def job_that(transactional_db, monkeypatch):
    """Make a queued job with this handler."""
    monkeypatch.setitem(kinds.KINDS, "trial", kinds.Kind("fits", f"{__name__}.handle"))
    monkeypatch.setattr(running, "HEARTBEAT_SECONDS", 0.02)
    monkeypatch.setattr(running, "RECONNECT_SECONDS", 0.02)
    monkeypatch.setattr(queueing, "_resting_until", 0)

    def make(handler=None, **fields):
        monkeypatch.setitem(globals(), "handle", handler)
        return Job.objects.create(kind="trial", **fields)

    yield make
    running.shutting_down.clear()


@pytest.fixture
def messages():
    """Take the ids of the jobs that have been sent to the queue of fits."""

    def take():
        ids = []
        with app.connection() as broker, broker.SimpleQueue(app.amqp.queues["fits"], no_ack=True) as queue:
            while queue.qsize():
                ids += queue.get_nowait().payload[0]
        return ids

    take()
    return take
