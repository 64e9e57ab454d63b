from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.ml.estimates import coefficients, estimates
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.fits.ready_made import read_histories
from apps.tracks.rules.records import EventRecord
from smoltweb.common.errors import Refusal
from tests.survival.engine.forks import rivers
from tests.survival.engine.forks.rivers import ISLAND
from tests.survival.engine.forks.test_estimates import ROUTE, SHARED, SURVIVAL, by_ml, island
from tests.survival.engine.made_up import coefficient_statuses, row, statuses

ALIKE = rivers.uniform("ABCDE", 0.7)
ALL_BY_B = {("A", "B"): 1, ("A", "C"): 0}


def with_shutdown(data, line):
    event = (EventRecord("shutdown", 2011, 2011),)
    return replace(data, reaches=tuple(replace(e, events=event * (e.end == line)) for e in data.reaches))


def two_years(survival=(SURVIVAL, SURVIVAL), route=(ROUTE, ROUTE), reaches=ISLAND, fish=1_000_000, km=None):
    detection = rivers.uniform(rivers.lines_of(reaches), 0.7)
    animals = [
        animal
        for year, *own in zip(("2010", "2011"), survival, route, strict=True)
        for animal in rivers.expected_fish(reaches, *own, detection, fish, year=year)
    ]
    return rivers.study(reaches, animals, km)


def effect(fitted, term):
    (found,) = (each["estimate"] for each in coefficients(fitted) if each["term"] == term)
    return found


@pytest.mark.parametrize("reference", ["B", "C"])
def test_an_event_moves_the_shares_whichever_route_is_the_reference(reference):
    data = two_years(route=(ROUTE, {("A", "B"): 0.2, ("A", "C"): 0.8}))
    data = replace(with_shutdown(data, "B"), references={"A": reference})
    fitted = fit_model(
        data, {"method": "ml", "survival": "~ reach", "detection": "~ 1", "route": "~ shutdown"}
    )
    result = {"estimates": estimates(fitted)}

    shares = [row(result, "route", "A to B", year=year)["estimate"] for year in ("2010", "2011")]
    assert shares == pytest.approx([0.7, 0.2], abs=1e-4)
    assert effect(fitted, "shutdown") == pytest.approx(logit(0.2) - logit(0.7), abs=1e-3)


def test_an_event_counts_against_the_first_route_that_is_not_fixed():
    reaches = [("R", "A"), ("R", "B"), ("R", "C"), ("A", "D"), ("B", "D"), ("C", "D")]
    shares = [dict(zip(reaches, each, strict=False)) for each in ((0.2, 0.6, 0.2), (0.2, 0.1, 0.7))]
    data = with_shutdown(two_years([rivers.uniform(reaches, 0.9)] * 2, shares, reaches), "B")
    route = ["~ shutdown", {"where": {"to": "A"}, "fixed": 0.2}]
    fitted = fit_model(data, {"method": "ml", "survival": "~ 1", "detection": "~ 1", "route": route})

    assert effect(fitted, "shutdown") == pytest.approx(np.log(0.1 / 0.7) - np.log(0.6 / 0.2), abs=1e-3)


def test_reaches_from_a_fork_keep_their_own_lengths_in_the_years_without_the_event_that_parts_them():
    km = rivers.uniform(ISLAND, 2.0) | {("A", "B"): 1.0, ("A", "C"): 12.0}
    before = {reach: expit(3) ** length for reach, length in km.items()}
    data = with_shutdown(two_years((before, before | {("A", "B"): expit(1)}), km=km), "B")

    result = by_ml(data, survival="~ shutdown", detection="~ 1", per_km=True)

    shares = [each for each in result["estimates"] if (each["quantity"], each.get("to")) == ("route", "B")]
    assert [each["estimate"] for each in shares] == pytest.approx([0.7, 0.7], abs=1e-4)
    assert row(result, "survival", "A to C")["estimate"] == pytest.approx(expit(3) ** 12, abs=1e-4)


@pytest.mark.parametrize("survival", ["~ shutdown", {"where": {"shutdown": 1}, "fixed": 0.9}])
def test_an_event_is_refused_where_a_year_is_not_a_number(survival):
    data = with_shutdown(two_years(), "B")
    odd = replace(data.animals[0], covariates={"year": "2011a"})

    with pytest.raises(Refusal, match='a year that is not a number: "2011a"'):
        build_model(replace(data, animals=(odd, *data.animals)), {"survival": survival})


def unused_branch(fish=300):
    return rivers.study(ISLAND, rivers.expected_fish(ISLAND, SURVIVAL, ALL_BY_B, ALIKE, fish))


def test_survival_along_a_branch_that_no_fish_took_is_not_estimable():
    data, spec = unused_branch(), {"detection": "~ 1"}

    assert statuses(data, spec)["C to D"] == "not_estimable"
    assert statuses(data, spec, "route_survival") == {
        "A to D via B": "borrowed",
        "A to D via C": "not_estimable",
        "A to D": "estimated",
    }
    assert coefficient_statuses(data, spec)["survival[0]: reach, reach=C to D"] == "not_estimable"
    assert statuses(data, spec | {"survival": "~ 1"})["C to D"] == "estimated"


def test_survival_along_a_branch_is_borrowed_in_a_year_when_no_fish_took_it():
    found = statuses(two_years(route=(ROUTE, ALL_BY_B), fish=300), {"detection": "~ 1", "route": "~ year"})

    assert [found[f"C to D, year={year}"] for year in (2010, 2011)] == ["estimated", "borrowed"]


def test_survival_in_a_state_in_which_no_animal_was_seen_is_not_estimable():
    data = read_histories(b"ch,freq\nAAAA,20\nA0AA,9\nAA0A,6\nA0BB,7\nAA00,12\nBAAB,8\nB0AA,4\nBAB0,5\n")
    found = statuses(data, {"detection": "~ 1", "route": "~ 0 + state:to_state"})

    assert [found[f"2 to 3, state={state}"] for state in "AB"] == ["estimated", "not_estimable"]


@pytest.mark.parametrize("detection", ["~ 0 + line", SHARED])
def test_a_branch_that_no_fish_took_leaves_survival_over_all_routes_estimable(detection):
    result = by_ml(unused_branch(1_000_000), detection=detection)

    assert row(result, "cumulative_survival", "R to D")["estimate"] == pytest.approx(
        0.9 * 0.8 * 0.9, abs=1e-4
    )
    assert row(result, "survival", "C to D")["status"] == "not_estimable"


def test_survival_by_one_route_does_not_pass_for_survival_over_all_routes():
    fish = rivers.history_chances(ISLAND, "R", SURVIVAL, ROUTE, ALIKE | {"B": 0})
    data = rivers.study(ISLAND, rivers.animals_of(ISLAND, "R", {k: round(500 * fish[k]) for k in fish}, "B"))
    spec = {"survival": "~ 0 + from:to", "detection": "~ 1", "route": {"where": {"to": "B"}, "fixed": 0.7}}

    assert statuses(data, spec, "route_survival")["A to D via B"] == "estimated"
    assert "A to D" not in statuses(data, spec)


def test_a_specification_may_pick_out_a_reach_type():
    data = island(300)
    types = ["free_flowing", "dam", "dam", "head_pond", "free_flowing", "head_pond"]
    reaches = [replace(a, covariates={"reach_type": b}) for a, b in zip(data.reaches, types, strict=True)]
    data = replace(data, reaches=tuple(reaches))
    blocks = ['~ I(reach_type == "head_pond")', {"where": {"reach_type": ["dam"]}, "fixed": 0.8}]
    plan = plan_fit(data, {"survival": blocks})

    for model in (plan.model, build_model(data, written_spec(plan.model))):
        rows = model.row_of_step["survival"][:6][np.argsort(model.steps.reach[:6])]
        assert model.rows.matrix[rows].toarray()[:, 1].tolist() == [0, 0, 0, 1, 0, 1]
        assert np.nan_to_num(model.rows.fixed[rows]).tolist() == [0, 0.8, 0.8, 0, 0, 0]
    with pytest.raises(Refusal, match='"Weir" matches nothing'):
        build_model(data, {"survival": {"where": {"reach_type": "Weir"}, "fixed": 1}})


@pytest.mark.parametrize("line", ["B", "C"])
def test_shares_are_provisional_while_either_branch_awaits_a_download(line):
    data = island(300)
    animals = [replace(each, pending=(line,) * (each.history == "10000")) for each in data.animals]
    result = by_ml(replace(data, animals=tuple(animals)), detection=SHARED)

    assert [row(result, "route", f"A to {each}").get("provisional") for each in "BC"] == [True, True]
    assert "provisional" not in row(result, "survival", "R to A")
