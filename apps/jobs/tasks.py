import logging

from apps.jobs import running
from smoltweb.celery import app

logger = logging.getLogger(__name__)


@app.task(name="smoltweb.run_job")
def run_job(job_id: int) -> None:
    if job := running.run_job(job_id):
        logger.info("%s: %s", job, job.status)
