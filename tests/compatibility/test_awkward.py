"""What 0.2.0 decoded, spelt or named in its own way is as good after an upgrade or a restore.

write_awkward.py made the kept data.
"""

import hashlib
import json
import zipfile
from pathlib import Path

import pytest
from django.core.files.base import ContentFile

from apps.backup.stored_files import stored_files
from apps.ingest.models.undos import Undo
from apps.ingest.uploads.receiving import receive
from apps.ingest.uploads.stored import open_original, read_upload
from apps.jobs.running import run_job
from apps.studies.models import Study
from apps.survival.engine import FitData, check_spec
from apps.survival.fits.study_data import screened_data
from apps.survival.results.questions.asking import ask
from tests.compatibility.kept_sites import KEPT, losses
from tests.reports.archive.sample import undo
from tests.reports.archive.zips import exported, restored
from tests.system.sites import Site

TYPED = [("head_pond", {}), ("dam", {}), ("free_flowing", {})]
REACHES = {
    "aliases": TYPED,
    "spelt": TYPED,
    "weirs": [("", {"reach_kind": "weir"}), ("dam", {"reach_kind": "dam"}), ("", {"reach_kind": "riffle"})],
}
SURVIVAL = {
    slug: [f'~ reach + I({name} == "{other}")', {"where": {name: fixed}, "fixed": 0.9}]
    for slug, name, fixed, other in [
        ("aliases", "reach_type", "free_flowing", "head_pond"),
        ("spelt", "reach_type", "free_flowing", "head_pond"),
        ("weirs", "reach_kind", "riffle", "weir"),
    ]
}
COPIED = {"russian.csv", "mixed.csv", "mac.csv", "chinese.csv.gz", "japanese.csv"}


def kept(name):
    with zipfile.ZipFile(KEPT / "awkward-0.2.0.zip") as file:
        return file.read(name)


def check_reach_types(study, slug):
    recorded = json.loads(kept("recorded.json"))["fits"][slug]
    assert list(study.reaches.values_list("reach_type", "covariates")) == REACHES[slug]
    study.begin_change()  # so that staleness is judged by the data
    queued, finished = study.fits.all()
    assert finished.result == recorded["result"] and not finished.is_stale and not queued.is_stale
    assert study.season.spec == finished.spec == queued.spec and queued.spec["survival"] == SURVIVAL[slug]

    def size(data, spec):
        return check_spec(FitData.from_json(data), spec).size

    present = screened_data(study, study.season.spec)[0].to_json()
    assert size(present, study.season.spec) == size(queued.data, queued.spec)
    assert size(finished.data, finished.given_spec) == size(finished.data, finished.written_spec)
    if recorded["answer"]:
        was, now = (
            {row["reach_type"]: row for row in each["rows"] if row["measure"] == "mean"}
            for each in (recorded["answer"], ask(finished, {"ask": "by_reach_type"}))
        )
        assert was.keys() == now.keys() and was["dam"]["estimate"]
        assert list(losses(was["dam"], now["dam"])) == []
        assert "first reach" in now["head_pond"]["reason"]
    if slug == "weirs":  # undo reads the sheets again, and goes back to an earlier version
        undo(study.uploads.get(name="changed.csv"))
        assert study.reaches.first().covariates == {"reach_kind": "pool"}


def check_encodings(study):
    recorded = json.loads(kept("recorded.json"))["names"]
    assert {each.name for each in study.uploads.exclude(utf8_file="")} == COPIED
    for name, stations in recorded.items():
        upload = study.uploads.get(name=name)
        assert [row.values["station"] for row in read_upload(upload)[0].content.stations] == stations
        with open_original(upload) as file:
            assert hashlib.sha256(file.read()).hexdigest() == upload.sha256
        assert (upload.utf8_file.name in stored_files()) == (name in COPIED)

    undo(study.uploads.get(name="first.csv"))
    assert study.stations.filter(name__in=recorded["russian.csv"], line__name="A").count() == 2
    undo(russian := study.uploads.get(name="russian.csv"))
    assert not study.stations.filter(name__in=recorded["russian.csv"]).exists()
    with open_original(russian) as file:
        again, _ = receive(study, ContentFile(file.read(), "again.csv"), queue=False)
    assert run_job(again.job_id).status == "succeeded"
    assert study.stations.filter(name__in=recorded["russian.csv"]).count() == 2


def check_mentions(study):
    keys = dict(study.uploads.values_list("name", "pk"))
    refused = Undo.objects.get(upload=keys["short.csv"])
    assert refused.blocked_by_id == keys["next.csv"] and "Undo next.csv first" in refused.job.error
    [warning] = [each for each in study.uploads.get(name="CET.csv").report["problems"] if each.get("upload")]
    assert warning["upload"] == keys["UTC.csv"] and "as UTC.csv, and was" in warning["message"]
    causes = study.stations.get(name="Río Eo").history.order_by("history_id")
    assert list(causes.values_list("history_cause", "history_upload")) == [
        ("upload", keys["western.csv"]),
        ("undo", keys["western.csv"]),
    ]


def check_site():
    for slug in REACHES:
        check_reach_types(Study.objects.get(slug=slug), slug)
    check_mentions(Study.objects.get(slug="encodings"))
    check_encodings(Study.objects.get(slug="encodings"))


@pytest.fixture(autouse=True)
def _own_storage(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"


@pytest.mark.parametrize("slug", REACHES)
def test_reach_types_after_a_restore(db, slug):
    study = restored(kept(f"{slug}.zip"))
    check_reach_types(restored(exported(study), slug="again"), slug)


def test_encodings_and_mentions_after_a_restore(db):
    study = restored(exported(restored(kept("encodings.zip"))), slug="again")
    check_mentions(study)
    check_encodings(study)


@pytest.mark.slow
def test_all_of_them_after_an_upgrade(tmp_path):
    with zipfile.ZipFile(KEPT / "awkward-0.2.0.zip") as file:
        file.extractall(tmp_path / "old")
    backup = Site(tmp_path / "old").run("backup", tmp_path / "backups").strip()  # which does not upgrade it
    site = Site(tmp_path, PYTHONPATH=str(Path(__file__).parents[2]))
    site.run("restore_backup", backup)
    assert site.json("verify")["problems"] == []
    site.run("shell", "--command", f"from {__name__} import check_site; check_site()")
