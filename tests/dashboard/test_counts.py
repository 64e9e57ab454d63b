import json
from collections import Counter
from datetime import date

import plotly.graph_objects as go
import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.dashboard.panels.course import course
from apps.tracks.rules.network import Network
from tests.dashboard.conftest import API
from tests.survival.conftest import LINES
from tests.tracks.fieldwork import reaches
from tests.tracks.records import decide, download, release, two_fish


@pytest.mark.parametrize("query", [{}, {"year": "2022"}, {"river": "Main", "year": "2021"}])
def test_every_count_is_that_of_the_histories_command(stocked, numbers, capsys, query):
    decide(stocked, "2022-0", "exclude")
    call_command("histories", "bush", "--json")
    listed = json.loads(capsys.readouterr().out)["fish"]
    chosen = [each for each in listed if query.items() <= each["covariates"].items()]
    heard = Counter(line for each in chosen if not each["excluded"] for line in each["heard"])
    found = numbers(**query)
    [river] = found["rivers"]
    assert found["fish"] == river["released"] == len(chosen) == (24 if query else 48)
    assert {each["line"]: each["heard"] for each in river["lines"]} == heard
    assert {each["name"]: each["fish"] for each in found["places"] if each["kind"] == "line"} == heard
    arrived = {line: sum(sum(year["arrived"][line].values()) for year in found["arrivals"]) for line in LINES}
    assert arrived == heard


def test_a_held_visit_is_not_counted_and_needs_attention(study, numbers):
    two_fish(study)
    download(study, "rC", ("A69-1303-2", 0.0001))
    found = numbers()
    assert found["rivers"][0]["lines"][2]["heard"] == found["held_visits"] == 1
    assert found["attention"][0]["url"] == "/studies/bush/review/?flag=needs_review"


def test_a_line_ruled_silent_does_not_look_as_if_it_heard_every_fish(study, numbers, words):
    two_fish(study)
    study.silent_lines.create(line=study.places.get(name="A"), year=2014)
    first = numbers()["rivers"][0]["lines"][0]
    assert (first["heard"], first["set_aside"], first["listened_for"]) == (0, 1, 0)
    assert "A Not listening 1 heard, but set aside" in words()


def test_fish_released_at_a_line_are_told_from_those_that_came_to_it(study, numbers, words):
    two_fish(study)
    release(study, "f3", "A69-1303-3", released=0.5)
    line = study.places.get(name="A")
    study.places.filter(pk=line.pk).update(is_release_site=True)
    study.release_groups.filter(fish__fish_id="f3").update(release_site=line)
    study.begin_change()
    assert [each["released_here"] for each in numbers()["rivers"][0]["lines"]] == [1, 0, 0]
    assert "A 1 of 3 1 of the 3 was released here." in words()


def test_tagged_predators_are_counted_apart_from_the_fish(study, words):
    two_fish(study)
    release(study, "bass", "A69-1303-3", is_predator=True)
    assert "2 fish, 1 tagged predator, 3 lines" in words()


@pytest.mark.parametrize("simulated", [True, False])
def test_a_figure_says_whether_its_data_are_simulated(study, numbers, simulated):
    study.simulated = simulated
    study.save()
    two_fish(study)
    for name in ("survival", "arrivals", "map"):
        notes = [each.text for each in go.Figure(numbers(name)).layout.annotations]
        assert ("Simulated data" in notes) == simulated


def test_a_branchs_lines_come_together_with_its_name():
    network = Network([], reaches("Top Fork L1 L2 Join Sea", "Fork R1 R2 Join", "Side Sea"))
    left, right = "From Fork via L1", "From Fork via R1"
    expected = {"Fork": "", "L1": left, "L2": left, "R1": right, "R2": right, "Join": "", "Sea": ""}
    assert list(course(network, ["Top"]).items()) == list(expected.items())
    assert course(network, ["L1"]) == {"L1": "", "L2": "", "Join": "", "Sea": ""}
    assert course(Network([], reaches("Top A B", "Top B")), ["Top"]) == {"A": "From Top via A", "B": ""}


def test_mark_is_offered_only_where_it_can_be_written(study, words):
    two_fish(study)
    assert "CSV · MARK" in words()
    study.reaches.create(start=study.places.get(name="A"), end=study.places.get(name="C"))
    assert "MARK" not in words() and "From A via B" in words()


def test_arrivals_are_by_local_day_and_a_gap_in_discharge_stays_a_gap(study, numbers):
    study.timezone = "America/Halifax"
    study.save()
    two_fish(study)
    for day, value in [(1, 5), (3, 7)]:
        study.conditions.create(
            river=study.rivers.get(), series="discharge", date=date(2014, 5, day), value=value
        )
    study.conditions.create(series="discharge", date=date(2014, 5, 2), value=99)
    [season] = numbers()["arrivals"]
    assert season["arrived"] == {"A": {"2014-05-01": 1}, "C": {"2014-05-03": 1}}
    assert season["discharge"] == {"Bush": {"2014-05-01": 5, "2014-05-03": 7}}
    assert go.Figure(numbers("arrivals")).data[-1].y == (5, None, 7, None)


def test_an_unknown_filter_is_a_message_on_the_page_and_a_refusal_by_rest(stocked, words, api_as):
    text = words(river="<Nile>", year="2021")
    assert "No fish has the river &quot;&lt;Nile&gt;&quot;. Choose from: Main. That filter is not" in text
    assert "24 of 48 fish: 2021" in text
    reply = api_as("viewer").get(API, {"year": "1999"})
    assert (reply.status_code, "2021, 2022" in reply.text) == (400, True)


def test_filters_that_share_no_fish_say_so(study, words, numbers):
    two_fish(study)
    release(study, "f3", "A69-1303-3", released=365, river="Bann")
    assert "No fish matches all of these filters" in words(river="Bann", year="2014")
    for name in ("map", "arrivals", "survival"):
        assert numbers(name, river="Bann", year="2014")["data"] == []


def test_the_queries_do_not_grow_with_the_fish(study, words):
    def queries():
        words()
        with CaptureQueriesContext(connection) as made:
            words()
        return len(made)

    two_fish(study)
    few = queries()
    for number in range(3, 13):
        release(study, f"f{number}", f"A69-1303-{number}", released=number, river=f"River {number}")
    assert queries() == few


def test_only_members_read_it(api_as):
    assert [api_as("outsider").get(API + path).status_code for path in ("", "figures/map/")] == [404, 404]
    assert api_as("viewer").get(f"{API}figures/pie/").status_code == 404
