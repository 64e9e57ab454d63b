"""A file that comes again, or corrected, never undoes a person's work unasked."""

import json
from datetime import timedelta

import pytest
from django.core.files.base import ContentFile
from django.core.management import CommandError, call_command

from apps.ingest.undo.running import ask_to_undo
from apps.ingest.upgrades.times import OLD_READING
from apps.ingest.uploads.receiving import agree, receive
from apps.jobs.running import run_job
from tests.ingest.packing import archive
from tests.ingest.samples import DEPLOYMENTS, FISH, REACHES, STATIONS, STUDY, VUE
from tests.ingest.undo.contents import contents
from tests.ingest.uploads.test_uploads_api import URL, post, work

pytestmark = pytest.mark.usefixtures("loaded")
CORRECTED = FISH.replace("160.5", "161")


@pytest.fixture
def send(study):
    def run(text, name="file.csv", **options):
        data = text if isinstance(text, bytes) else text.encode()
        upload, _ = receive(study, ContentFile(data, name), queue=False, **options)
        run_job(upload.job_id)
        return study.uploads.get(pk=upload.pk)

    return run


def edit(record, **values):
    for name, value in values.items():
        setattr(record, name, value)
    record.validate_and_save()


def lengths(study):
    return list(study.fish.order_by("fish_id").values_list("fork_length_mm", flat=True))


def codes(upload):
    return [each["code"] for each in upload.report.get("questions", [])]


@pytest.mark.parametrize(
    "options",
    [{}, {"ask_first": True}, {"clock": "UTC+02:00"}, {"date_order": "mdy"}, {"encoding": "cp1250"}],
)
def test_loaded_bytes_do_nothing(study, loaded, send, options):
    edit(study.fish.get(fish_id="F1"), fork_length_mm=151)
    study.reaches.get(end__name="A2").validate_and_delete()
    before = contents(study)
    for name, text in STUDY.items():
        assert send(text, "renamed.csv", **options) == loaded[name]
    packed = send(archive({f"{name}.csv": text for name, text in STUDY.items()}), "all.zip", **options)
    assert [part["already_loaded"] for part in packed.report["parts"]] == [True] * 5
    assert (contents(study), study.uploads.count(), packed.report["new"]) == (before, 6, 0)


def test_an_answer_is_not_asked_for_again(study, send):
    sheet = "fish_id,tag,river,release_site,release_time\nF3,3,Bush,Trap,04/05/2020 12:00\n"
    assert send(sheet).job.status == "failed"
    answered = send(sheet, date_order="dmy")
    assert send(sheet) == answered


def test_overwrite_puts_back_a_loaded_sheet_and_is_no_new_upload_if_that_changes_nothing(study, loaded, send):
    assert send(FISH, overwrite=True) == loaded["fish"]
    edit(study.fish.get(fish_id="F1"), fork_length_mm=151)
    assert send(FISH, overwrite=True) != loaded["fish"]
    assert lengths(study) == [150, 160.5]


def test_an_archive_loads_again_a_file_that_was_undone_elsewhere(study, loaded, send):
    packed = archive({"vue.csv": VUE})
    send(packed, "a.zip")
    run_job(ask_to_undo(loaded["vue"], queue=False).job_id)
    assert not contents(study)["detections"]
    send(packed, "a.zip")
    assert len(contents(study)["detections"]) == 5


def test_a_correction_that_touches_no_edit_is_saved(study, send):
    edit(study.fish.get(fish_id="F1"), mass_g=31)
    assert send(CORRECTED).job.status == "succeeded"
    assert (lengths(study), study.fish.get(fish_id="F1").mass_g) == ([150, 161], 31)


def _move_release(study):
    group = study.release_groups.get()
    edit(group, release_time=group.release_time + timedelta(hours=1))


def _mend_code(study):
    tag = study.fish.get(fish_id="F1").tag
    edit(tag, new_codes=["A69-1303-11"])


def _move_start(study):
    deployment = study.deployments.get(receiver__serial="101")
    edit(deployment, start=deployment.start + timedelta(days=1))


EDITS = {
    "length": (lambda study: edit(study.fish.get(fish_id="F1"), fork_length_mm=151), CORRECTED),
    "cleared": (lambda study: edit(study.fish.get(fish_id="F1"), fork_length_mm=None), CORRECTED),
    "covariate": (lambda study: edit(study.fish.get(fish_id="F1"), covariates={"sex": "M"}), CORRECTED),
    "fish deleted": (lambda study: study.fish.get(fish_id="F1").validate_and_delete(), CORRECTED),
    "fish renamed": (lambda study: edit(study.fish.get(fish_id="F1"), fish_id="F01"), CORRECTED),
    "release": (_move_release, CORRECTED),
    "release, to a third time": (_move_release, FISH.replace("12:00,150", "15:00,150")),
    "code": (_mend_code, CORRECTED),
    "reach deleted": (
        lambda study: study.reaches.get(end__name="A2").validate_and_delete(),
        REACHES.replace("1.5", "1.6"),
    ),
    "line renamed": (
        lambda study: edit(study.places.get(name="A2"), name="Sea"),
        REACHES.replace("1.5", "1.6"),
    ),
    "start": (_move_start, DEPLOYMENTS.replace("06-20 09", "06-21 09")),
}


@pytest.mark.parametrize("kind", EDITS)
def test_a_correction_that_would_undo_an_edit_is_held_until_overwritten(study, send, kind):
    make_edit, sheet = EDITS[kind]
    make_edit(study)
    edited = contents(study)
    held = send(sheet)
    assert held.is_held, held.job.error
    assert "edited" in codes(held)
    assert contents(study) == edited
    assert send(sheet, overwrite=True).job.status == "succeeded"
    assert contents(study) != edited
    assert not study.uploads.filter(job__status="cancelled")


def test_an_edit_can_be_kept_while_the_rest_is_saved(study, send, users):
    edit(
        study.fish.get(fish_id="F1"), fork_length_mm=151, covariates={"sex": "M"}, _history_user=users["crew"]
    )
    held = send(CORRECTED)
    assert "the fork length (mm) of fish F1 (set by crew on" in held.report["questions"][0]["message"]
    assert [each.get("edited_by") for each in held.report["changes"]] == ["crew", "crew", None]
    agree(held, users["crew"], {"edited": "keep"})
    assert run_job(held.job_id).status == "succeeded"
    assert (lengths(study), study.fish.get(fish_id="F1").covariates) == ([151, 161], {"sex": "M"})
    assert send(FISH.replace("160.5", "162")).is_held


def test_a_kept_edit_must_agree_with_the_rest_of_the_file(study, send):
    deployment = study.deployments.get(receiver__serial="101")
    edit(deployment, end=deployment.end + timedelta(days=30))
    before = contents(study)
    refused = send(f"{DEPLOYMENTS}101,Bay,2020-06-25 08:00,2020-08-01 08:00\n", answers={"edited": "keep"})
    assert "is already at" in refused.job.error
    assert contents(study) == before


def test_an_edit_that_was_overwritten_is_protected_again_once_that_is_undone(study, send):
    edit(study.fish.get(fish_id="F1"), fork_length_mm=151)
    overwriting = send(CORRECTED, overwrite=True)
    later = send(FISH.replace("150", "152"))
    assert later.job.status == "succeeded"
    for upload in (later, overwriting):
        run_job(ask_to_undo(upload, queue=False).job_id)
    assert lengths(study)[0] == 151
    assert send(CORRECTED).is_held


def test_agreement_does_not_cover_an_edit_made_since(study, send, users):
    edit(study.fish.get(fish_id="F1"), fork_length_mm=151)
    held = send(CORRECTED)
    edit(study.fish.get(fish_id="F2"), fork_length_mm=170)
    agree(held, users["crew"])
    run_job(held.job_id)
    held = study.uploads.get(pk=held.pk)
    assert (held.is_held, lengths(study)) == (True, [151, 170])
    assert "has changed since" in held.report["asked_again"]


def test_a_download_leaves_an_edited_model_alone(study, send):
    edit(study.receivers.get(serial="101"), model="VR2Tx")
    assert send(VUE + "2020-05-05 00:00:01,VR2W-101,A69-1303-1\n").report["new"] == 1
    assert study.receivers.get(serial="101").model == "VR2Tx"


@pytest.mark.parametrize(
    ("old", "new", "is_held"),
    [("Weir,A1", "Weir,A2", True), ("55.2,", "55.21,", True), ("55.2,", "55.2001,", False)],
)
def test_a_station_with_detections_moves_only_when_agreed(study, loaded, send, old, new, is_held):
    assert send(STATIONS.replace(old, new)).is_held == is_held
    assert send(STATIONS.replace(old, new), overwrite=True).job.status == "succeeded"
    assert ("Weir", "A1", 55.2, -6.5) not in contents(study)["stations"]


def test_a_station_with_no_detections_moves_unasked(study, loaded, send):
    run_job(ask_to_undo(loaded["vue"], queue=False).job_id)
    assert send(STATIONS.replace("55.2,", "55.21,")).job.status == "succeeded"


@pytest.mark.parametrize("name", ["fish.csv", "fish.zip"])
def test_the_command_says_why_a_sheet_is_held(study, tmp_path, capsys, name):
    edit(study.fish.get(fish_id="F1"), fork_length_mm=151)
    path = tmp_path / name
    path.write_bytes(archive({"fish.csv": CORRECTED}) if name.endswith("zip") else CORRECTED.encode())
    for _ in range(2):
        with pytest.raises(CommandError, match=r"Nothing was saved from fish\.csv"):
            call_command("load", study.slug, path)
        table, notes = capsys.readouterr()
        assert " held" in table
        for words in ("would undo 1 edit", "is 151.0, would be 150.0", "--overwrite", "--answer edited=keep"):
            assert words in notes
    call_command("load", study.slug, path, "--answer", "edited=keep", "--json")
    assert json.loads(capsys.readouterr().out)["files"][0]["held"] is False
    assert lengths(study) == [151, 161]
    call_command("load", study.slug, path, "--overwrite")
    assert lengths(study) == [150, 161]


def test_the_api_holds_a_sheet_and_takes_answers(study, api_as):
    edit(study.fish.get(fish_id="F1"), fork_length_mm=151)
    api = api_as("crew")
    key = post(api, CORRECTED).data["id"]
    work()
    held = api.get(f"{URL}{key}/").data
    assert (held["status"], held["held"]) == ("cancelled", True)
    assert "would undo 1 edit" in held["error"]
    assert [each["key"] for each in held["report"]["questions"][0]["choices"]] == ["save", "keep"]
    assert "such as edited=keep" in str(post(api, CORRECTED, answers="keep").data)
    for options, expected in [({"answers": "edited=keep"}, [151, 161]), ({"overwrite": "true"}, [150, 161])]:
        post(api, CORRECTED, **options)
        work()
        assert lengths(study) == expected


def test_overwrite_reads_a_sheet_of_an_earlier_release_by_todays_rules(study, send):
    sheet = "receiver,station,start,end\n103,Bay,2020-04-20,2020-06-20\n"
    stored = send(sheet)
    study.uploads.filter(pk=stored.pk).update(answers=OLD_READING)
    deployment = study.deployments.filter(receiver__serial="103")
    end = deployment.get().end
    deployment.update(end=end - timedelta(days=1))
    assert send(sheet) == stored
    assert send(sheet, overwrite=True) != stored
    assert deployment.get().end == end
