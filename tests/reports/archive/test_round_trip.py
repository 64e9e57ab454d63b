import io
import json
import threading
from contextlib import ExitStack

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from apps.accounts.models import User
from apps.ingest.models import Detection
from apps.jobs.models import Job
from apps.studies.access import studies_for
from apps.studies.models import Fish, River, Study
from tests.conftest import ROOT
from tests.reports.archive.facts import facts
from tests.reports.archive.sample import make_sample, undo
from tests.reports.archive.zips import VERSION_1, Unpacked, exported, restored
from tests.system.services import postgresql_database
from tests.system.sites import Site

LOOK_AND_UNDO = """
import json
from tests.reports.archive.facts import facts
from tests.reports.archive.sample import undo
before = facts("sample")
for name in ("corrected.csv", "download.csv"):
    undo(Upload.objects.get(name=name))
print(json.dumps([before, Fish.objects.get(fish_id="F1").fork_length_mm, Detection.objects.count()]))
"""


@pytest.mark.slow
def test_a_study_moves_to_an_empty_site_on_the_other_database_and_back(transactional_db, tmp_path):
    Study.objects.create(slug="first", name="So that the keys of the two sites differ")
    restored(slug="second", same_people=True)
    study = make_sample({"method": "ml"})
    original = facts("sample")
    assert all(original.values()) and not any(original["stale"])
    call_command("export", "sample", tmp_path / "there.zip", stdout=io.StringIO())
    with ExitStack() as stack:
        other = (
            {"DATABASE_URL": stack.enter_context(postgresql_database())}
            if connection.vendor == "sqlite"
            else {}
        )
        site = Site(tmp_path, PYTHONPATH=str(ROOT), **other)
        assert site.json("restore", "there.zip")["counts"]["fish"] == study.fish.count()
        site.run("export", "sample", "back.zip")
        there, length, detections = json.loads(site.run("shell", "-v0", "-c", LOOK_AND_UNDO))
    assert there == original
    assert (length, detections) == (140.1, 2)  # sensed.csv was read again for the one that it shared

    call_command("flush", interactive=False, verbosity=0)
    restored((tmp_path / "back.zip").read_bytes())
    assert facts("sample") == original
    undo(Study.objects.get().uploads.get(name="corrected.csv"))
    assert Fish.objects.get(fish_id="F1").fork_length_mm == 140.1


def test_a_copy_beside_the_original_is_the_same_and_shares_nothing(db):
    study = restored()
    original = facts("sample")
    copy = restored(exported(study), slug="copy")
    assert facts("copy") == original
    assert [str(reach) for reach in copy.reaches.filter(start__name="C")] == ["C to Z", "C to Y"]
    for name in ("corrected.csv", "season.zip", "download.csv"):
        undo(copy.uploads.get(name=name))
    assert (copy.fish.get(fish_id="F1").fork_length_mm, copy.conditions.count()) == (140.1, 0)
    assert Detection.objects.filter(code__study=copy).count() == 2
    copy.refresh_from_db()
    assert copy.fits.last().is_stale
    assert facts("sample") == original


def test_a_new_record_never_takes_the_key_of_a_deleted_one(db):
    study = restored()
    deleted = River.history.filter(study=study, name="Elsewhere").first().id
    assert River.objects.create(study=study, name="New").pk > deleted


def test_no_job_is_left_waiting(db):
    assert {"queued", "running"} <= {job["status"] for job in Unpacked().rows("jobs")}
    job = restored().fits.first().job
    assert set(Job.objects.values_list("status", flat=True)) == {"succeeded", "failed"}
    assert "had not finished when the study was exported" in job.error and job.finished


def test_an_account_of_the_same_name_gets_neither_access_nor_credit(db):
    namesake = User.objects.create_user("ana")
    authors = [restored(slug=slug).decisions.first().author for slug in ("one", "two")]
    assert [each.username for each in authors] == ["ana (archived)", "ana (archived 2)"]
    assert not any(each.is_active or each.has_usable_password() or each.email for each in authors)
    assert not studies_for(namesake).exists()


@pytest.mark.parametrize(
    ("flags", "author", "members"),
    [
        (["--same-people"], "ana", {"ana": "manager"}),
        (["--person", "ana=bo", "--person", "cal=bo"], "bo", {"bo": "manager"}),
        (["--person", "cal=bo", "--manager", "ana"], "ana (archived)", {"bo": "crew", "ana": "manager"}),
        (["--person", "cal=bo", "--manager", "bo"], "ana (archived)", {"bo": "manager"}),
    ],
)
def test_the_operator_says_who_is_who(db, flags, author, members):
    for name in ("ana", "bo"):
        User.objects.create_user(name)
    call_command("restore", VERSION_1, *flags, stdout=io.StringIO())
    study = Study.objects.get()
    assert study.decisions.first().author.username == author
    assert dict(study.members.values_list("user__username", "role")) == members
    assert study.revision == Unpacked().manifest["revision"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["restore", VERSION_1, "--slug", "bush"], 'already has a study "bush"'),
        (["restore", VERSION_1, "--slug", "../a"], "cannot be a slug"),
        (["restore", VERSION_1, "--person", "dee=crew"], 'no person "dee". It names "ana", "cal"'),
        (["restore", VERSION_1, "--person", "crew"], "needs two names"),
        (["restore", "absent.zip"], "absent.zip could not be opened"),
        (["export", "bush", "absent/bush.zip"], "could not be written"),
        (["export", "bush", "."], "is not a file"),
    ],
)
def test_the_commands_say_what_is_wrong(users, arguments, message):
    with pytest.raises(CommandError, match=message):
        call_command(*arguments)


def test_a_lost_file_is_reported_and_a_changed_one_refused(db, tmp_path):
    study, path = restored(), tmp_path / "sample.zip"
    study.uploads.get(name="fork.csv").file.delete(save=False)
    call_command("export", "sample", path, stdout=io.StringIO(), stderr=(notes := io.StringIO()))
    assert "The archive lacks fork.csv" in notes.getvalue()
    assert restored(whole := path.read_bytes(), slug="copy").uploads.count() == study.uploads.count()
    with (upload := study.uploads.get(name="fish.csv")).file.open("wb") as file:
        file.write(b"x" * upload.size)
    with pytest.raises(CommandError, match="no longer as it was uploaded"):
        call_command("export", "sample", path)
    assert path.read_bytes() == whole and not list(tmp_path.glob(".*"))


def test_an_export_sees_one_moment_and_holds_up_no_writer(transactional_db):
    study = restored()
    before = Unpacked(exported(study)).members

    def change():
        undo(Study.objects.get().uploads.get(name="download.csv"))
        connection.close()

    writer = threading.Thread(target=change)

    def change_midway(share, stage):
        if writer.ident is None:
            writer.start()
            writer.join()

    assert Unpacked(exported(study, progress=change_midway)).members == before
    assert Detection.objects.count() == 2
