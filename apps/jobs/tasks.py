from functools import cache

from apps.jobs.workers.taking import Taker
from smoltweb.celery import app


@cache
def taker_of(queue: str) -> Taker:
    return Taker(queue)


@app.task(name="smoltweb.run_job")
def wake(job_id: int) -> None:
    """Which job the message names does not matter: messages get lost, come twice and overtake each other."""
    for queue in app.amqp.queues.consume_from:
        taker_of(queue).take_all()
