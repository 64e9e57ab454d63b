from datetime import UTC, datetime

import pytest
from django.db.models import ProtectedError

from apps.ingest.undo.running import ask_to_undo
from apps.jobs.running import run_job
from apps.tracks.models import Decision, Screening
from apps.tracks.passages.histories import fish_track
from apps.tracks.review.deciding import decide, withdraw
from smoltweb.common.errors import Refusal
from tests.tracks.review.samples import FILES, PINGS, fish_sheet, vue

HIT = datetime(2020, 5, 2, 3, 15, tzinfo=UTC)


def undo(upload):
    job = run_job(ask_to_undo(upload, None, queue=False).job_id)
    assert job.status == "succeeded", job.error


def test_a_decision_survives_longer_downloads_resent_files_undos_and_corrected_sheets(
    study, users, fish, upload
):
    made = decide(study, users["analyst"], "reject", "F2", "Collision", line="C", time=HIT)

    def visit_to_c():
        track, history = fish_track(study, "F2")
        (visit,) = [each for each in track.visits if each.line == "C"]
        assert (visit.status, visit.reason) == ("rejected", "Rejected by analyst: Collision")
        assert history.heard == ("A",)
        return visit

    longer = upload({"later.csv": vue((2, "C", "02 03:10:00"), (2, "C", "02 03:40:00"))})
    assert visit_to_c().detections == 3
    again = upload({"again.csv": vue(*reversed(PINGS))})
    assert visit_to_c().detections == 3
    undo(longer)
    assert visit_to_c().detections == 1
    upload({"corrected.csv": fish_sheet("2020-05-01 14:30")})
    assert fish_track(study, "F2")[0].fish.release_time.hour == 13
    visit_to_c()

    undo(again)
    undo(study.uploads.get(name="download.csv"))
    assert fish_track(study, "F2")[0].visits == []
    upload({"anew.csv": FILES["download.csv"]})
    visit_to_c()
    assert study.decisions.get() == made


def test_undoing_the_fish_sheet_keeps_a_fish_that_has_a_decision(study, users, fish):
    decide(study, users["analyst"], "exclude", "F2", "Tag failed")
    undo(study.uploads.get(name="fish.csv"))
    assert [each.fish_id for each in study.fish.all()] == ["F2"]
    assert fish_track(study, "F2")[1].excluded


def test_a_repeat_makes_no_second_decision_but_a_change_of_mind_does(study, users, fish):
    def say(verdict):
        return decide(study, users["analyst"], verdict, "F2", "Looked", line="C", time=HIT).pk

    first = say("accept")
    assert say("accept") == first
    assert first < say("reject") < say("accept")
    assert fish_track(study, "F2")[1].heard == ("A", "C")


def test_a_visit_after_the_fish_was_eaten_cannot_be_accepted(study, users, fish):
    decide(study, users["analyst"], "eaten", "F2", "Bass", time=HIT)
    with pytest.raises(Refusal, match=r"eaten at 2020-05-02 04:15:00.*Withdraw"):
        decide(study, users["analyst"], "accept", "F2", "Looked", line="C", time=HIT)


def test_what_a_decision_needs_cannot_be_deleted_but_the_whole_study_can(
    study, users, fish, api_as, browser_as
):
    decide(study, users["analyst"], "accept", "F2", "Looked", line="C", time=HIT)
    Screening(study=study, rule="none").validate_and_save()
    for kind, admin_name, pk in [
        ("fish", "fish", fish["F2"].pk),
        ("lines", "line", study.places.get(name="C").pk),
    ]:
        reply = api_as("manager").delete(f"/api/v1/studies/bush/{kind}/{pk}/")
        assert reply.status_code == 409 and "1 decision" in reply.json()["detail"]
        page = browser_as("manager").post(f"/admin/studies/{admin_name}/{pk}/delete/", {"post": "yes"})
        assert "1 decision" in page.text
    study.members.get(user=users["analyst"]).validate_and_delete()
    with pytest.raises(ProtectedError):
        users["analyst"].delete()
    study.delete()
    assert not Decision.objects.exists()


def test_recent_changes_say_who_made_and_who_withdrew_even_once_the_fish_is_gone(
    study, users, fish, browser_as
):
    withdraw(decide(study, users["analyst"], "exclude", "F6", "Tag failed"), users["manager"])
    Screening(study=study, rule="seymour").validate_and_save()
    fish["F6"].validate_and_delete()
    client = browser_as("viewer")
    changes = client.get("/admin/changes/bush/?kind=decision").context["changes"]
    assert [(each["action"], each["who"].username) for each in changes] == [
        ("Deleted", "manager"),
        ("Added", "analyst"),
    ]
    everything = client.get("/admin/changes/bush/").text
    assert "Tag failed" in everything and "Screening by the seymour rule" in everything
    assert "Tag failed" not in browser_as("outsider").get("/admin/changes/").text
