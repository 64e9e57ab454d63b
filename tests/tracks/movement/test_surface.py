"""The page, the API and the command."""

import csv
import io
import json

import pytest
from django.core.management import CommandError, call_command

from apps.tracks.models import Decision
from apps.tracks.movement.tables import TOPICS
from tests.tracks.fieldwork import day
from tests.tracks.records import download, lay_out, release, two_fish

API, PAGE = "/api/v1/studies/bush/migration/", "/studies/bush/migration/"


@pytest.mark.parametrize("name", TOPICS)
def test_every_table_is_the_same_everywhere(study, api_as, browser_as, capsys, name):
    two_fish(study)
    client, query = api_as("viewer"), {"by": "year", "river": "Bush", "travel_time": "departure"}
    flags = ["--table", name, "--by", "year", "--river", "Bush", "--travel-time", "departure"]
    table = client.get(f"{API}{name}/", query).json()
    assert table["rows"]
    call_command("migration", "bush", *flags, "--json")
    assert json.loads(capsys.readouterr().out) == table
    call_command("migration", "bush", *flags, "--csv")
    text = capsys.readouterr().out
    assert client.get(f"{API}{name}.csv", query, headers={"Accept": "text/csv"}).text == text
    assert list(csv.DictReader(io.StringIO(text))) == [
        {key: "" if value is None else str(value) for key, value in row.items()} for row in table["rows"]
    ]
    call_command("migration", "bush", *flags)
    assert len(capsys.readouterr().out.splitlines()) == 2 + len(table["rows"])
    assert client.get(f"{API}figures/{name}/", query).json()["data"]
    page = browser_as("viewer").get(PAGE, query | {"table": name})
    assert len(page.context["rows"]) == len(table["rows"])
    assert f"{API}figures/{name}/?by=year&amp;river=Bush" in page.text


def test_a_study_with_nothing_says_why(study, api_as, browser_as):
    client, browser = api_as("viewer"), browser_as("viewer")
    for name in TOPICS:
        reason = client.get(f"{API}{name}/").json()["empty"]
        assert "Upload a sheet" in reason
        assert reason in browser.get(PAGE, {"table": name}).text
        assert "The study has no" in client.get(f"{API}figures/{name}/").text


def test_only_accepted_visits_of_smolts_count_and_the_eaten_up_to_the_cut(study, users, api_as):
    lay_out(study)
    names = ["eaten", "excluded", "predator", "held"]
    fish = {
        name: release(study, name, f"A69-1303-{n}", is_predator=name == "predator")
        for n, name in enumerate(names)
    }
    pings = [(f"A69-1303-{n}", 1 + minutes / 1440) for n in range(3) for minutes in range(0, 61, 10)]
    download(study, "rA", *pings)
    download(study, "rB", ("A69-1303-0", 3), ("A69-1303-0", 3.001), ("A69-1303-3", 0.0001))
    for name, more in [
        ("eaten", {"verdict": "eaten", "start": day(1 + 1 / 48)}),
        ("excluded", {"verdict": "exclude"}),
    ]:
        Decision(
            study=study, fish=fish[name], author=users["analyst"], reason="Seen", **more
        ).validate_and_save()
    table = api_as("viewer").get(f"{API}residence/").json()
    assert [(row["line"], row["n"], row["median_hours"]) for row in table["rows"]] == [("A", 1, 0.5)]
    for words in ["2 fish (excluded, predator)", "eaten: 1 fish (eaten)", "1 fish (held)"]:
        assert any(words in note for note in table["notes"])


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [("by", "colour", "release_group"), ("river", "Nile", "Bush"), ("year", "1", "2014")],
)
def test_a_bad_choice_is_refused_with_the_good_ones(study, api_as, browser_as, name, value, remedy):
    two_fish(study)
    for reply in (
        api_as("viewer").get(f"{API}speed/", {name: value}),
        browser_as("viewer").get(PAGE, {name: value}),
    ):
        assert reply.status_code == 400
        assert remedy in reply.text
    with pytest.raises(CommandError, match=remedy):
        call_command("migration", "bush", f"--{name}", value)


def test_unknown_names_and_layouts_are_refused(api_as):
    client = api_as("viewer")
    assert client.get(f"{API}depth/").status_code == 404
    assert client.get(f"{API}speed/", {"travel_time": "noon"}).status_code == 400
    assert client.get(f"{API}figures/speed/", {"columns": "0"}).status_code == 400
    with pytest.raises(CommandError, match="travel_time"):
        call_command("migration", "bush", "--table", "depth")


def test_a_name_stays_text_in_the_page_and_the_csv(study, api_as, browser_as):
    lay_out(study)
    release(study, "f1", "A69-1303-1", river="=<u>1")
    assert "'=<u>1" in api_as("viewer").get(f"{API}lengths.csv").text
    page = browser_as("viewer").get(PAGE, {"river": "=<u>1"}).text
    assert "=&lt;u&gt;1" in page
    assert "<u>" not in page
