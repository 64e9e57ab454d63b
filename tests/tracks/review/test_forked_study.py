"""Trap, then A or B, then C. F1 is heard at A and then B; F2 and F3 keep to one branch."""

import json
from io import StringIO

import pytest
from django.core.management import call_command
from django.core.management.base import CommandError
from django.urls import reverse

from apps.dashboard.health.checks import study_health
from apps.survival.fits.study_data import screened_data
from apps.tracks.models import Screening
from apps.tracks.rules.records import EventRecord
from tests.tracks.review.samples import FILES, vue

PINGS = [(1, "A", "02"), (1, "B", "03"), (1, "C", "05"), (2, "A", "02"), (2, "C", "04"), (3, "B", "04")]
FORKED = FILES | {
    "reaches.csv": "from,to,km\nTrap,A,20\nTrap,B,20\nA,C,20\nB,C,20\n",
    "download.csv": vue(*[(fish, line, f"{day} 11:00:0{s}") for fish, line, day in PINGS for s in (0, 9)]),
}


@pytest.fixture
def forked(study, upload):
    upload(FORKED)
    study.refresh_from_db()
    return study


def printed(*arguments):
    call_command(*arguments, stdout=(out := StringIO()), stderr=StringIO())
    return out.getvalue()


def first_fish(study):
    return json.loads(printed("histories", study.slug, "--json"))["fish"][0]


def test_the_setting_chooses_the_route_of_the_history_and_of_a_fit(forked, api_as):
    assert [first_fish(forked)[key] for key in ("heard", "other_branch", "flags")] == [
        ["B", "C"],
        ["A"],
        ["two_branches"],
    ]
    assert screened_data(forked, {})[0].animals[0].history == "011"
    address, client = f"/api/v1/studies/{forked.slug}/screening/", api_as("analyst")
    assert client.patch(address, {"two_branches": "both"}, format="json").status_code == 400
    assert client.patch(address, {"two_branches": "first"}, format="json").json()["two_branches"] == "first"
    assert first_fish(forked)["heard"] == ["A", "C"]
    animal = screened_data(forked, {"travel_time": "departure"})[0].animals[0]
    assert (animal.history, list(animal.arrivals), list(animal.departures)) == ("101", ["A", "C"], ["A", "C"])


def test_a_specification_keeps_its_own_choice_of_branch(forked):
    last, first = (
        screened_data(forked, {"screening": {"two_branches": each}})[0] for each in ("last", "first")
    )

    assert last.digest() == screened_data(forked, {})[0].digest() != first.digest()
    assert first.screening.thresholds["two_branches"] == "first"


def test_the_page_saves_the_setting_and_keeps_it_when_a_post_leaves_it_out(forked, browser_as):
    browser, address = browser_as("analyst"), reverse("screening", args=[forked.slug])
    form = browser.get(address).context["form"].initial
    browser.post(address, form | {"two_branches": "first"})
    del form["two_branches"]
    browser.post(address, form | {"stationary_days": 12})
    assert (Screening.of(forked).two_branches, Screening.of(forked).stationary_days) == ("first", 12)


def test_the_review_pages_list_the_fish_and_show_both_branches(forked, browser_as):
    browser, pk = browser_as("viewer"), forked.fish.get(fish_id="F1").pk
    listed = browser.get(reverse("review", args=[forked.slug]), {"flag": "two_branches"})
    assert [row["entry"].fish_id for row in listed.context["rows"]] == ["F1"]
    page = browser.get(reverse("fish-track", args=[forked.slug, pk]))
    assert page.context["fates"] == {"A": "heard, but off its route", "B": "heard", "C": "heard"}
    assert page.text.count(">Other branch<") == 1
    figure = browser.get(reverse("api:fish-track-figure", args=[forked.slug, pk])).json()
    assert [each["y"] for each in figure["data"] if each["name"] == "Other branch"] == [[1, 1, None]]


def test_migration_times_each_fish_on_its_own_route(forked):
    table = json.loads(printed("migration", forked.slug, "--by", "none", "--json"))
    assert [(row["from"], row["to"], row["n"], round(row["median_days"], 2)) for row in table["rows"]] == [
        ("Trap", "A", 1, 1),
        ("Trap", "B", 2, 2.5),
        ("A", "C", 1, 2),
        ("B", "C", 1, 2),
    ]
    assert any("two branches" in note and "(F1)" in note for note in table["notes"])


def test_a_fork_is_no_fault_in_data_health(forked):
    assert study_health(forked).failing == []


def test_no_export_passes_a_fork_off_as_a_chain(forked, tmp_path):
    with pytest.raises(CommandError, match="forks at Trap"):
        printed("histories", forked.slug, "--inp")
    (sheet := tmp_path / "histories.csv").write_text(printed("histories", forked.slug, "--csv"))
    assert sheet.read_text().splitlines()[1].startswith("F1,,1,two_branches,2020-05-01T11:00:00Z,0,1,1,")
    with pytest.raises(CommandError, match="No row has a history"):
        printed("fit", "--histories", str(sheet))


def test_reach_types_and_events_reach_a_fit_and_change_nothing_where_there_are_none(forked):
    reach = forked.reaches.get(start__name="A")
    reach.reach_type = "dam"
    reach.validate_and_save()
    forked.reach_events.create(reach=reach, kind="removal", first_year=2021)
    forked.reach_events.create(reach=reach, kind="shutdown", first_year=2018, last_year=2020)
    found = {each.start: (each.covariates, each.events) for each in screened_data(forked, {})[0].reaches}
    events = EventRecord("shutdown", 2018, 2020), EventRecord("removal", 2021)
    assert (found["A"], found["B"]) == (({"reach_type": "dam"}, events), ({}, ()))
