import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.tracks.rules.fieldwork import Exclusion, OutageRecord
from tests.tracks.fieldwork import day, deployed, fish, histories, reaches, warning


def test_an_ordinary_study_has_heard_and_missed_lines_and_no_warning():
    result = histories(heard={"f1": {"C": 9, "A": 2}})
    (history,) = result.fish
    assert (history.heard, history.not_listening, history.pending) == (("A", "C"), (), ())
    assert history.arrivals == {"A": day(2), "C": day(9)}
    assert history.departures == {"A": day(2.01), "C": day(9.01)}
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("deployment", "listening", "pending"),
    [
        pytest.param({"download": -9}, True, False, id="recovered: any download covers all of it"),
        pytest.param({"download": None}, False, True, id="recovered, download owed"),
        pytest.param({"download": None, "heard_nothing": True}, True, False, id="heard nothing"),
        pytest.param({"download": None, "lost": True}, False, False, id="lost, never downloaded"),
        pytest.param({"download": -1, "lost": True}, False, False, id="lost, downloaded before release"),
        pytest.param({"download": 1, "lost": True, "end": None}, True, False, id="lost, downloaded after"),
        pytest.param({"end": None, "download": None}, False, True, id="still out, never downloaded"),
        pytest.param({"end": None, "download": -1}, False, True, id="still out, downloaded before release"),
        pytest.param({"end": None, "download": 50}, True, True, id="still out, the tag lives on"),
        pytest.param({"end": None, "download": 100}, True, False, id="still out, the tag has ended"),
        pytest.param({"end": 0, "download": -1}, False, False, id="recovered at the release"),
        pytest.param({"start": 99}, True, False, id="out on the tag's last day"),
        pytest.param({"start": 100}, False, False, id="out once the tag has ended"),
        pytest.param({"end": -1, "download": None}, False, False, id="owes an earlier season"),
    ],
)
def test_whether_a_line_listened_and_may_yet_hear(deployment, listening, pending):
    (history,) = histories(deployments=[deployed("B", **deployment)]).fish
    assert history.not_listening == (() if listening else ("B",))
    assert history.pending == (("B",) if pending else ())


def test_one_listening_receiver_is_enough_for_its_line():
    result = histories(deployments=[deployed("B"), deployed("B", receiver="r2", download=None)])
    assert (result.fish[0].not_listening, result.fish[0].pending) == ((), ())
    assert "r2 (B station, from 2014-04-21 UTC). Fish that were heard only" in warning(result, "no download")


def test_a_later_season_does_not_settle_a_download_that_is_owed():
    seasons = [deployed("B", download=None), deployed("B", start=355, end=500, download=400)]
    (history,) = histories(deployments=seasons).fish
    assert history.not_listening == history.pending == ("B",)


@pytest.mark.parametrize(("heard", "pending"), [({"A": 1}, ("B",)), ({"B": 2}, ()), ({"C": 3}, ())])
def test_a_fish_heard_there_or_further_down_is_not_pending(heard, pending):
    result = histories(heard={"f1": heard}, deployments=[deployed("B", end=None, download=20)])
    assert result.fish[0].pending == pending


@pytest.mark.parametrize(
    ("outages", "silent"),
    [([(-5, 120)], ("B",)), ([(40, 120), (-5, 60), (0, 3)], ("B",)), ([(-5, 50), (51, 120)], ())],
)
def test_outages_are_taken_off(outages, silent):
    result = histories(outages=[OutageRecord("rB", day(start), day(end)) for start, end in outages])
    assert result.fish[0].not_listening == silent


def test_a_ruling_silences_a_line_for_its_river_and_year_only():
    released = [fish("1"), fish("2", river="Other"), fish("3", released=365)]
    seasons = [deployed(line, end=600) for line in "ABC"]
    result = histories(released, deployments=seasons, rulings={("A", 2014, "Bush"), ("B", 2014, None)})
    assert [each.not_listening for each in result.fish] == [("A", "B"), ("B",), ()]


def test_a_fish_heard_at_a_line_ruled_silent_stays_heard_but_is_set_aside():
    result = histories([fish("1"), fish("2")], {"1": {"B": 3}}, rulings={("B", 2014, None)})
    assert [(each.heard, each.set_aside, each.not_listening) for each in result.fish] == [
        (("B",), ("B",), ()),
        ((), (), ("B",)),
    ]
    assert result.warnings == (warning(result, "not listening for the whole cohort"),)
    assert "Line B heard 1 fish (1)" in result.warnings[0]


def test_heard_wins_over_an_outage_with_a_warning():
    outage = OutageRecord("rB", day(-10), day(200))
    result = histories([fish("1"), fish("2")], {"1": {"B": 3}}, outages=[outage])
    assert result.fish[0].set_aside == ()
    assert [(each.heard, each.not_listening) for each in result.fish] == [(("B",), ()), ((), ("B",))]
    assert "Line B heard 1 fish (1)" in warning(result, "look too high")


def test_the_end_of_a_tags_life_is_a_warning_and_no_cut_off():
    result = histories([fish(life=10)], {"f1": {"C": 30}})
    assert result.fish[0].heard == ("C",)
    said = warning(result, "after the end of their life")
    assert "1 fish (f1)" in said and "censored at that age" in said and "Load a tag-life test" in said


def test_a_late_release_holds_only_the_lines_below_it():
    result = histories(
        [fish("top"), fish("trap", site="Trap")],
        {"trap": {"A": 1, "C": 2}},
        reaches("Top A B C", "Trap B"),
        [deployed("A", download=None)],
    )
    assert (result.fish[1].heard, result.fish[1].not_listening, result.fish[1].pending) == (("C",), (), ())
    assert "1 fish (trap) at line A" in warning(result, "upstream")


def test_a_release_site_that_is_a_line_can_hear_but_is_never_silent():
    released = [fish("1", site="A"), fish("2", site="A")]
    result = histories(released, {"1": {"A": 0.1}}, deployments=[deployed("A", download=None)])
    assert [(each.heard, each.not_listening) for each in result.fish] == [(("A",), ()), ((), ())]


@given(st.permutations(reaches("Top Z A10 A1 Sea", "Side A9 A1", "Z A2 A1")))
def test_lines_follow_the_network_whatever_the_order_of_loading(network):
    assert histories(network=network).lines == ("A9", "Z", "A2", "A10", "A1", "Sea")


def test_a_fork_keeps_both_branches_with_the_first_listed_first():
    result = histories(
        [fish("1"), fish("2")],
        {"1": {"East": 2, "Sea": 4}, "2": {"East": 2, "West": 3}},
        reaches("West Sea", "Top West", "Top East Sea"),
    )
    assert [reach.end for reach in result.reaches[:2]] == ["West", "East"]
    assert [each.heard for each in result.fish] == [("East", "Sea"), ("West",)]
    assert "1 fish (2)" in warning(result, "two branches")


@pytest.mark.parametrize(
    ("fault", "flag", "remedy"),
    [
        ({"tag_fault": Exclusion.NO_TAG}, "no_tag", "Give each its tag"),
        ({"tag_fault": Exclusion.AMBIGUOUS_CODE}, "ambiguous_code", "Give the whole codes"),
        ({"site": "Nowhere"}, "no_reach", "Add a reach"),
        ({"site": "C"}, "no_reach", "Add a reach"),
    ],
)
def test_fish_that_could_never_be_heard_are_excluded(fault, flag, remedy):
    result = histories([fish("good"), *(fish(str(n), **fault) for n in range(12, 5, -1))])
    assert [(each.excluded, each.flags) for each in result.fish] == [(True, (flag,))] * 7 + [(False, ())]
    assert "7 fish (6, 7, 8, 9, 10 and 2 more)" in warning(result, remedy)


def test_lines_that_no_fish_can_reach_are_kept_and_noted():
    result = histories([fish(site="Trap")], network=reaches("Top A B", "Trap B"), lines=["0"])
    assert result.lines == ("A", "B", "0")
    assert warning(result, "No reach touches line 0,")
    assert warning(result, "Line A lies below no release site")


def test_a_line_that_listened_for_nobody_is_noted():
    assert warning(histories(deployments=[deployed("B", start=120)]), "B was not listening for any fish")


def test_tags_recovered_before_the_last_line_are_noted():
    released = [fish(name, recovered_time=day(9)) for name in ("early", "through")]
    result = histories(released, {"early": {"B": 2}, "through": {"C": 3}})
    assert "1 fish (early)" in warning(result, "were recovered")


def test_a_missing_download_is_blamed_only_for_the_fish_of_its_season():
    released = [fish("before the line", released=-365), fish("in its season")]
    result = histories(released, network=reaches("Top A"), deployments=[deployed("A", download=None)])
    assert "not listening for 1 fish." in warning(result, "A has no download")
