import pytest

from apps.tracks.rules.fieldwork import Exclusion
from apps.tracks.rules.histories.sheet import history_sheet
from apps.tracks.rules.records import ReachRecord
from tests.tracks.fieldwork import deployed, fish, histories, reaches

TWO_SITES = [fish("1"), fish("2", site="Trap")]


def columns(result):
    sheet = history_sheet(result)
    return dict(zip(sheet.header, map(list, zip(*sheet.rows, strict=True)), strict=True))


def test_release_is_the_first_occasion_and_a_dot_is_not_listening():
    sheet = columns(histories(heard={"f1": {"C": 3}}, deployments=[deployed("B", download=None)]))
    assert sheet["ch"] == ["10.1"]
    assert [sheet[f"heard_at_{line}"] for line in "ABC"] == [["0"], ["."], ["1"]]
    assert sheet["release_time"] == ["2014-05-01T00:00:00Z"]


def test_ch_takes_a_line_ruled_silent_as_not_listening_for_its_whole_cohort():
    released = [fish("1"), fish("2"), fish("3", site="B")]
    heard = {"1": {"B": 2, "C": 3}, "3": {"B": 1}}
    sheet = columns(histories(released, heard, rulings={("B", 2014, None)}))
    assert sheet["ch"] == ["10.1", "10.0", "0010"]
    assert sheet["heard_at_B"] == ["1", ".", "1"]


def test_a_late_release_site_has_an_occasion_of_its_own():
    result = histories(TWO_SITES, {"1": {"A": 1, "C": 3}, "2": {"B": 1}}, reaches("Top A B C", "Trap B"))
    assert columns(result)["ch"] == ["11.01", "00110"]
    assert columns(result)["heard_at_A"] == ["1", ""]
    assert history_sheet(result).note.startswith("The occasions of ch: 1 Top, 2 A, 3 Trap, 4 B, 5 C.")
    assert "Occasion 3 is only a release site, Trap" in history_sheet(result).note
    assert columns(result)["fix_phi_1_p_0_at"] == ["3", ""]


def test_a_release_at_a_line_shares_its_occasion():
    result = histories([fish("1"), fish("2", site="B")], {"2": {"C": 1}})
    assert columns(result)["ch"] == ["1000", "0011"]


def test_release_sites_above_one_line_are_ordered_by_distance():
    result = histories(TWO_SITES, network=[ReachRecord("Top", "A", 2), ReachRecord("Trap", "A", 9)])
    assert columns(result)["ch"] == ["010", "1.0"]


@pytest.mark.parametrize(
    ("released", "network", "reason"),
    [
        ([fish("1"), fish("2", site="Trap", river="Other")], reaches("Top A B", "Trap B"), "several rivers"),
        (TWO_SITES, reaches("Top A Sea", "Trap B Sea"), "no reach joins A and B"),
        (TWO_SITES, reaches("Top A Sea", "Top B Sea", "Trap Sea"), "forks at Top"),
        (TWO_SITES, reaches("Top A", "Trap A"), "order of the release sites"),
        (TWO_SITES, [*reaches("Top A"), ReachRecord("A", "B", 5), ReachRecord("Trap", "B", 8)], "farther"),
    ],
)
def test_ch_is_empty_where_no_one_chain_is_true(released, network, reason):
    result = histories(released, network=network)
    assert columns(result)["ch"] == ["", ""]
    assert reason in history_sheet(result).note


def test_an_excluded_fish_is_listed_but_never_looks_dead():
    sheet = columns(histories([fish("1"), fish("2", tag_fault=Exclusion.NO_TAG)]))
    assert (sheet["ch"], sheet["freq"], sheet["flags"]) == (["1000", ""], [1, 0], ["", "no_tag"])
    assert sheet["heard_at_A"] == ["0", ""]


def test_a_covariate_never_takes_the_place_of_a_column():
    sheet = columns(histories([fish(covariates={"river": "Bush", "Freq": 69.0, "ch": "x"})]))
    assert (sheet["freq"], sheet["fish_Freq"], sheet["ch"], sheet["fish_ch"]) == ([1], [69], ["1000"], ["x"])
