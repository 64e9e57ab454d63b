import json
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.template.loader import render_to_string
from django.utils import timezone

from apps.accounts.models import User
from apps.jobs.models import Job, Worker
from apps.jobs.running import process_name
from apps.jobs.workers.presence import present
from tests.waiting import wait_for


def printed(*args):
    call_command("workers", *args, stdout=(out := StringIO()))
    return out.getvalue()


def worker_elsewhere(key, silent):
    seen = timezone.now() - silent
    Worker.objects.create(key=key, host=f"<{key}>", pid=7, queue="fits", version="1", started=seen, seen=seen)


def test_a_worker_is_listed_with_its_job_until_it_stops(job_that):
    job = job_that(status="running", worker=process_name(), started=timezone.now())
    job_that(), job_that()
    Job.objects.update(created=timezone.now() - timedelta(hours=1))
    with present("fits"):
        wait_for(Worker.objects.exists)
        found = json.loads(printed("--json"))
        assert f"trial job {job.pk}" in printed()
        assert printed("--check") == ""
    (worker,), (uploads, fits) = found["workers"], found["queues"]
    assert (worker["queue"], worker["alive"], worker["job"]["id"]) == ("fits", True, job.pk)
    assert uploads == {
        "name": "uploads",
        "workers": 0,
        "queued": 0,
        "running": 0,
        "oldest_wait_seconds": None,
    }
    assert (fits["workers"], fits["queued"], fits["running"]) == (1, 2, 1)
    assert 3600 <= fits["oldest_wait_seconds"] < 7200
    wait_for(lambda: not Worker.objects.exists())


def test_the_check_does_not_count_a_worker_of_another_host(transactional_db):
    worker_elsewhere("live", timedelta(hours=-1))
    with pytest.raises(CommandError, match="No worker is alive"):
        printed("--check")


def test_only_a_superuser_sees_the_workers(browser_as, api_as):
    worker_elsewhere("live", timedelta(hours=-1))
    worker_elsewhere("dead", timedelta(hours=1))
    browser, api = browser_as("manager"), api_as("manager")
    assert (browser.get("/workers/").status_code, api.get("/api/v1/workers/").status_code) == (403, 403)
    assert "/workers/" not in browser.get("/").text

    User.objects.filter(username="manager").update(is_superuser=True)
    assert "/workers/" in browser.get("/").text
    listed = api.get("/api/v1/workers/").json()["workers"]
    assert [(each["host"], each["alive"]) for each in listed] == [("<live>", True), ("<dead>", False)]
    page = browser.get("/workers/").text
    assert all(
        words in page for words in ("&lt;dead&gt;", "Not answering", "No worker is running for uploads")
    )
    assert "No worker is running for fits" not in page


def test_a_queued_job_says_when_its_queue_has_no_worker(job_that):
    job = job_that()
    worker_elsewhere("dead", timedelta(hours=1))
    assert "None is running" in render_to_string("jobs/progress.html", {"job": job})
    worker_elsewhere("live", timedelta(hours=-1))
    assert "None is running" not in render_to_string("jobs/progress.html", {"job": job})
