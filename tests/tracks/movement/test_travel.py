import pytest

from apps.tracks.movement.formatting import span
from apps.tracks.rules.movement.cohorts import Choice
from apps.tracks.rules.movement.travel import speed_table, travel_time_table
from apps.tracks.rules.records import ReachRecord
from tests.tracks.fieldwork import reaches
from tests.tracks.movement.made_up import cohorts, smolt

DEPARTURE = Choice(travel_time="departure")


def timed(table, *keys):
    return {
        row["from"] + row["to"]: tuple(row[key] for key in keys or ("n", "median_days")) for row in table.rows
    }


def test_only_fish_heard_at_both_ends_are_timed():
    heard = {"1": {"A": 1, "B": 3}, "2": {"A": 2, "C": 9}, "3": {"A": 6}, "4": {}}
    table = travel_time_table(cohorts(heard))
    assert timed(table) == {"TopA": (3, 2), "AB": (1, 2), "BC": (0, None)}
    assert timed(table, "p5_days", "p95_days")["TopA"] == pytest.approx((1.1, 5.6))


def test_the_clock_starts_at_arrival_or_departure():
    heard = {"1": {"A": (1, 2.5), "B": (3, 8)}}
    assert timed(travel_time_table(cohorts(heard)))["AB"] == (1, 2)
    table = travel_time_table(cohorts(heard, choice=DEPARTURE))
    assert timed(table, "median_days", "timed_from")["AB"] == (0.5, "departure")
    assert "last detection" in table.notes[0]


@pytest.mark.parametrize("choice", [None, DEPARTURE])
def test_a_fish_released_at_a_line_is_timed_from_its_release(choice):
    found = cohorts({"1": {"A": (1, 2), "B": 3}}, [smolt("1", site="A")], choice=choice)
    assert timed(travel_time_table(found)) == {"AB": (1, 3), "BC": (0, None)}


def test_times_not_above_zero_count_as_times_but_give_no_speed():
    heard = {"1": {"A": 2, "B": 2}, "2": {"A": 2, "B": 1}, "3": {"A": 1, "B": 5}}
    found = cohorts(heard, network=[ReachRecord("Top", "A", 1), ReachRecord("A", "B", 8)])
    times, speeds = travel_time_table(found), speed_table(found)
    assert timed(times, "n", "not_above_zero", "median_days")["AB"] == (3, 2, 0)
    assert timed(speeds, "n", "not_above_zero", "median_km_per_day")["AB"] == (1, 2, 2)
    assert any(note.startswith("2 times not above zero included") for note in times.notes)
    assert any(note.startswith("2 times not above zero left out") for note in speeds.notes)


def test_a_negative_time_is_written_in_the_same_units():
    assert [span(days) for days in (-3, -0.25, 0)] == ["-3.0 d", "-6.0 h", "0 s"]


def test_fish_are_timed_past_a_line_that_was_not_listening():
    network = [ReachRecord("Top", "A", 1), ReachRecord("A", "B", 2), ReachRecord("B", "C", 4)]
    table = speed_table(cohorts({"1": {"A": 1, "C": 4}}, network=network, silent=["B"]))
    assert timed(table, "via", "km", "median_km_per_day") == {"TopA": ("", 1, 1), "AC": ("B", 6, 2)}


def test_a_fish_heard_on_the_long_way_round_is_not_timed_on_the_short_one():
    found = cohorts(
        {"1": {"A": 1, "B": 2, "C": 9}, "2": {"A": 1, "C": 3}}, network=reaches("Top A B C", "A C")
    )
    assert timed(travel_time_table(found)) == {"TopA": (2, 1), "AB": (1, 1), "AC": (1, 2), "BC": (1, 7)}


def test_two_silent_ways_of_different_lengths_give_no_length():
    network = [
        ReachRecord(*each) for each in [("Top", "A", 1), ("Top", "B", 2), ("A", "C", 1), ("B", "C", 1)]
    ]
    table = speed_table(cohorts({"1": {"C": 4}}, network=network, silent=["A", "B"]))
    assert timed(table, "via", "n", "km") == {"TopC": ("A, B", 1, None)}
    assert "Give the reaches a km" in table.empty


def test_speed_says_where_its_distance_came_from():
    network = [ReachRecord("Top", "A", 10), *reaches("A B C")]
    positions = {"Top": [(49, 0)], "A": [(50, 0)], "B": [(50.9, 0), (51.1, 0)]}
    table = speed_table(cohorts({"1": {"A": 2, "B": 4, "C": 5}}, network=network, positions=positions))
    assert timed(table, "distance", "median_km_per_day") == {
        "TopA": ("reach", 5),
        "AB": ("straight line", pytest.approx(111.195 / 2, abs=0.001)),
        "BC": ("unknown", None),
    }


def test_groups_and_filters():
    released = [smolt("1", group="G10"), smolt("2", group="G2"), smolt("3", "Bann"), smolt("4", year="2015")]
    heard = {name: {"A": int(name)} for name in "1234"}

    def first_reach(*choice):
        rows = travel_time_table(cohorts(heard, released, choice=Choice(*choice))).rows
        return [(*(row[name] for name in choice[0]), row["median_days"]) for row in rows if row["to"] == "A"]

    assert first_reach(()) == [(2.5,)]
    assert first_reach(("river", "year")) == [("Bann", "2014", 3), ("Bush", "2014", 1.5), ("Bush", "2015", 4)]
    assert first_reach(("release_group",), {"river": ("Bush",), "year": ("2014",)}) == [("G2", 2), ("G10", 1)]
