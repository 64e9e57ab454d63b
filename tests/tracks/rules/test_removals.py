"""Recovered tags in the histories, in fits and in exports. Times are days."""

from dataclasses import replace

import numpy as np
import pytest

from apps.ingest.formats.options import Options
from apps.studies.fates import Fate
from apps.survival.engine import fit
from apps.survival.fits.ready_made import read_histories
from apps.survival.fits.study_data import fit_data
from apps.survival.provenance.differences import fish_differences
from apps.tracks.rules.fieldwork import OutageRecord
from apps.tracks.rules.histories.inp import history_inp
from apps.tracks.rules.histories.sheet import history_sheet
from apps.tracks.rules.histories.tally import tally
from apps.tracks.rules.histories.untimed import not_carried
from smoltweb.common.spreadsheets import csv_lines
from tests.tracks.fieldwork import day, deployed, fish, histories, reaches, warning
from tests.tracks.trapping import TO_D, closed_form, trapped

PLAIN = {"method": "ml", "timing": False, "survival": "~ reach", "detection": "~ line"}


def rows(result, quantity):
    return {each["to"]: each for each in result["estimates"] if each["quantity"] == quantity}


def one(heard, recovered, fate=None, at=None, **more):
    return histories([fish(recovered_time=day(recovered), fate=fate, recovered_at=at)], {"f1": heard}, **more)


@pytest.mark.parametrize(
    ("heard", "recovered", "fate", "at", "history", "removed", "said"),
    [
        ({"A": 1}, 1.5, Fate.REMOVED, None, "1..", True, None),
        ({"A": 1}, 9, Fate.REMOVED, None, "1..", True, "No line is given"),
        ({"A": 1}, 9, Fate.REMOVED, "B", "11.", True, None),
        ({}, 9, Fate.REMOVED, "B", "01.", True, None),
        ({}, 9, Fate.REMOVED, None, "...", True, "the 1 with none tell a model nothing"),
        ({"B": 2}, 9, Fate.REMOVED, "A", "11.", True, None),  # it swam back up
        ({"A": 1}, 1.5, Fate.DEAD, "B", "100", False, None),
        ({"A": 1}, 1.5, Fate.SHED, "A", "100", False, None),
        ({"A": 1}, 2, None, None, "1..", True, "taken as removed alive"),
        ({"A": 1}, 2.1, None, None, "100", False, "taken for dead"),
        ({"A": 1}, 9, None, "B", "11.", True, "taken as removed alive"),
        ({"A": 1, "B": 2}, 9, None, "B", "110", False, "taken for dead"),
        ({}, 0.5, None, None, "000", False, "taken for dead"),
        ({"C": 3}, 9, None, None, "001", False, None),
    ],
)
def test_a_recovery(heard, recovered, fate, at, history, removed, said):
    result = one(heard, recovered, fate, at)
    (animal,) = fit_data(result).animals
    assert (animal.history, animal.removed) == (history, removed)
    assert [said in each for each in result.warnings] == ([True] if said else [])


def test_a_capture_is_timed_by_the_line_if_that_heard_it():
    assert [fit_data(one(heard, 9, Fate.REMOVED, "B")).animals[0].arrivals for heard in ({}, {"B": 2})] == [
        {"B": 9},
        {"B": 2},
    ]


def test_a_tag_that_came_back_in_a_predator_is_no_removal():
    assert not one({"A": 1}, 1.5, flags={"f1": ("eaten",)}).fish[0].removed


def test_only_the_lines_below_a_removal_are_silent_at_a_fork():
    result = one({}, 2, Fate.REMOVED, "L", network=reaches("Top A L LL Z", "A R Z"))
    marks = dict(zip(result.lines, fit_data(result).animals[0].history, strict=True))
    assert marks == {"A": "0", "L": "1", "R": "0", "LL": ".", "Z": "."}


def test_a_line_of_recovery_on_no_route_is_no_detection():
    result = one({"A": 1}, 1.5, Fate.REMOVED, "X", network=reaches("Top A B", "Other X"))
    assert result.fish[0].heard == ("A",) and "(X)" in warning(result, "No route takes")


def test_a_removed_fish_is_awaited_nowhere_and_not_listened_for_below():
    result = one({"A": 1}, 1.5, Fate.REMOVED, deployments=[deployed("B", end=None, download=1)])
    assert result.fish[0].pending == ()
    assert [(each.listened_for, each.removed) for each in tally(result)[0].lines] == [(1, 0), (0, 1), (0, 1)]


def test_a_fits_changes_name_a_removal_and_a_new_life():
    then = fit_data(one({"A": 1}, 9, Fate.DEAD))
    now = fit_data(one({"A": 1}, 9, Fate.REMOVED))
    now = replace(now, animals=(replace(now.animals[0], rated_life=30),))
    assert fish_differences(then, now)[0]["how"] == ["now taken out alive", "rated life: none → 30 days"]


@pytest.fixture(scope="module")
def season():
    return trapped(3000)


@pytest.fixture(scope="module")
def plain(season):
    return fit(fit_data(season), PLAIN).result


def test_a_trap_gives_the_closed_form_and_the_truth(season, plain):
    assert [rows(plain, "survival")[line]["estimate"] for line in "ABCD"] == pytest.approx(
        closed_form(season), abs=1e-4
    )
    to_d = rows(plain, "cohort_survival")["D"]
    assert to_d["lower"] < TO_D < to_d["upper"]


def test_the_minimum_keeps_removed_fish_among_the_released_and_counts_them(season, plain):
    minima = rows(plain, "minimum_survival")
    arrived = sum(not {"D", "E"}.isdisjoint(each.heard) for each in season.fish)
    assert minima["D"]["estimate"] == pytest.approx(arrived / 3000)
    assert minima["D"]["fish_removed"] == sum(each.removed for each in season.fish)
    assert "fish_removed" not in minima["B"]


@pytest.mark.parametrize(
    "more",
    [
        {"takes_missed": True},
        {"fate": None, "at": None},
        {"takes_missed": True, "deaf": (8, 16), "outages": [OutageRecord("rB", day(8), day(16))]},
    ],
    ids=["missed fish too", "no fates", "receivers out"],
)
def test_other_traps_give_the_truth(more):
    to_d = rows(fit(fit_data(trapped(3000, **more)), {"method": "ml"}).result, "cohort_survival")["D"]
    assert to_d["lower"] < TO_D < to_d["upper"]


@pytest.mark.slow
def test_a_trap_gives_the_truth_by_sampling(season):
    to_d = rows(fit(fit_data(season), {}).result, "cohort_survival")["D"]
    assert to_d["lower"] < TO_D < to_d["upper"] and to_d["upper"] - to_d["lower"] < 0.06


def test_a_trap_at_a_line_that_never_listened_gives_no_false_estimate():
    result = trapped(1000, True, (-10, 200), outages=[OutageRecord("rB", day(-10), day(200))])
    data = fit_data(result)
    assert {each.history[1] for each in data.animals} == {"0", "1"} and len(data.listening["B"]) == 1
    assert "The trap counts" in warning(result, "while it was not listening")
    assert rows(fit(data, PLAIN).result, "cohort_survival")["D"]["status"] == "not_estimable"


def test_one_fish_caught_at_a_deaf_line_does_not_make_it_listen():
    caught = fish("f0", recovered_time=day(2), fate=Fate.REMOVED, recovered_at="B")
    released = [caught, *(fish(f"f{number}") for number in range(1, 100))]
    result = histories(released, deployments=[deployed("B", download=None)])
    assert result.fish[1].not_listening == ("B",)


def test_fish_removed_before_any_detection_change_no_estimate(season, plain):
    early = histories(
        [fish("early", recovered_time=day(1), fate=Fate.REMOVED)], network=reaches("Top A B C D E")
    )
    result = fit(fit_data(replace(season, fish=(*season.fish, *early.fish))), PLAIN).result
    for quantity in ("survival", "cohort_survival"):
        found, without = (rows(each, quantity)["D"]["estimate"] for each in (result, plain))
        assert found == pytest.approx(without, abs=1e-6)
    assert rows(result, "minimum_survival")["A"]["fish_removed"] == 1


@pytest.mark.parametrize("kind", ["csv", "inp"])
def test_an_export_loads_as_the_same_plain_fit(season, plain, kind):
    named = {"river": "Bush", "year": "2014", "release_group": "Wild", "release_site": "Top"}
    study = replace(season, fish=tuple(replace(each, covariates=named) for each in season.fish))
    sheet = history_sheet(study)
    text = "".join(csv_lines(sheet.header, sheet.rows)) if kind == "csv" else history_inp(study, [], []).text
    data = read_histories(text.encode(), Options())
    assert [each.removed for each in data.animals] == [each.removed for each in season.fish]
    again = fit(data, PLAIN).result
    found, wanted = (
        [row["estimate"] for row in rows(each, "survival").values()][:4] for each in (again, plain)
    )
    np.testing.assert_allclose(found, wanted, atol=1e-6)


HEARD = {"f1": {"A": 2, "B": 10, "C": 20}}


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({}, None),
        ({"released": [fish(rated_life=100)], "deployments": [deployed("B", end=40, download=40)]}, None),
        ({"outages": [OutageRecord("rB", day(3), day(6))]}, "cannot carry gaps in listening (at B)."),
        ({"deployments": [deployed("C", end=21, download=21)]}, "cannot carry the season's end (at C)."),
        ({"released": [fish(life=22, rated_life=30, tag_age=8)]}, "cannot carry tag life."),
    ],
)
def test_an_export_says_what_it_cannot_carry(more, said):
    notes = not_carried(histories(heard=HEARD, **more), has_tag_test=False, has_conditions=False)
    assert [said in each for each in notes] == ([True] if said else [])
