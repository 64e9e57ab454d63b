"""Silences in simulated seasons of plain detection files."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.data.silences import COMPLETE, WITH_AN_EDGE, Season, cut, day

SEEDS = range(3)


@pytest.mark.parametrize("fish", [100, 1000])
@pytest.mark.parametrize("name", COMPLETE)
def test_a_complete_season_listens_to_its_recovery(fish, name):
    for seed in SEEDS:
        for each in replace(COMPLETE[name], fish=fish).judged(seed).values():
            assert (each.silences, each.listened_until) == ((), each.end)


def test_late_fish_that_hurry_are_seldom_taken_for_a_missing_download():
    assert sum(bool(Season(100, hurry=1.2).silent(seed)) for seed in range(30)) <= 2


@pytest.mark.parametrize(
    ("season", "silent"),
    [
        pytest.param({"deaf": cut("ABCDE", 32)}, {"C0", "D0", "E0"}, id="all, and not those past the run"),
        pytest.param({"deaf": cut("E", 32)}, {"E0"}, id="the last line"),
        pytest.param({"deaf": cut("DE", 28)}, {"D0", "E0"}, id="the last line and its twin"),
        pytest.param({"deaf": cut(["C1"], 20), "stations": WITH_AN_EDGE}, {"C1"}, id="one of a line"),
        pytest.param({"deaf": cut("B", -1)}, {"B0"}, id="a download from before the run"),
        pytest.param({"deaf": cut("ABCDE", 8)}, {"A0", "B0", "C0", "D0", "E0"}, id="before fish came"),
        pytest.param({"deaf": {"B": (-4, 14)}}, {"B0"}, id="the first download"),
        pytest.param({"deaf": {"E": (26, 38)}}, {"E0"}, id="the second download"),
    ],
)
def test_missing_downloads_are_found(season, silent):
    assert [Season(500, **season).silent(seed) for seed in SEEDS] == [silent] * len(SEEDS)


def test_a_small_season_that_was_all_downloaded_early_is_found():
    assert all(Season(100, deaf=cut("ABCDE", 32)).silent(seed) >= {"D0", "E0"} for seed in SEEDS)


def test_a_hole_is_cut_out_and_the_rest_is_kept():
    deployment = Season(1000, deaf={"C": (16, 26)}).judged(0)["C0"]
    [(start, end)] = deployment.silences
    assert day(15.5) < start <= day(16) and day(26) <= end < day(26.5)
    assert deployment.listened_until == deployment.end


def test_a_line_that_fell_silent_listened_until_the_last_sign_of_any_of_its_receivers():
    judged = Season(500, stations=WITH_AN_EDGE, deaf=cut("D", 32)).judged(0)
    line = [judged[name] for name in ("D0", "D1", "D2")]
    assert {each.listened_until for each in line} == {max(each.latest_download for each in line)}


def test_receivers_still_out_share_the_time_of_a_round_of_downloads():
    season = Season(150, stations=(0.7, 0.15), deaf=cut("ABCDE", 32), recovered=None)
    judged = [season.judged(seed)[name] for seed in range(10) for name in ("D0", "D1", "E0", "E1")]
    assert not any(each.silences for each in judged)
    assert max(each.listened_until for each in judged) <= day(32)
    by_last_fish, by_trip = (
        np.mean([(day(32) - getattr(each, name)).total_seconds() for each in judged])
        for name in ("latest_download", "listened_until")
    )
    assert by_trip < by_last_fish / 2
