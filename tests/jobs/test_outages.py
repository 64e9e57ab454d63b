import sqlite3

import psycopg
import pytest
from django.contrib.sessions.middleware import SessionMiddleware
from django.db import OperationalError, connection
from django.test import Client

from apps.jobs.foreground import finish
from apps.jobs.running import run_job
from smoltweb.web.outages import is_outage
from tests.jobs.work import row, save, saved


def outage():
    error = OperationalError("away")
    if connection.vendor == "sqlite":
        error.__cause__ = sqlite3.OperationalError("database is locked")
        error.__cause__.sqlite_errorname = "SQLITE_BUSY"
    else:
        error.__cause__ = psycopg.errors.AdminShutdown()
    return error


def test_a_mistake_in_a_query_is_no_outage(transactional_db):
    with pytest.raises(Exception, match="no_such_table") as caught, connection.cursor() as cursor:
        cursor.execute("SELECT * FROM no_such_table")
    assert not is_outage(caught.value)


@pytest.mark.parametrize(
    ("outages", "status", "result"), [(2, "succeeded", ["attempt 3"]), (9, "failed", [])]
)
def test_an_interrupted_job_is_tried_three_times(job_that, outages, status, result):
    def handler(run):
        if run.job.attempt <= outages:
            raise outage()
        save(run)

    finish(job := job_that(handler), lambda share, stage: None)
    assert (job.status, job.attempt, saved()) == (status, 3, result)
    assert job.error.startswith("The database stopped answering 3 times") == (status == "failed")


@pytest.mark.parametrize("is_made", [True, False])
def test_a_handler_is_told_of_a_lost_commit_only_if_it_was_not_made(job_that, is_made):
    def commit_unanswered():
        del connection.commit
        if is_made:
            connection.commit()
        raise outage()

    def handler(run):
        connection.commit = commit_unanswered
        save(run)
        went_on.append(True)

    went_on = []
    run_job((job := job_that(handler)).pk)
    expected = ("succeeded", ["attempt 1"], [True]) if is_made else ("queued", [], [])
    assert (row(job).status, saved(), went_on) == expected


def test_an_outage_in_a_middleware_is_a_503_too(db, monkeypatch):
    def fail(*args):
        raise outage()

    monkeypatch.setattr(SessionMiddleware, "process_request", fail)
    reply = Client(raise_request_exception=False).get("/")
    assert (reply.status_code, reply["Retry-After"]) == (503, "10")
    assert "The database is not answering" in reply.text


def test_a_commit_is_on_the_disk_before_it_is_acknowledged(db):
    is_sqlite = connection.vendor == "sqlite"
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA synchronous" if is_sqlite else "SHOW synchronous_commit")
        assert cursor.fetchone()[0] == (2 if is_sqlite else "on")  # 2 is FULL
