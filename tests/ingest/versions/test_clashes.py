import pytest

from apps.ingest.uploads.receiving import agree
from apps.jobs.running import run_job
from tests.ingest.undo.contents import contents
from tests.ingest.versions.sheets import deployments, fish, ids, reported

WEIR = "101,Weir,2020-04-20 08:00,"
REMOVE = {"in_the_way": "remove"}


def stored(study):
    return sorted(map(str, study.deployments.all()))


@pytest.mark.parametrize("start", ["2020-04-21 09:00", "2020-04-20 07:00", "2021-04-20 09:00"])
def test_a_mistyped_start_with_no_end_is_corrected(load, undo, study, start):
    load(deployments(WEIR, f"102,Bay,{start},"), "deployments.csv")
    before = contents(study)
    mended = load(deployments(WEIR, "102,Bay,2020-04-20 09:00,"), "deployments.csv")
    assert stored(study) == ["101 at Weir from 2020-04-20 08:00", "102 at Bay from 2020-04-20 09:00"]
    assert [each["field"] for each in mended.report["changes"]] == ["start"] and not reported(mended)
    undo(mended)
    assert contents(study) == before


def test_receivers_written_in_each_others_rows_are_corrected(load, study):
    load(deployments("102,Weir,2020-04-20 08:00,", "101,Bay,2020-04-20 09:00,"), "deployments.csv")
    load(deployments(WEIR, "102,Bay,2020-04-20 09:00,"), "mended.csv")
    assert stored(study) == ["101 at Weir from 2020-04-20 08:00", "102 at Bay from 2020-04-20 09:00"]


@pytest.mark.parametrize(("answer", "count"), [("mended", 2), ("redeployed", 3)])
def test_a_much_later_start_is_asked_about(load, held, study, answer, count):
    load(deployments(WEIR, "102,Bay,2020-03-20 09:00,"), "deployments.csv")
    sheet = deployments(WEIR, "102,Bay,2020-04-20 09:00,")
    assert held(sheet, "deployments.csv").report["questions"][0]["code"] == "later_start"
    assert not reported(load(sheet, "deployments.csv", answers={"later_start": answer}))
    assert study.deployments.count() == count and study.deployments.filter(end=None).count() == 2


def test_a_clash_with_another_sheet_is_still_refused(load):
    load(deployments(WEIR, "102,Bay,2020-04-20 09:00,", "103,Sea,2020-04-20 10:00,"), "deployments.csv")
    load(deployments("102,Pier,2020-05-20 09:00,"), "deployments.csv", refused=True)


FIRST = "from,to\nTrap,A1\nA1,A2\nA2,A4\nA4,A3\n"
SECOND = "from,to\nTrap,A1\nA1,A2\nA2,A3\nA3,A4\n"


def test_a_reach_the_wrong_way_round_goes_only_when_agreed(load, held, undo, study, users):
    load(FIRST, "reaches.csv")
    before = contents(study)
    upload = held(SECOND, "reaches.csv")
    assert "1 reach (A4 to A3)" in upload.report["questions"][0]["message"] and contents(study) == before
    agree(upload, users["crew"])
    assert run_job(upload.job_id).status == "succeeded"
    upload.refresh_from_db()
    assert sorted(map(str, study.reaches.all())) == ["A1 to A2", "A2 to A3", "A3 to A4", "Trap to A1"]
    undo(upload)
    assert contents(study) == before


def test_two_rows_made_one(load, study):
    load(deployments(WEIR, "102,Bay,2020-04-20,2020-05-01", "102,Bay,2020-05-02,2020-06-01"), "out.csv")
    load(deployments(WEIR, "102,Bay,2020-04-20,2020-06-01"), "out.csv", answers=REMOVE)
    assert study.deployments.count() == 2


def test_an_extra_fish_with_the_tag_of_a_mended_one(load, held, study):
    load(fish(range(1, 6)), "fish.csv")
    sheet = fish(range(1, 5)).replace("1303-4", "1303-5")
    assert "1 fish (F5)" in held(sheet, "fish.csv").report["questions"][0]["message"] and "F5" in ids(study)
    load(sheet, "fish.csv", answers=REMOVE)
    assert ids(study) == ["F1", "F2", "F3", "F4"] and study.tags.count() == 4


def test_overwrite_removes_only_what_is_in_the_way(load, study):
    load(fish(range(1, 7)), "fish.csv")
    mended = load(fish(range(1, 5)).replace("1303-4", "1303-5"), "fish.csv", overwrite=True)
    assert ids(study) == ["F1", "F2", "F3", "F4", "F6"] and ("fish", "F6") in reported(mended)
