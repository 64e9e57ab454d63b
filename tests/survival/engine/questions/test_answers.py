from dataclasses import replace

import numpy as np
import pytest

from apps.tracks.rules.records import EventRecord
from tests.survival.engine.questions.dammed import (
    KM,
    PER_KM,
    SHUT_PER_KM,
    YEARS,
    Fitted,
    assert_covers,
    assert_summarises,
    changed,
    dammed,
    row,
    said,
    silent,
    true_survival,
)

REACHES = ("R to A", "A to B", "B to C", "C to D", "D to E")
ORIGINS = ("hatchery", "wild")
SHUTDOWN = {"reach": "B to C", "event": "shutdown", "control": "C to D"}
QUESTIONS = [
    {"ask": "without_dams"},
    {"ask": "by_reach_type"},
    {"ask": "compare", "variable": "origin", "levels": list(ORIGINS)},
    {"ask": "before_after", **SHUTDOWN},
]
# Unequal on purpose, and no wild fish in 2010.
GROUPS = {
    ("R", year, origin): count
    for origin, counts in (("hatchery", (900, 400, 500, 300)), ("wild", (0, 300, 400, 700)))
    for year, count in zip(YEARS, counts, strict=True)
    if count
}


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    spec = {"survival": "~ 0 + reach:year:origin", "detection": "~ 0 + line", "questions": QUESTIONS}
    return Fitted(tmp_path_factory.mktemp("full"), dammed(GROUPS), spec)


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    groups = {("R", 2010, "hatchery"): 600, ("C", 2010, "hatchery"): 200, ("D", 2012, "wild"): 50}
    return Fitted(tmp_path_factory.mktemp("pooled"), dammed(groups), {"survival": "~ reach + newly_released"})


def cell(fitted, reach, year, origin):
    return fitted.draws(f"{REACHES[reach]}, year={year}, origin={origin}")


def over_fish(value):
    return np.average([value(year, origin) for _, year, origin in GROUPS], 0, list(GROUPS.values()))


def test_the_cost_of_dams_is_that_of_plain_arithmetic_and_near_the_truth(full):
    def actual(year, origin):
        return np.prod([cell(full, reach, year, origin) for reach in range(5)], axis=0)

    def without(year, origin):
        first, second = (cell(full, reach, year, origin) for reach in (0, 3))
        return first * second * second ** ((4 + 2 + 3) / 20)

    found = full.result["questions"][0]
    assert_summarises(row(found, "actual", to="E"), over_fish(actual))
    assert_summarises(row(found, "without_dams"), over_fish(without))
    assert_summarises(row(found, "cost"), over_fish(without) - over_fish(actual))
    one = row(found, "actual", {"year": "2012", "origin": "wild"})
    assert_summarises(one, full.draws("R to E, year=2012, origin=wild", "cumulative_survival"))
    truth = over_fish(lambda *kind: np.prod([true_survival(reach, *kind) for reach in range(5)]))
    assert_covers(row(found, "cost"), 0.995**39 - truth)
    assert f"they cost {row(found, 'cost')['estimate']:.3f}" in found["sentence"]


def test_types_weigh_reaches_by_length_and_kinds_by_their_fish(full):
    def per_km(reach):
        return over_fish(lambda *kind: cell(full, reach, *kind) ** (1 / KM[reach]))

    found = full.result["questions"][1]
    free, dams = per_km(3), (per_km(2) ** 2 * per_km(4) ** 3) ** (1 / 5)
    assert_summarises(row(found, "mean", reach_type="free_flowing", reaches=["C to D"]), free)
    assert_summarises(row(found, "difference", reach_types=["free_flowing", "dam"]), free - dams)
    for kind in ("free_flowing", "head_pond"):
        assert_covers(row(found, "mean", reach_type=kind), PER_KM[kind])
    assert said(found, "Left out of the mean of free-flowing", "E to F", "last line")
    assert said(found, "Left out of the mean of free-flowing", "R to A", "first reach")


def test_as_published_each_reach_counts_equally(tmp_path):
    spec = {"preset": "stich", "as_published": True, "questions": QUESTIONS[1:2]}
    fitted = Fitted(tmp_path, dammed({("R", 2010, "wild"): 300}), spec)
    free = (fitted.draws("R to A") ** (1 / 10) + fitted.draws("C to D") ** (1 / 20)) / 2
    assert_summarises(row(fitted.result["questions"][0], "mean", reach_type="free_flowing"), free)


def test_two_kinds_are_compared_in_the_years_that_both_have(full):
    def mean(reaches, origin, survival=lambda *keys: cell(full, *keys)):
        each = [np.prod([survival(reach, year, origin) for reach in reaches], axis=0) for year in YEARS[1:]]
        return np.average(each, 0, [700, 900, 1000])

    found = full.result["questions"][2]
    for reaches, keys in ((range(5), {"from_": "R", "to": "E"}), ([4], {"from_": "D"})):
        draws = mean(reaches, "hatchery") - mean(reaches, "wild")
        difference = row(found, "difference", **keys)
        assert_summarises(difference, draws)
        assert difference["p_positive"] == (draws > 0).mean() == 1
        truth = mean(reaches, "hatchery", true_survival) - mean(reaches, "wild", true_survival)
        assert_covers(difference, truth)
    assert said(found, "only one side", "2010")
    assert row(found, "difference", to="F")["status"] == "not_estimable"


def test_an_event_is_set_beside_its_control_with_origin_held_alike(full):
    def change(reach):
        def mean(origin, years):
            return np.mean([cell(full, reach, year, origin) ** (1 / KM[reach]) for year in years], axis=0)

        hatchery = mean("hatchery", (2012, 2013)) - mean("hatchery", (2010, 2011))
        return np.average([hatchery, mean("wild", (2012, 2013)) - mean("wild", (2011,))], 0, [2100, 1400])

    found = full.result["questions"][3]
    assert_summarises(row(found, "change", role="reach", scale="per_km"), change(2))
    assert_summarises(row(found, "difference", scale="per_km"), change(2) - change(3))
    assert_covers(row(found, "difference", scale="per_km"), SHUT_PER_KM - PER_KM["dam"])
    assert_covers(row(found, "change", role="control", scale="whole"), 0)


@pytest.mark.parametrize("index", range(4))
def test_a_question_asked_later_has_the_answer_that_the_fit_gave(full, index):
    first, later = full.result["questions"][index], full.ask(**QUESTIONS[index])
    assert full.result["spec"]["questions"] == QUESTIONS and later["notes"] == first["notes"]
    for one, other in zip(first["rows"], later["rows"], strict=True):
        assert one["status"] == other["status"]
        assert one["estimate"] == pytest.approx(other["estimate"], abs=1e-6)


def test_years_after_an_event_ended_are_left_out_and_another_event_is_named(full):
    events = (EventRecord("shutdown", 2012, 2012), EventRecord("generation_change", 2011))
    found = full.ask("before_after", changed(full.data, "B", events=events), **SHUTDOWN)
    assert row(found, "after", role="reach", scale="whole")["years"] == [2012]
    assert said(found, "had ended", "2013") and said(found, "also had a change in generation")


def test_a_removed_dam_is_no_dam_afterwards(full):
    data = changed(full.data, "B", events=(EventRecord("removal", 2012),))
    free = cell(full, 3, 2013, "wild") ** (1 / 20)
    kept = np.prod([cell(full, reach, 2013, "wild") for reach in (0, 2, 3)], axis=0)
    found = full.ask("without_dams", data)
    assert_summarises(row(found, "without_dams", {"year": "2013", "origin": "wild"}), kept * free**7)
    assert said(full.ask("by_reach_type", data), "after its removal", "B to C")
    # Recorded as what it is today, it must not lend its dammed years to the free-flowing mean.
    today = full.ask("without_dams", changed(data, "B", reach_type="free_flowing"))
    kind = {"year": "2010", "origin": "hatchery"}
    assert row(today, "cost", kind) == row(found, "cost", kind)


def test_each_release_site_has_its_own_cost_down_to_the_line_asked_for(pooled):
    found = pooled.ask("without_dams", to="D")
    free = pooled.draws("C to D") ** (1 / 20)
    expected = pooled.draws("R to A") * free**6 * pooled.draws("C to D")
    assert_summarises(row(found, "without_dams", from_="R"), expected)
    assert row(found, "cost", from_="C")["status"] == "fixed" and "C to D there is no" in found["sentence"]
    assert said(found, "Not in the cost", "D to E") and said(found, "Nothing is given from D")
    assert "last line" in row(pooled.ask("without_dams", to="F"), "cost", from_="R")["reason"]


def test_a_reach_without_km_or_type_is_never_in_a_mean_unsaid(pooled):
    found = pooled.ask("by_reach_type", changed(changed(pooled.data, "R", km=None), "B", reach_type=""))
    assert_summarises(row(found, "mean", reach_type="free_flowing"), pooled.draws("C to D") ** (1 / 20))
    assert said(found, "Left out", "length of R to A") and said(found, "no type", "B to C")
    found = pooled.ask("without_dams", changed(pooled.data, "B", km=None))
    assert "length of B to C" in row(found, "cost", from_="R")["reason"]
    assert row(found, "actual", from_="R")["status"] == row(found, "cost", from_="C")["status"] == "estimated"


def test_without_km_an_event_is_answered_for_the_whole_reach(full):
    found = full.ask("before_after", changed(full.data, "B", km=None), **SHUTDOWN)
    assert row(found, "difference", scale="per_km")["status"] == "not_estimable"
    assert row(found, "difference", scale="whole")["estimate"] > 0.05 and "per km" not in found["sentence"]


def test_a_fixed_survival_is_no_evidence(tmp_path):
    blocks = [{"formula": "~ reach + newly_released"}, {"where": {"from": ["R", "B"]}, "fixed": 0.9}]
    data = dammed({("R", 2010, "wild"): 200, ("C", 2010, "wild"): 200})
    fitted = Fitted(tmp_path, data, {"survival": blocks, "questions": QUESTIONS[:2]})
    cost, types = fitted.result["questions"]
    assert "B to C is fixed" in row(cost, "cost", from_="R")["reason"]
    assert_summarises(row(types, "mean", reach_type="free_flowing"), fitted.draws("C to D") ** (1 / 20))
    assert said(types, "Left out", "R to A is fixed")


def test_reaches_across_a_silent_line_are_used_only_together(tmp_path):
    fitted = Fitted(tmp_path, silent(dammed({("R", 2010, "wild"): 300}), "B"), {"survival": "~ 0 + reach"})
    first, second = fitted.draws("R to A"), fitted.draws("C to D")
    found = fitted.ask("without_dams")
    assert_summarises(row(found, "actual"), fitted.draws("R to E", "cumulative_survival"))
    assert_summarises(row(found, "without_dams"), first * second * second ** (9 / 20))
    assert row(fitted.ask("by_reach_type"), "mean", reach_type="head_pond")["status"] == "not_estimable"
    found = fitted.ask("without_dams", changed(fitted.data, "A", reach_type="free_flowing"))
    assert "B was not listening" in row(found, "cost")["reason"]


def test_borrowed_and_provisional_carry_over(tmp_path):
    data = silent(dammed({("R", year, "wild"): 200 for year in YEARS}), "C", "2011")
    late = [
        replace(each, pending=("E",)) if each.covariates["year"] == "2013" else each for each in data.animals
    ]
    fitted = Fitted(tmp_path, replace(data, animals=tuple(late)), {"questions": QUESTIONS[:1]})
    for found in (fitted.result["questions"][0], fitted.ask("without_dams")):
        flags = [
            (each["status"], each.get("provisional"))
            for each in (row(found, "cost", by) for by in ({}, {"year": "2010"}, {"year": "2011"}))
        ]
        assert flags == [("borrowed", True), ("estimated", None), ("borrowed", None)]
        assert "borrowed; provisional" in found["sentence"]


def test_kinds_released_apart_are_compared_from_where_they_meet(tmp_path):
    data = dammed({("R", 2010, "hatchery"): 400, ("C", 2011, "wild"): 400})
    fitted = Fitted(tmp_path, data, {"survival": "~ 0 + reach:origin"})
    found = fitted.ask("compare", variable="origin")
    hatchery, wild = (np.prod([fitted.draws(f"{r}, origin={o}") for r in REACHES[3:]], 0) for o in ORIGINS)
    assert_summarises(row(found, "difference", from_="C", to="E"), hatchery - wild)
    assert said(found, "Not compared", "R to A, A to B and B to C")


def test_a_difference_that_is_only_a_random_effect_is_not_passed_off_as_measured(tmp_path, full):
    data = dammed({("R", year, "wild"): 80 for year in YEARS})
    fitted = Fitted(tmp_path, data, {"survival": "~ (1 | reach) + (1 | reach:year)"})
    for found, term in (
        (fitted.ask("before_after", **SHUTDOWN), "shutdown"),
        (fitted.ask("compare", variable="year", levels=[2010, 2012]), "reach * year"),
        (fitted.ask("without_dams"), "reach_type"),
        (fitted.ask("by_reach_type"), "reach_type"),
    ):
        assert {each["status"] for each in found["rows"] if "p_positive" in each} == {"borrowed"}
        assert f'put "{term}" in the survival formula' in found["sentence"]
    assert not any("random effect" in each["sentence"] for each in full.result["questions"])
