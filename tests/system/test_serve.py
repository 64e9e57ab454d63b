"""Uploads and fits through real workers, on both pairs of database and broker."""

import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.conftest import ROOT
from tests.system.services import postgresql_database, redis_database
from tests.system.sites import LONG_FIT, SAMPLER, USER, Site, direct_session, processes
from tests.system.studies import MADE_UP, detections, heard, survivals
from tests.waiting import PATIENCE_SECONDS, wait_for

STUDY = "studies/made-up/"


@pytest.fixture(
    scope="module", params=["SQLite and files", pytest.param("PostgreSQL and Redis", marks=pytest.mark.slow)]
)
def installed(request, tmp_path_factory):
    with ExitStack() as stack:
        variables = {}
        if "Redis" in request.param:
            variables["DATABASE_URL"] = stack.enter_context(postgresql_database())
            variables["REDIS_URL"] = stack.enter_context(redis_database())
        site = Site.ready(tmp_path_factory.mktemp("serve"), **variables)
        stack.callback(site.stop)
        site.start()
        site.upload_study("made-up", MADE_UP, "Europe/London")
        home = site.folder / "data folder"
        assert (home / "smoltweb.sqlite3").exists() == (home / "queue/control").exists() == (not variables)
        yield site


@pytest.fixture
def site(installed):
    if not installed.is_serving:
        installed.start()
    return installed


@pytest.fixture
def long_fit(site):
    """The path of a fit that has begun."""
    path = site.queue(f"{STUDY}fits/", json={"spec": LONG_FIT})
    wait_for(lambda: site.descendants(SAMPLER))
    yield path
    if site.is_serving:
        site.api("POST", f"{path}cancel/")
        site.ended(path)


def test_a_fresh_site_is_healthy_and_gives_a_token_that_works(site):
    with direct_session() as stranger:
        assert stranger.get(f"{site.address}/healthz").status_code == 200
        assert stranger.get(f"{site.address}/api/v1/studies/").status_code == 401
    assert re.fullmatch(r"\w{40,}\n", site.run("token", USER))
    assert [study["slug"] for study in site.get("studies/")["results"]] == ["made-up"]


def test_the_manuals_script_uploads_a_folder(site, tmp_path):
    [script] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/reference/api.md").read_text(), re.DOTALL)
    (tmp_path / "bad.csv").write_text("from,to\nA,A\n")
    (tmp_path / "empty.csv").touch()
    (tmp_path / "good.csv").write_text("station,line\nA3,A\n")
    printed = subprocess.check_output(
        [sys.executable, "-c", script, f"{site.address}/api/v1/{STUDY}".rstrip("/"), tmp_path],
        env={**os.environ, "TOKEN": site.token, "no_proxy": "127.0.0.1"},
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert [line.split()[:2] for line in printed.splitlines()] == [
        *(["bad.csv", "failed"], ["empty.csv", "failed"], ["good.csv", "succeeded"])
    ]


def test_a_worker_fits_what_was_uploaded_and_the_web_process_imports_no_sampler(site):
    histories = site.get(f"{STUDY}histories/")
    assert heard(histories) == {"A": 60, "B": 60, "C": 39}
    assert histories["fish"][0]["release_time"] == "2020-05-01T11:00:00Z"

    path = site.queue(f"{STUDY}fits/", json={"spec": {}})
    fit = site.succeeded(path)
    assert fit["converged"]
    assert survivals(fit["result"])["Trap", "A"]["estimate"] == pytest.approx(0.8, abs=0.03)
    assert survivals(fit["result"])["A", "B"]["estimate"] == pytest.approx(0.75, abs=0.04)
    assert detections(fit["result"])["A"]["estimate"] == pytest.approx(0.75, abs=0.04)

    below = ["estimates.csv", "posterior.nc", "comparison/", "difference/?first=0&second=1"]
    for part in [*below, *(f"figures/{name}/" for name in fit["figures"])]:
        assert site.api("GET", path + part).content
    assert "django" in site.imported_by_web
    assert site.imported_by_web.isdisjoint({"pymc", "pytensor", "numba", "nutpie"})


def test_progress_moves_and_a_cancel_leaves_no_sampler(site, long_fit):
    first = wait_for(lambda: site.get(long_fit)["progress"])
    wait_for(lambda: site.get(long_fit)["progress"] > first)
    (sampler,) = site.descendants(SAMPLER)
    site.api("POST", f"{long_fit}cancel/")
    fit = site.ended(long_fit)
    assert (fit["status"], fit["result"]) == ("cancelled", None)
    assert sampler not in processes()


def test_an_upload_does_not_wait_behind_a_fit(site, long_fit):
    (sampler,) = site.descendants(SAMPLER)
    os.kill(sampler, signal.SIGSTOP)  # so that the fit cannot end first
    upload = site.queue(f"{STUDY}uploads/", files={"file": ("spare.csv", "station,line\nA2,A\n")})
    assert site.succeeded(upload)["report"]["new"] == 1
    assert site.get(long_fit)["status"] == "running"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number"), [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)], ids=["SIGTERM", "Ctrl-C"]
)
def test_stopping_ends_every_process_and_the_fit_runs_again_at_the_next_start(site, long_fit, send, number):
    family = site.descendants()
    assert len(site.descendants("worker --queue")) == 2
    send(site.server.pid, number)
    wait_for(lambda: not site.is_serving)
    assert site.server.returncode == 0
    assert processes().keys().isdisjoint(family)
    assert "Traceback" not in site.log
    assert re.search(r"fit job \d+: queued", site.log)

    site.start()
    wait_for(lambda: site.descendants(SAMPLER))
    assert site.get(long_fit)["status"] == "running"


@pytest.mark.slow
def test_a_worker_that_is_killed_takes_its_sampler_along_and_is_replaced(site, long_fit):
    (worker,), (sampler,) = site.descendants("--queue fits"), site.descendants(SAMPLER)
    os.kill(worker, signal.SIGKILL)
    wait_for(lambda: sampler not in processes())
    assert wait_for(lambda: site.descendants("--queue fits")) != [worker]

    # Nor do workers outlive a server that is killed.
    family = site.descendants()
    site.server.kill()
    wait_for(lambda: processes().keys().isdisjoint(family))
