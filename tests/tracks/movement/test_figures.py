import json
from datetime import UTC

import plotly.graph_objects as go
import pytest

from apps.tracks.movement.figures.parts import Sheet
from apps.tracks.movement.tables import TOPICS, draw
from apps.tracks.rules.movement.cohorts import Choice
from tests.figures import drawn_text, records
from tests.tracks.fieldwork import deployed, reaches
from tests.tracks.movement.made_up import cohorts, large_study, smolt


def figure(name, found, columns=3):
    return draw(TOPICS[name], TOPICS[name].tabulate(found), Sheet(UTC, columns))


@pytest.fixture(scope="module")
def large():
    return large_study()


@pytest.mark.parametrize("name", TOPICS)
def test_ten_thousand_fish_are_drawn_in_under_a_megabyte(large, name):
    drawn = figure(name, large)
    assert any(trace.get("y") for trace in drawn["data"])
    assert len(json.dumps(drawn, allow_nan=False)) < 1_000_000


@pytest.mark.parametrize("by", [("river",), ("river", "year")])
@pytest.mark.parametrize("name", TOPICS)
def test_plotly_accepts_the_figure_and_names_stay_text(name, by):
    released = [smolt("1", "<i>Bush", mm=140), smolt("2", "Bann", "2015", mm=150)]
    found = cohorts(
        {"1": {"<s>": (1, 2)}, "2": {"<s>": 2}},
        released,
        reaches("Top <s>"),
        Choice(by),
        positions={"Top": [(55, -6)], "<s>": [(55.1, -6)]},
    )
    drawn = figure(name, found)
    assert go.Figure(drawn).data
    text = drawn_text(drawn)
    assert "&lt;" in text
    assert "<s>" not in text
    assert "<i>Bush" not in text


def test_a_figures_table_holds_its_numbers_in_their_units():
    found = cohorts({"1": {"A": 1}, "2": {"A": 2}, "3": {"A": 2}, "4": {"A": 6}})
    (travel,) = records(figure("travel_time", found))
    assert (travel["Fish"], travel["Median (days)"], travel["95th percentile (days)"]) == (4, 2, 5.4)
    (curve,) = records(figure("arrivals", found))
    days = [curve[f"Day of year by which {share}% had arrived"] for share in (0, 25, 30, 75, 80)]
    assert [day - days[0] for day in days] == pytest.approx([0, 0, 1, 1, 5])
    arrived, departed = records(figure("time_of_day", found))
    assert (arrived["Fish that"], departed["Fish that"]) == ("Arrived", "Departed")
    assert sum(count for hour, count in arrived.items() if ":00" in hour) == 4


def test_marks_and_curves_hold_the_tables_numbers():
    found = cohorts({"1": {"A": 1}, "2": {"A": 2}, "3": {"A": 2}, "4": {"A": 6}})
    (marks,) = figure("travel_time", found)["data"]
    assert (marks["x"], marks["error_x"]["arrayminus"], marks["error_x"]["array"]) == ([2], [0.85], [3.4])
    (curve,) = figure("arrivals", found)["data"]
    assert (curve["x"], curve["y"]) == ([122, 122, 123, 127], [0, 0.25, 0.75, 1])


def test_a_release_group_for_each_year_does_not_lengthen_the_labels():
    released = [smolt(year, year=year, group=f"Wild {year}") for year in ("2014", "2015")]
    found = cohorts({"2014": {"A": 1}, "2015": {"A": 2}}, released, choice=Choice(("year", "release_group")))
    assert figure("travel_time", found)["layout"]["xaxis"]["ticktext"] == ["2014", "2015"]


def test_too_many_groups_are_refused_in_words():
    released = [smolt(str(n), group=str(n)) for n in range(70)]
    found = cohorts({str(n): {"A": 1} for n in range(70)}, released, choice=Choice(("release_group",)))
    assert "Too many groups" in figure("travel_time", found)["layout"]["annotations"][0]["text"]


def test_a_great_many_stations_are_drawn_by_line():
    deployments = [deployed("A", n % 7, 10 + n % 9, receiver=str(n)) for n in range(4001)]
    (bars,) = figure("receivers", cohorts({}, deployments=deployments))["data"]
    assert (bars["base"], bars["x"]) == (["2014-05-01T00:00:00"], [18 * 86_400_000])
