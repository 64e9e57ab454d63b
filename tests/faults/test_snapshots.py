"""Records change under fits that are being made, are queued, or are running."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.system.sites import SAMPLER, Site
from tests.system.studies import MADE_UP, survivals
from tests.waiting import wait_for

STUDY = "studies/made-up/"
FITS = f"{STUDY}fits/"
ML = {"method": "ml"}
FILES = MADE_UP | {"environment.csv": "date,discharge\n2020-05-01,1\n"}

# Each transaction changes three tables, and says in which state it leaves its revision.
FLIPPING = """
import json, pathlib, time
from django.db import transaction
from apps.studies.models import Study

states = {}
while not pathlib.Path("enough").exists():
    with transaction.atomic():
        study = Study.objects.get()
        study.begin_change()
        states[study.revision] = state = 1 + len(states) % 2
        study.fish.update(mass_g=state)
        study.reaches.update(km=state)
        study.conditions.update(value=state)
    pathlib.Path("begun").touch()
    time.sleep(0.01)
print(json.dumps(states))
"""
FROZEN = """
import json
from apps.survival.engine.design.data import FitData
from apps.survival.models import Fit

for fit in Fit.objects.filter(name="flipped"):
    data = FitData.from_json(fit.data)
    values = {fish.covariates[name] for fish in data.animals for name in ("mass_g", "discharge")}
    print(json.dumps([fit.revision, fit.data_digest, sorted(values | {each.km for each in data.reaches})]))
"""


@pytest.fixture(scope="module")
def site(backends, tmp_path_factory):
    site = Site.ready(tmp_path_factory.mktemp("snapshots"), **backends.variables)
    try:
        site.start()
        site.upload_study("made-up", FILES, "UTC")
        yield site
    finally:
        site.stop()


def first_survival(fit):
    return survivals(fit["result"])["Trap", "A"]["estimate"]


def test_a_running_and_a_queued_fit_keep_their_data_and_are_marked_stale(site):
    running = site.queue(FITS, json={"spec": ML | {"bootstrap": 100}})
    engine = wait_for(lambda: site.descendants(SAMPLER))[0]
    os.kill(engine, signal.SIGSTOP)
    try:
        queued = site.queue(FITS, json={"spec": ML})
        assert [site.get(path)["stale"] for path in (running, queued)] == [False, False]
        unheard = "".join(f"F{n},A69-1303-{n},Made up,Trap,2020-05-01 12:00\n" for n in range(101, 201))
        more = ("more.csv", "fish_id,tag,river,release_site,release_time\n" + unheard)
        site.succeeded(site.queue(f"{STUDY}uploads/", files={"file": more}))
        assert [site.get(path)["status"] for path in (running, queued)] == ["running", "queued"]
    finally:
        os.kill(engine, signal.SIGCONT)
    fits = [site.succeeded(path) for path in (running, queued, site.queue(FITS, json={"spec": ML}))]
    assert [first_survival(fit) for fit in fits] == pytest.approx([0.8, 0.8, 0.4], abs=1e-4)
    assert [fit["stale"] for fit in fits] == [True, True, False]


def test_each_fit_is_of_one_of_two_states_between_which_a_writer_flips(site):
    asked = {"spec": ML | {"survival": "~ mass_g + discharge"}, "name": "flipped"}
    with ThreadPoolExecutor(1) as beside:
        writer = beside.submit(site.run, "shell", "-v0", "-c", FLIPPING)
        try:
            wait_for(lambda: (site.folder / "begun").exists() or writer.done())
            for _ in range(25):
                site.api("POST", f"{site.queue(FITS, json=asked)}cancel/")
        finally:
            (site.folder / "enough").touch()
    states = json.loads(writer.result())
    fits = [json.loads(line) for line in site.run("shell", "-v0", "-c", FROZEN).splitlines()]
    assert len(fits) == 25
    assert [values for _, _, values in fits] == [[states[str(revision)]] for revision, _, _ in fits]
    assert len({digest for _, digest, _ in fits}) == 2
