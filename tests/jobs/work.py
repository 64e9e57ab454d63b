"""Handlers for trial jobs. A user stands for whatever a job saves."""

from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from apps.accounts.models import User
from apps.jobs.models import Job


def save(run):
    with run.committing():
        User.objects.create(username=f"attempt {run.job.attempt}")


def saved():
    return list(User.objects.values_list("username", flat=True))


def row(job):
    return Job.objects.get(pk=job.pk)


def elsewhere(function, *args):
    """Start it on another connection, as another process would, and give its future."""

    def call():
        try:
            return function(*args)
        finally:
            connection.close()

    pool = ThreadPoolExecutor(1)
    future = pool.submit(call)
    pool.shutdown(wait=False)
    return future
