"""A site is backed up while it works, is lost, and comes back."""

import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from tests.ingest.samples import VUE_HEADER
from tests.system.services import postgresql_database
from tests.system.sites import Site
from tests.system.studies import MADE_UP

STUDY = "studies/made-up/"
ROWS = 50


def download(number):
    rows = "".join(
        f"2020-06-01 03:{minute:02}:00,VR2W-100,A69-1303-{1000 + number}\n" for minute in range(ROWS)
    )
    return f"stray-{number}.csv", VUE_HEADER + rows


def test_a_backup_of_a_busy_site_restores_all_that_was_acknowledged_before_it(backends, tmp_path):
    (tmp_path / "old").mkdir(), (tmp_path / "new").mkdir()
    with ExitStack() as stack:
        old = Site.ready(tmp_path / "old", **backends.variables)
        stack.callback(old.stop)
        old.start()
        old.upload_study("made-up", MADE_UP, "Europe/London")
        path = old.queue(f"{STUDY}fits/", json={"spec": {"chains": 2, "draws": 50}})
        fit, draws = old.succeeded(path), old.api("GET", f"{path}posterior.nc").content
        histories, at_first = old.get(f"{STUDY}histories/"), detections(old)

        sent = [old.queue(f"{STUDY}uploads/", files={"file": download(0)})]
        with ThreadPoolExecutor() as pool:
            backing_up = pool.submit(old.run, "backup", tmp_path / "backups")
            while not backing_up.done() and len(sent) < 30:
                sent.append(old.queue(f"{STUDY}uploads/", files={"file": download(len(sent))}))
        backup = Path(backing_up.result().strip())
        old.stop()
        shutil.rmtree(old.folder)
        subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=backup, check=True)

        variables = {"DATABASE_URL": stack.enter_context(postgresql_database())} if backends.database else {}
        new = Site(tmp_path / "new", **variables)
        stack.callback(new.stop)
        assert new.json("verify")["studies"] == 0  # a new site may have been started once
        new.run("restore_backup", backup)
        assert new.json("verify")["problems"] == []
        new.start()
        new.token = old.token

        strays = [each for each in new.get(f"{STUDY}uploads/")["results"] if "stray" in each["name"]]
        assert "stray-0.csv" in [each["name"] for each in strays]
        for each in strays:  # some were queued or running
            new.succeeded(f"{STUDY}uploads/{each['id']}/")
        assert detections(new) == at_first + ROWS * len(strays)
        assert new.get(f"{STUDY}histories/")["fish"] == histories["fish"]
        assert (new.get(path)["result"], new.get(path)["stale"]) == (fit["result"], False)
        assert new.api("GET", f"{path}posterior.nc").content == draws


def detections(site):
    return len(site.api("GET", f"{STUDY}detections.csv").text.splitlines()) - 1
