import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from rest_framework.test import APIClient

from apps.dashboard.health.checks import study_health
from apps.ingest.versions.settling import look_at, settle
from apps.studies.models import Fish, Study
from apps.tokens.issuing import issue_token
from apps.tracks.models import Decision
from tests.ingest.roles import for_each_role
from tests.ingest.samples import DEPLOYMENTS, REACHES, STATIONS, VUE_HEADER
from tests.ingest.undo.contents import contents
from tests.ingest.versions.sheets import fish, ids, offered

FOUR = ["F1", "F2", "F3", "F4"]


@pytest.fixture
def mended(load):
    for text in (REACHES, STATIONS, DEPLOYMENTS):
        load(text)
    load(fish(range(1, 6)) + "F6,A69-1303-6,Bsuh,Tarp,2020-05-02 12:00,150\n", "fish.csv")
    return load(fish(range(1, 5)), "fish.csv")


def page(upload):
    return f"/studies/bush/uploads/{upload.pk}/leftovers/"


def id_of(study, name):
    return f"fish:{study.fish.get(fish_id=name).pk}"


def tidy(*arguments):
    out = StringIO()
    call_command("tidy", "bush", *map(str, arguments), stdout=out)
    return out.getvalue()


def health(study):
    return next(check.findings for check in study_health(study).checks if check.name == "left_behind")


def test_removal_takes_what_hangs_on_them_and_undo_brings_it_back(mended, study, users, undo):
    before, revision = contents(study), study.revision
    assert look_at(mended).histories_changed == 2 and contents(study) == before
    settle(mended, users["crew"], remove=None)
    study.refresh_from_db()
    assert ids(study) == FOUR and study.tags.count() == study.tag_codes.count() == 4
    assert study.rivers.count() == study.release_groups.count() == 1 and study.places.count() == 3
    assert study.revision > revision and not mended.report["problems"]
    last = Fish.history.filter(fish_id="F5").latest()
    assert (last.history_cause, last.history_upload, last.history_user) == ("leftover", mended, users["crew"])
    undo(mended)
    assert contents(study) == before


def test_undo_brings_back_a_tag_that_no_fish_has(load, study, undo):
    sheet = "Serial No.,VUE Tag ID,Tag Family,Est tag life (days)\n" + "".join(
        f"{n},A69-1303-{n},V7,100\n" for n in range(1, 5)
    )
    load(sheet, "tags.csv")
    mended = load(sheet.rsplit("\n", 2)[0], "tags.csv")
    settle(mended, None, remove=None)
    assert study.tags.count() == 3
    undo(mended)
    assert study.tags.count() == study.tag_codes.count() == 4


def test_the_list_follows_the_study(mended, study, load):
    assert "F5, F6" in health(study)[0].detail
    load(fish([5, 30, 31]), "crew_b.csv")
    assert "F5" not in health(study)[0].detail
    settle(mended, None, remove=None)
    assert "F5" in ids(study) and "F6" not in ids(study) and not health(study)


def test_flagged_records_go_only_by_name(mended, study, load):
    load(VUE_HEADER + "2020-05-02 01:02:03,VR2W-101,A69-1303-5\n")
    edited = study.fish.get(fish_id="F6")
    edited.mass_g = 30
    edited.save()
    assert (offered(mended)["fish F5"], offered(mended)["fish F6"]) == (["detections"], ["edited"])
    assert f"--only {id_of(study, 'F5')}" in tidy("--remove") and len(ids(study)) == 6
    assert "removed 1 fish (F5) and 1 tag" in tidy("--remove", "--only", id_of(study, "F5"))
    assert ids(study) == [*FOUR, "F6"] and study.heard_codes.count() == 1
    assert "kept 1 fish (F6)" in tidy(mended.pk, "--keep") and "Nothing is left" in tidy()
    assert not health(study)


def test_decisions_go_with_a_fish_only_for_an_analyst(mended, study, users, api_as, undo):
    Decision.objects.create(
        study=study, fish=study.fish.get(fish_id="F5"), verdict="exclude", reason="?", author=users["analyst"]
    )
    body = {"choice": "remove", "records": [id_of(study, "F5")]}
    assert api_as("crew").post(f"/api/v1{page(mended)}", body, format="json").status_code == 403
    answer = api_as("analyst").post(f"/api/v1{page(mended)}", body, format="json").json()
    assert answer["removed"][0]["flags"] == ["decisions"] and not study.decisions.exists()
    assert answer["records"][0]["name"] == "F6"
    undo(mended)
    assert study.decisions.get().fish.fish_id == "F5"


def test_the_command_lists_and_changes_nothing(mended, study):
    [listed] = json.loads(tidy("--json"))["uploads"]
    assert listed["upload"] == mended.pk and listed["records"][0]["id"] == id_of(study, "F5")
    assert f"smoltweb tidy bush {mended.pk} --remove" in tidy()
    with pytest.raises(CommandError, match="no fish:0"):
        tidy("--remove", "--only", id_of(study, "F5"), "--only", "fish:0")
    assert len(ids(study)) == 6


def test_the_page_removes_the_ticked_and_keeps_the_rest(mended, study, browser_as):
    client, five, six = browser_as("crew"), id_of(study, "F5"), id_of(study, "F6")
    assert "changes the histories of 2 fish" in client.get(page(mended)).text
    assert "changes no fish" in client.post(page(mended), {"count": 1}).text
    answer = client.post(page(mended), {"remove": "", "shown": [five, six], "record": [six]}, follow=True)
    assert "Kept 1 fish (F5)" in answer.text and ids(study) == [*FOUR, "F5"] and not offered(mended)


def test_the_uploads_page_leads_to_the_list_and_then_says_what_went(mended, browser_as):
    assert page(mended) in browser_as("crew").get(mended.get_absolute_url()).text
    settle(mended, None, remove=None)
    text = browser_as("crew").get(mended.get_absolute_url()).text
    assert page(mended) not in text and "fish F5, fish F6" in text


@pytest.mark.slow
def test_a_restored_study_has_the_same_to_settle(mended, study, tmp_path):
    call_command("export", "bush", str(tmp_path / "bush.zip"), stdout=StringIO())
    call_command("restore", str(tmp_path / "bush.zip"), "--slug", "copy", stdout=StringIO())
    call_command("tidy", "copy", "--remove", stdout=StringIO())
    assert ids(Study.objects.get(slug="copy")) == FOUR and len(ids(study)) == 6


def test_a_page_that_is_out_of_date_removes_nothing(mended, study, browser_as, load):
    form = {"remove": "", "record": [id_of(study, "F5"), id_of(study, "F6")]}
    study.fish.get(fish_id="F6").save()
    assert "Since this list was shown" in browser_as("crew").post(page(mended), form, follow=True).text
    load(fish([5, 30, 31]), "crew_b.csv")
    assert "look at the list again" in browser_as("crew").post(page(mended), form, follow=True).text
    assert {"F5", "F6"} <= set(ids(study))


@for_each_role
def test_it_needs_the_role_of_crew(mended, study, browser_as, api_as, who, reads, writes):
    assert browser_as(who).get(page(mended)).status_code == writes
    assert api_as(who).get(f"/api/v1{page(mended)}").status_code == reads
    assert api_as(who).post(f"/api/v1{page(mended)}", {"choice": "remove"}).status_code == writes
    assert (ids(study) == FOUR) == (writes == 200)


def test_a_token_for_uploads_removes_nothing(mended, study, users):
    client = APIClient(headers={"Authorization": f"Token {issue_token(users['crew'], upload_to=study)}"})
    assert client.get(f"/api/v1/studies/bush/uploads/{mended.pk}/").json()["report"]["leftovers"]["counts"]
    assert client.post(f"/api/v1{page(mended)}", {"choice": "remove"}).status_code == 403
