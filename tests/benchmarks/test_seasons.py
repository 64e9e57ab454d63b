"""The simulator of seasons judges the engine, so its own truth is checked against counts of its fish."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from apps.ingest.uploads.loading import load_paths
from apps.survival.fits.study_data import present_data
from benchmarks.fits.seasons import DISCHARGE, SEASONS, Season, simulate
from benchmarks.timing.files import write_files

FISH, ALL = 20_000, frozenset()
SECOND = 1 / 86400


def column(simulated, line):
    return simulated.passages[:, simulated.data.lines.index(line)]


def near(share, count):
    return pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / count))


def test_the_truth_is_the_share_of_fish_that_come():
    effects = {"flow_on_survival": 0.6, "flow_on_route": 0.5, "length_on_survival": 0.5}
    simulated = simulate(Season(fish=FISH, years=2, second_site=True, fork=0.35, pace=0.4, **effects), 1)
    sites = np.array([each.release_site for each in simulated.data.animals])
    years = np.array([each.covariates["year"] for each in simulated.data.animals])
    checked = 0
    for (quantity, start, end, cohort), truth in simulated.truth.items():
        if quantity == "cohort_survival":
            fish = sites == start
        elif start != "L2":  # nothing shows which way a fish that died had taken
            fish = sites == start if start == "R" else np.isfinite(column(simulated, start))
        else:
            continue
        fish &= years == dict(cohort)["year"]
        assert np.isfinite(column(simulated, end)[fish]).mean() == near(truth, fish.sum())
        checked += 1
    assert checked == 30


@pytest.mark.parametrize("name", [name for name in SEASONS if name != "rated life"])
def test_fish_are_heard_as_often_as_they_could_be(name):
    simulated = simulate(replace(SEASONS[name], fish=FISH // 2), 2)
    assert simulated.truth["cohort_survival", "R", "L4", ALL] == pytest.approx(0.9 * 0.85 * 0.8 * 0.8)
    for line, detection in zip(simulated.data.lines, simulated.season.detection, strict=True):
        came = np.isfinite(column(simulated, line)).sum()
        heard = sum(line in each.arrivals for each in simulated.data.animals)
        assert heard / came == near(detection * simulated.audible[line, ALL], came)


@pytest.mark.parametrize(("family", "skew"), [("lognormal", 0), ("gamma", -0.5)])
def test_travel_times_have_their_family(family, skew):
    simulated = simulate(Season(fish=FISH, family=family, pace=0.4), 3)
    days = np.diff(simulated.passages, prepend=0)
    logs = np.log(days[np.isfinite(days[:, -1])])
    assert np.exp(np.median(logs, axis=0)) == pytest.approx(simulated.season.medians, rel=0.03)
    assert logs.std(axis=0) == pytest.approx(0.5, abs=0.02)
    assert stats.skew(logs) == pytest.approx(skew, abs=0.12)
    assert np.corrcoef(logs[:, 0], logs[:, 3])[0, 1] == pytest.approx(0.4, abs=0.04)


def test_real_travel_times_are_rescaled_and_keep_their_long_tails(data):
    skews = []
    for seed in range(5):
        simulated = simulate(Season(family="real", survival=(1,) * 5), seed)
        logs = np.log(np.diff(simulated.passages, prepend=0))
        assert (logs < np.log(simulated.season.medians)).mean(axis=0) == near(0.5, len(logs))
        skews.append(stats.skew(logs))
    assert np.mean(skews) > 0.5


@pytest.mark.parametrize("name", ["mixed", "rated life", "mid-season"])
def test_the_files_load_as_the_same_fish(study, tmp_path, name):
    simulated = simulate(replace(SEASONS[name], fish=40), 4, series=True)
    assert all(each.succeeded for each in load_paths(study, [write_files(simulated, tmp_path)]))
    data = present_data(study, {"survival": f"~ reach + {DISCHARGE}"})
    assert sorted(data.tag_tests) == sorted(simulated.data.tag_tests)
    assert data.awaited == pytest.approx(simulated.data.awaited, abs=61 * SECOND)
    for loaded, made in zip(
        data.animals, sorted(simulated.data.animals, key=lambda each: each.name), strict=True
    ):
        assert (loaded.history, loaded.removed, loaded.pending) == (made.history, made.removed, made.pending)
        assert loaded.arrivals == pytest.approx(made.arrivals, abs=2 * SECOND)
        for field in ("release_time", "tag_age", "rated_life"):
            assert getattr(loaded, field) == pytest.approx(getattr(made, field), abs=2 * SECOND)
        for days in (0, 10):
            at = np.array([0]), np.array([made.release_time + days])
            assert data.calendars[DISCHARGE].on(*at) == simulated.data.calendars[DISCHARGE].on(*at)
    first = simulated.data.animals[0].release_time
    for line, spells in simulated.data.listening.items():
        for time in first + np.arange(0.01, 50):
            counts = [
                sum(each.receivers for each in own if each.start <= time < each.end)
                for own in (spells, data.listening[line])
            ]
            assert counts[0] == counts[1]
