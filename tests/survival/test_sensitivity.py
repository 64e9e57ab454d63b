"""Survival three ways, and under each screening rule."""

import csv
import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from django.core.management import CommandError, call_command

from apps.jobs.queueing import cancel
from apps.survival.engine.checking import plan_fit
from apps.survival.engine.derived.predation import add_screening
from apps.survival.engine.design.data import Screened
from apps.survival.fits.creating import create_fit
from apps.survival.models import Fit, FitSet
from apps.survival.sensitivity import creating
from apps.survival.sensitivity.creating import create_fit_set
from apps.survival.sensitivity.side_by_side import cautions
from smoltweb.common.errors import Refusal
from tests.figures import drawn_text
from tests.survival.conftest import LOWER, QUICK
from tests.survival.engine.made_up import chain, cohort, row

API, PAGE = "/api/v1/studies/bush/survival-views/", "/studies/bush/survival-views/"
AFTER_UPPER = datetime(2021, 5, 3, tzinfo=UTC)


def test_the_arithmetic_of_gibson_et_al_2015():
    """Each year's own fish and eaten fish, against the paper's estimates as heard."""
    years = {"2008": (41, 1, 0.435), "2011": (22, 3, 0.326)}
    fish = [
        replace(animal, name=f"{year}-{index}")
        for year, (size, _, _) in years.items()
        for index, animal in enumerate(cohort(["111"] * size, year=year))
    ]
    eaten = {f"{year}-{index}": ["B"] for year, (_, count, _) in years.items() for index in range(count)}
    screening = Screened("default", {}, "as_heard", eaten_fish=4, in_predators=eaten)
    plan = plan_fit(replace(chain(fish), screening=screening), {"survival": "~ reach * year"})
    estimates = [
        {
            **each.heading(),
            "estimate": years.get(each.by.get("year"), [None] * 3)[2],
            "lower": 0.1,
            "upper": 0.6,
        }
        for each in plan.quantities
    ]
    result = {"estimates": estimates, "warnings": [], "warning_codes": []}
    add_screening(plan, result)
    first, second = (row(result, "cumulative_survival", "R to B", year=year)["adjusted"] for year in years)
    assert [round(each["estimate"], 3) for each in (first, second)] == [0.411, 0.190]
    assert (first["lower"], first["upper"]) == pytest.approx((0.1 - 1 / 41, 0.6 - 1 / 41))
    assert (second["lower"], second["eaten"], second["fish"]) == (0, 3, 22)
    assert row(result, "cumulative_survival", "R to A", year="2011")["adjusted"]["estimate"] == 0.326
    assert "no account of eaten fish that a line missed" in result["warnings"][-1]


def test_three_ways_by_command_page_and_api(stocked, decide, tmp_path, capsys, browser_as, api_as):
    for index in range(6):
        decide(f"2021-{index}", "eaten", AFTER_UPPER)
    (tmp_path / "spec.json").write_text(json.dumps(QUICK | {"survival": "~ 0 + reach:year"}))
    call_command("fit", "bush", "--across", "predation", "--spec", tmp_path / "spec.json", "--json")
    printed = capsys.readouterr()
    view, api = json.loads(printed.out), api_as("viewer")
    address = f"{API}{view['id']}/"
    assert view == api.get(address).json() and "As heard: the fit did not converge" in printed.err
    assert (view["status"], view["stale"], view["converged"]) == ("succeeded", False, False)

    hit, spared = (
        row(view, "cumulative_survival", f"Trap to {LOWER}", year=year)["ways"] for year in ("2021", "2022")
    )
    assert hit["adjusted"]["estimate"] == pytest.approx(hit["as_heard"]["estimate"] - 6 / 24)
    assert hit["cut"]["estimate"] < hit["as_heard"]["estimate"] - 0.1
    assert spared["adjusted"]["estimate"] == spared["as_heard"]["estimate"]

    lines = list(csv.DictReader(api.get(f"{address}estimates.csv").text.lstrip("\ufeff").splitlines()))
    of_cohort, line = (each for each in lines if each["eaten"] == "6" and each["estimate"])
    assert (of_cohort["quantity"], line["quantity"]) == ("cohort_survival", "cumulative_survival")
    assert (line["way"], line["to"], line["converged"]) == ("adjusted", f"'{LOWER}", "false")
    figure = api.get(f"{address}figure/").json()
    assert [trace["name"] for trace in figure["data"][:3]] == ["As heard", "Adjusted", "Histories cut"]
    assert figure["data"][1]["y"][1] == hit["adjusted"]["estimate"] and LOWER not in drawn_text(figure)

    viewer, as_heard = browser_as("viewer"), view["ways"][0]["fit"]
    page = viewer.get(f"{PAGE}{view['id']}/").text
    assert "6 of 24 eaten" in page and "Not converged" in page and LOWER not in page and "Stale" not in page
    assert "adjusted for 6 of 24 eaten" in viewer.get(f"/studies/bush/fits/{as_heard}/?part=cumulative").text
    assert "adjusted_estimate" in api.get(f"/api/v1/studies/bush/fits/{as_heard}/estimates.csv").text
    decide("2022-0", "exclude")
    assert (
        "have changed since" in viewer.get(f"{PAGE}{view['id']}/").text and "Stale" in viewer.get(PAGE).text
    )


def test_with_no_eaten_fish_one_fit_serves_until_one_is_eaten(stocked, decide, tmp_path, capsys):
    (tmp_path / "spec.json").write_text(json.dumps(QUICK))
    call_command("fit", "bush", "--across", "predation", "--spec", tmp_path / "spec.json")
    printed = capsys.readouterr()
    assert "three ways agree" in printed.err and "Histories cut" in printed.out and stocked.fits.count() == 1
    decide("2021-0", "eaten", AFTER_UPPER)
    assert FitSet.objects.get().is_stale


def test_each_rule_keeps_its_own_counts_where_it_shares_a_fit(stocked, false_hit, api_as):
    reply = api_as("analyst").post(
        API, {"across": "screening", "spec": {"screening": {"fastest_m_s": 4}}}, format="json"
    )
    ways = {each["way"]: each for each in reply.json()["ways"]}
    counts = {
        way: (each["screening"]["held_visits"], each["screening"]["rejected_visits"])
        for way, each in ways.items()
    }
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    # Every visit here is a lone hit: 48 a year, and the false one.
    assert sum(counts.pop("seymour")) == 97
    assert counts == {"default": (1, 0), "min_lag": (0, 97), "none": (0, 0)}
    assert ways["seymour"]["fit"] == ways["min_lag"]["fit"] and stocked.fits.count() == 3
    assert {each["screening"]["thresholds"]["fastest_m_s"] for each in ways.values()} == {4}
    assert api_as("viewer").get(f"{API}{reply.json()['id']}/figure/").status_code == 404


def test_a_change_between_readings_is_read_again(stocked, decide, monkeypatch):
    read, changes = creating.screened_data, [("2021-0", "exclude")]

    def overtaken(*arguments):
        data = read(*arguments)
        if changes:
            decide(*changes.pop())
        return data

    monkeypatch.setattr(creating, "screened_data", overtaken)
    fit_set = create_fit_set(stocked, "predation", {})
    assert [each.screening["excluded_fish"] for each in fit_set.ways] == [1, 1]
    assert fit_set.revision == stocked.revision


def test_a_way_that_cannot_be_fitted_is_named_and_nothing_is_made(stocked):
    with pytest.raises(Refusal, match="Seymour's rule: No fish was heard"):
        create_fit_set(stocked, "screening", {"unheard": "drop"})
    assert not stocked.fits.exists() and not FitSet.objects.exists()
    with pytest.raises(CommandError, match="Leave out --histories"):
        call_command("fit", "--histories", "any.csv", "--across", "screening")


def test_a_view_starts_from_a_fit_and_says_what_became_of_its_fits(stocked, browser_as):
    fit, analyst = create_fit(stocked, {"survival": "~ 1"}), browser_as("analyst")
    assert f"{PAGE}new/" in analyst.get(fit.get_absolute_url(), {"part": "data"}).text
    reply = analyst.post(f"{PAGE}new/", {"across": "predation", "fit": fit.pk}, follow=True)
    fit_set = FitSet.objects.get()
    assert "<progress" in reply.text and fit_set.fits[0].spec == {"survival": "~ 1", "eaten": "as_heard"}
    cancel(fit_set.job)
    assert "It was cancelled" in analyst.get(fit_set.get_absolute_url()).text
    Fit.objects.update(result={"estimates": [PROVISIONAL], "warnings": [], "checks": []}, converged=True)
    assert "estimates are provisional" in analyst.get(fit_set.get_absolute_url()).text
    analyst.post(f"{fit_set.get_absolute_url()}again/")
    assert [each.spec for each in FitSet.objects.all()] == [{"survival": "~ 1"}] * 2
    assert "Choose a view" in analyst.post(f"{PAGE}new/", {"across": "predation", "fit": 0}, follow=True).text


PROVISIONAL = {
    **{"quantity": "cumulative_survival", "from": "Trap", "to": "Upper", "by": {}, "status": "estimated"},
    **{"estimate": 0.5, "lower": 0.4, "upper": 0.6, "provisional": True},
}


def test_roles_hold_and_mistakes_are_refused(stocked, browser_as, api_as):
    pk = create_fit_set(stocked, "predation", {}).pk
    for name, status in (("viewer", 403), ("outsider", 404)):
        assert api_as(name).post(API, {"across": "predation"}, format="json").status_code == status
        assert {browser_as(name).post(f"{PAGE}{end}/").status_code for end in ("new", f"{pk}/again")} == {
            status
        }
    for address in (PAGE, f"{PAGE}{pk}/", API, f"{API}{pk}/", f"/studies/other/survival-views/{pk}/"):
        client = api_as if address.startswith("/api") else browser_as
        assert client("outsider").get(address).status_code == 404
    for body in (
        {},
        {"across": "tides"},
        {"across": "screening", "spec": []},
        {"across": "screening", "draws": 9},
    ):
        assert api_as("analyst").post(API, body, format="json").status_code == 400


def test_leaving_out_the_unheard_says_what_it_does_to_cut_histories(stocked):
    fit_set = create_fit_set(stocked, "predation", {"unheard": "drop_first_reach_fixed"})
    assert any("eaten before any line heard it is left out" in each for each in cautions(fit_set, []))
