"""The page, the API and the command, on a study with one eaten smolt."""

import csv
import json
from io import StringIO

import pytest
from django.core.management import call_command

from apps.tracks.passages.histories import study_histories
from tests.figures import drawn_text, records
from tests.tracks.fieldwork import day
from tests.tracks.records import download, lay_out, release

PAGE, API = "/studies/bush/predation/", "/api/v1/studies/bush/predation/"
EATEN = "=<b>meal"


@pytest.fixture(autouse=True)
def _estuary(study):
    lay_out(study)
    routes = {f"s{n}": "ABC" for n in range(6)} | {EATEN: "ABABCBABAB", "b1": "BABCBABAB", "b2": "BABABCBABA"}
    pings = {line: [] for line in "ABC"}
    for number, (name, route) in enumerate(routes.items()):
        is_bass = name.startswith("b")
        release(
            study, name, f"A69-1303-{number}", species="bass" if is_bass else "salmon", is_predator=is_bass
        )
        for step, line in enumerate(route, 1):
            pings[line] += [(f"A69-1303-{number}", step + number / 64 + lag) for lag in (0, 1 / 128)]
    for line, heard in pings.items():
        download(study, f"r{line}", *heard)


def heard(study):
    return next(each.heard for each in study_histories(study).fish if each.fish_id == EATEN)


def test_nothing_changes_until_an_analyst_confirms(study, browser_as, api_as):
    analyst, api = browser_as("analyst"), api_as("viewer")
    page = analyst.get(PAGE)
    assert EATEN not in page.text
    [row] = page.context["rows"]
    form = {"fish": EATEN, f"time-{EATEN}": row["time"]}
    assert browser_as("crew").post(f"{PAGE}confirm/", form).status_code == 403
    assert heard(study) == ("A", "B", "C")
    for _ in range(2):
        assert analyst.post(f"{PAGE}confirm/?grounds=", form).url == f"{PAGE}?grounds="
    decision = study.decisions.get()
    assert (decision.verdict, decision.reason) == ("eaten", row["proposal"].reason)
    assert heard(study) == ("A", "B")
    [proposal] = api.get(API).json()["proposals"]
    assert (proposal["confirmed_time"], proposal["lines_lost"]) == (proposal["time"], ["C"])


def test_the_time_can_be_changed_and_a_bad_one_is_kept_on_the_page(study, browser_as):
    analyst = browser_as("analyst")

    def confirm(time, fish=EATEN):
        return analyst.post(f"{PAGE}confirm/", {"fish": fish, f"time-{fish}": time})

    for time, words in [("soon", "not a time"), ("2001-01-01", "was released at")]:
        reply = confirm(time)
        assert (reply.status_code, words in reply.text, f'value="{time}"' in reply.text) == (400, True, True)
    assert "no longer proposed" in confirm("2014-05-02", "s1").text
    confirm("2014-05-02 13:00")
    assert (study.decisions.get().start, heard(study)) == (day(1.5), ("A",))


def test_the_study_remembers_its_lines_for_the_page_the_api_and_the_command(study, browser_as, api_as):
    assert browser_as("crew").post(f"{PAGE}remember/?grounds=A").status_code == 403
    browser_as("analyst").post(f"{PAGE}remember/?grounds=A&grounds=B&side_branch=C")
    api, printed = api_as("viewer"), StringIO()
    found = api.get(API).json()
    assert (found["grounds"], found["side_branch"], len(found["runs"])) == (["A", "B"], ["C"], 6)
    assert api.get(f"{API}?grounds=").json()["grounds"] == []
    assert 'value="B" checked' in browser_as("viewer").get(PAGE).text
    call_command("predation", "bush", "--json", stdout=printed)
    assert json.loads(printed.getvalue()) == found
    call_command("predation", "bush", "--grounds", "A,C", "--side-branch", "", stdout=(printed := StringIO()))
    assert "4 of 4" in printed.getvalue()


def test_a_species_is_marked_and_unmarked(study, browser_as):
    assert browser_as("crew").post(f"{PAGE}species/", {"unmark": "bass"}).status_code == 403
    analyst = browser_as("analyst")
    assert "This is weaker" in analyst.post(f"{PAGE}species/", {"unmark": "bass"}, follow=True).text
    analyst.post(f"{PAGE}species/", {"mark": "bass"})
    assert [each.fish_id for each in study_histories(study).fish if each.excluded] == ["b1", "b2"]
    assert analyst.post(f"{PAGE}species/", {"mark": "pike"}).status_code == 400


def test_the_dendrograms_table_has_every_leaf_and_every_join(api_as):
    figure = api_as("viewer").get(f"{API}figures/dendrogram/?width=320").json()
    *heights, last = (row["Height at which it joins the next"] for row in records(figure))
    assert last is None and sorted(heights) == pytest.approx(sorted(figure["data"][0]["y"][1::5]), abs=1e-6)
    assert {row["Fish"]: row["Kind"] for row in records(figure)}[EATEN] == "Smolt proposed as eaten"


def test_the_csv_and_the_figures_keep_names_as_text(api_as):
    api = api_as("viewer")
    rows = {row["fish_id"]: row for row in csv.DictReader(StringIO(api.get(f"{API}metrics.csv").text))}
    assert (rows[f"'{EATEN}"]["reversals"], rows["s0"]["distance_km"]) == ("6", "10.0")
    for name in ("dendrogram", "broken-stick", "tracks"):
        reply = api.get(f"{API}figures/{name}/")
        assert reply.json()["data"]
        assert EATEN not in drawn_text(reply.json())
    assert api.get(f"{API}figures/pie/").status_code == 404
    assert api.get(f"{API}figures/tracks/?start=2015-01-01&end=2015-02-01").status_code == 404


def test_bad_choices_are_refused_and_outsiders_see_nothing(browser_as, api_as):
    browser, api = browser_as("viewer"), api_as("viewer")
    for query in ("year=x", "clusters=99", "start=May", "grounds=Z", "river=Nile"):
        assert browser.get(f"{PAGE}?{query}").status_code == api.get(f"{API}?{query}").status_code == 400
    outsider = browser_as("outsider")
    assert outsider.get(PAGE).status_code == outsider.post(f"{PAGE}confirm/").status_code == 404
    for route in ("", "metrics.csv", "figures/tracks/"):
        assert api_as("outsider").get(API + route).status_code == 404
    assert "Upload a fish sheet" in outsider.get("/studies/other/predation/").text
