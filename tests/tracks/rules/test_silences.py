"""Silences in simulated seasons of plain detection files."""

from dataclasses import replace

import numpy as np
import pytest

from apps.ingest.clocks.periods import DAY
from apps.tracks.rules.fieldwork import FishRecord, TagTestRecord
from apps.tracks.rules.histories.tag_tests import TagTests
from benchmarks.data.silences import COMPLETE, FIRST, INCOMPLETE, WITH_AN_EDGE, Season, cut, day

SEEDS = range(3)


@pytest.mark.parametrize("fish", [100, 1000])
@pytest.mark.parametrize("name", COMPLETE)
def test_a_complete_season_listens_to_its_recovery(fish, name):
    for seed in SEEDS:
        for each in replace(COMPLETE[name], fish=fish).deployments(seed):
            assert not each.silences and not each.has_more_to_tell
            assert each.listened_until == (each.end if each.latest_download else None)


def test_it_is_the_tag_life_test_that_explains_an_early_end():
    season = Season(1000, tag_life=25, tag_shape=30)
    assert any(season.silent(seed) for seed in range(6))
    assert not any(replace(season, tested=40).silent(seed) for seed in range(6))


def test_tags_work_by_the_kaplan_meier_share_of_their_own_model():
    tests = [TagTestRecord(*each, "V7") for each in [(10, True), (15, False), (20, True), (30, False)]]
    fish = [
        FishRecord(model, "River", "Top", day(0), 2014, 180, covariates={"tag_model": model}, tag_age=2)
        for model in ("v7", "V9")
    ]
    times = FIRST + DAY * np.array([[7, 9, 19, 99]] * 2)
    assert TagTests(tests, fish).working(np.arange(2), times) == pytest.approx(
        np.array([[1, 3 / 4, 3 / 8, 3 / 8], [1, 1, 1, 1]])
    )


@pytest.mark.parametrize(
    "season",
    [
        pytest.param({"deaf": {"D": (20, 24)}}, id="in the run"),
        pytest.param({"deaf": {"D": (18, 40)}, "release_days": 0}, id="only the fast were heard"),
    ],
)
def test_a_later_deployment_with_no_file_owes_it_unless_the_run_was_seen_to_end(season):
    found = Season(1000, **season, redeployed=True, unloaded=("D", 1))
    assert all(found.silent(seed) == {"D0"} for seed in SEEDS)


@pytest.mark.parametrize("release_days", [0, 20])
def test_an_earlier_deployment_with_no_file_owes_it_unless_the_run_was_seen_to_start(release_days):
    season = Season(1000, release_days=release_days, deaf={"E": (24, 25)}, redeployed=True, unloaded=("E", 0))
    assert all(season.silent(seed) == {"E0"} for seed in SEEDS)


def test_late_fish_that_hurry_and_die_are_seldom_taken_for_a_missing_download():
    assert sum(bool(Season(1000, hurry=1.2, decline=0.3).silent(seed)) for seed in range(10)) <= 1


@pytest.mark.parametrize("name", INCOMPLETE)
def test_every_kind_of_incomplete_season_is_found(name):
    assert all(INCOMPLETE[name].silent(seed) for seed in SEEDS)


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
