"""The tag_life sheet: a correction replaces its test, and another test is added."""

import numpy as np
import pytest

from apps.survival.fits.study_data import present_data
from tests.ingest.undo.conftest import undo  # noqa: F401

LIVES = [30.5, 28.25, 33.0, 31.75, 29.0]


def sheet(lives, columns="", cells=""):
    return "\n".join([f"life_days{columns}", *(f"{each}{cells}" for each in lives)]) + "\n"


def stored(study):
    return sorted(study.test_tags.values_list("life_days", flat=True))


def test_the_sheet_reaches_the_engine_in_an_order_of_its_own(study, load):
    upload = load("Life days,Failed,tag_model,tag_lot\n40,no,V5,007\n31.5,,V5,12\n31.5,,V5,12\n")
    assert (upload.kind, upload.report["new"]) == ("tag_life", 3)
    assert present_data(study, {}).tag_tests == (*[(31.5, True, "V5", "12")] * 2, (40, False, "V5", "007"))


@pytest.mark.parametrize(
    "lives",
    [LIVES[::-1], [3.05, *LIVES[1:]], LIVES[1:], [*LIVES, 35.0], [31.0, 27.0, *LIVES[2:]]],
    ids=["reordered", "corrected", "shortened", "lengthened", "twice corrected"],
)
def test_a_correction_replaces_the_test_and_can_be_undone(study, load, undo, lives):  # noqa: F811
    load(sheet(LIVES))
    upload = load(sheet(lives))
    assert stored(study) == sorted(lives)
    undo(upload)
    assert stored(study) == sorted(LIVES)


def test_a_lot_is_added_or_corrected(study, load):
    for lot in ("", "A", "B"):
        load(sheet(LIVES, ",tag_lot", f",{lot}"))
        assert list(study.test_tags.values_list("tag_lot", flat=True)) == [lot] * 5


def test_a_test_that_was_still_running_is_brought_up_to_date(study, load):
    load("life_days,failed\n10,no\n10,no\n10,no\n")
    load("life_days,failed\n18,yes\n20,no\n20,no\n")
    load("life_days,failed\n18,yes\n27,yes\n30,yes\n")
    assert stored(study) == [18, 27, 30]


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_a_second_years_test_is_added_and_each_is_corrected_alone(study, load, decimals):
    first, second = np.random.default_rng(1).normal(30, 3, (2, 50)).round(decimals).tolist()
    load(sheet(first), "tag_life.csv")
    upload = load(sheet(second), "tag_life.csv")
    assert "added as test 2, beside 50 tags" in upload.report["problems"][0]["message"]
    load(sheet([99, *first[1:]]), "tag_life.csv")
    assert stored(study) == sorted([99, *first[1:], *second])
    assert load(sheet([99, *first[1:], *second])).report["changes"] == []


def test_a_name_says_which_test_it_is(study, load):
    load(sheet(LIVES))
    load(sheet(LIVES, ",test", ",2023"))
    load(sheet(LIVES[1:], ",test", ",2024"))
    load(sheet([1, 2], ",test", ",2023"))
    assert stored(study) == sorted([1, 2, *LIVES[1:]])


def test_impossible_rows_are_all_refused(study, load):
    upload = load(
        "life_days,failed\n0,yes\n-3,yes\n,no\nlong,yes\n30,perhaps\n99999,no\n30,yes\n", refused=True
    )
    rows = [each["row"] for each in upload.report["problems"] if each["level"] == "error"]
    assert (rows, stored(study)) == ([2, 3, 4, 5, 6, 7], [])


def test_other_sheets_with_lives_are_not_tests(study, load):
    fish = "fish_id,tag,river,release_site,release_time,life_days,failed\nF,1,R,S,2020-05-01,90,no\n"
    assert load(fish).kind == "fish"
    for tags in ("codes,serial,model,life_days\nA69-1303-1,7,V7,90\n", "Tag ID,life_days\n1,90\n"):
        assert "add a column failed" in load(tags, refused=True).job.error
    assert load("tag,life_days,failed\n1,90,yes\n").kind == "tag_life"
