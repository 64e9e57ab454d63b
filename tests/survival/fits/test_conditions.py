"""River conditions reach a fit only when its specification names them."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from apps.survival.engine.checking import check_spec
from apps.survival.engine.fitting import fit
from apps.survival.fits.conditions import Conditions, available_conditions
from apps.survival.fits.creating import create_fit
from apps.survival.fits.spec_names import names_in
from apps.survival.fits.study_data import fit_data, screened_data
from apps.survival.models import Fit
from apps.survival.provenance.differences import river_differences
from apps.tracks.rules.histories.conditions import measure, recipe_for
from apps.tracks.rules.records import FishHistory, StudyHistories
from smoltweb.common.errors import Refusal
from tests.tracks.fieldwork import reaches

BY_FLOW = {"method": "ml", "survival": "~ reach + discharge_3d"}


@pytest.fixture
def gauged(stocked):
    """In May 2021 the discharge is the day of the month, and in 2022 ten times that."""
    for year, factor in ((2021, 1), (2022, 10)):
        for day in range(1, 8):
            stocked.conditions.create(series="discharge", date=date(year, 5, day), value=day * factor)
    return changed(stocked)


def changed(study):
    study.begin_change()
    study.refresh_from_db()
    return study


def is_stale(made):
    return Fit.objects.get(pk=made.pk).is_stale


def covariates(study, spec):
    return screened_data(study, spec)[0].animals[0].covariates


@pytest.mark.parametrize(
    "spec",
    [
        {"survival": "~ I(log(`x`) > 2)"},
        {"route": [{"formula": "~ (0 + x | year)"}]},
        {"detection": [{"where": {"x": [1]}, "fixed": 1}]},
        {"at": {"x": 1}},
        {"odds_ratios": {"x": [1, 2]}},
        {"groups": ["x"]},
        {"models": {"group": "x"}},
        {"models": {"survival": ["~ 1", {"name": "y", "model": [{"formula": "~ x"}]}]}},
        {"inclusion": {"survival": ["scale(x)"]}},
        {"questions": [{"name": "y", "at": {"x": 2}}]},
    ],
)
def test_a_name_is_found_wherever_it_can_stand(spec):
    names = names_in(spec)
    assert {*names.certain, *names.possible} & {"x", "y"} == {"x"}


def test_text_and_levels_are_not_names():
    spec = {"survival": [{"where": {"origin": ["atu"]}, "formula": '~ status + I(origin == "discharge")'}]}
    assert names_in(spec).certain == ("origin", "status")


def test_only_a_fit_that_names_a_series_goes_stale_with_it(gauged):
    plain, by_flow = create_fit(gauged, {}), create_fit(gauged, BY_FLOW)
    assert covariates(gauged, BY_FLOW) == covariates(gauged, {}) | {"discharge_3d": 2}
    for day, expected in ((7, False), (2, True)):
        gauged.conditions.filter(date=date(2021, 5, day)).update(value=50)
        changed(gauged)
        assert (is_stale(plain), is_stale(by_flow)) == (False, expected)
    gauged.conditions.all().delete()
    changed(gauged)
    assert (is_stale(plain), is_stale(by_flow)) == (False, True)


def test_the_written_specification_repeats_the_fit(gauged, fitted):
    made = fitted(BY_FLOW)
    assert made.result["spec"]["at"] == {"discharge_3d": 11}
    assert create_fit(gauged, made.result["spec"]).data_digest == made.data_digest


def test_a_column_of_the_fish_or_the_reaches_keeps_its_name(gauged):
    assert [name for name, _ in available_conditions(gauged)] == [
        "discharge_at_entry",
        "discharge",
        "discharge_7d",
        "discharge_to_last_detection",
    ]
    gauged.fish.update(covariates={"discharge": 7})
    gauged.reaches.update(covariates={"temperature": 3})
    gauged.stations.update(latitude=45, longitude=-68)
    found = covariates(changed(gauged), {"survival": "~ discharge + temperature + photoperiod"})
    assert found["discharge"] == 7 and "temperature" not in found and 14 < found["photoperiod"] < 14.5
    assert [name for name, _ in available_conditions(gauged)] == [
        "discharge_at_entry",
        "discharge_7d",
        "discharge_to_last_detection",
        "photoperiod",
    ]


def test_the_stich_preset_takes_a_fixed_window_and_as_published_the_mean_to_last_detection(gauged):
    assert covariates(gauged, {"preset": "stich"}) == covariates(gauged, {"detection": "~ discharge_7d"})
    data, _ = screened_data(gauged, {"preset": "stich", "as_published": True, "travel_time": "departure"})
    assert data.animals[0].covariates["discharge_to_last_detection"] == 2.5
    assert "can make an effect from nothing" in data.warnings[-1]
    assert covariates(gauged, {"preset": "stich", "detection": "~ line"}) == covariates(gauged, {})
    gauged.fish.update(covariates={"discharge": 7})
    assert covariates(changed(gauged), {"preset": "stich"}) == covariates(gauged, {})


@pytest.mark.parametrize(
    ("name", "series"), [("atu", "temperature"), ("temperature", "temperature"), ("silt_7d", "silt")]
)
def test_a_series_that_the_study_lacks_is_refused_with_the_way_to_load_it(gauged, name, series):
    with pytest.raises(Refusal, match=f"It has: discharge. Load an environment sheet .* date and {series}"):
        create_fit(gauged, {"survival": f"~ {name}"})


def test_a_gap_is_refused_or_dealt_with_as_missing_says(gauged, fitted):
    gauged.conditions.filter(date=date(2022, 5, 2)).delete()
    gap = "discharge has no value for 2022-05-02. Gaps are not filled, so 24 fish"
    with pytest.raises(Refusal, match=f'"missing": "drop".*{gap}'):
        create_fit(changed(gauged), BY_FLOW)
    warnings = " ".join(fitted(BY_FLOW | {"missing": "drop"}).result["warnings"])
    assert gap in warnings and "They were left out" in warnings
    blocks = [{"formula": "~ reach"}, {"where": {"year": ["2021"]}, "formula": "~ 0 + discharge_3d"}]
    assert gap in create_fit(gauged, {"survival": blocks}).data["warnings"][-1]
    with pytest.raises(Refusal, match=r"2021-05-08 to 2021-05-09, .* 48 fish"):
        create_fit(gauged, {"survival": "~ discharge_9d", "missing": "mean"})


def simulated_run(seed):
    """600 fish released over 20 days of warming water, which does nothing to them. A reach takes 4 days."""
    random, start, lines = np.random.default_rng(seed), datetime(2014, 5, 1, 12, tzinfo=UTC), tuple("ABCD")
    fish = []
    for index in range(600):
        released = start + timedelta(int(random.integers(20)))
        is_heard = np.cumprod(random.random(4) < 0.8) * (random.random(4) < 0.9)
        times = {line: released + timedelta(4 * at + 4) for at, line in enumerate(lines) if is_heard[at]}
        fish.append(
            FishHistory(str(index), "R", released, {"river": "R"}, tuple(times), (), (), times, times)
        )
    warming = {start.date() + timedelta(day): 6 + day / 4 for day in range(40)}
    return StudyHistories(lines, tuple(reaches("R A B C D")), tuple(fish), ()), {None: warming}


def z_score(name, seed):
    histories, series = simulated_run(seed)
    values = measure(recipe_for(name, ()), series, histories.fish, UTC).values
    spec = {"method": "ml", "survival": f"~ {name}", "detection": "~ 1", "goodness_of_fit": []}
    data = Conditions({name: values}).added_to(fit_data(histories))
    # With no dates there are no release batches, and so no widening for them.
    result = fit(
        replace(data, animals=tuple(replace(each, released="") for each in data.animals)), spec
    ).result
    (slope,) = (each for each in result["coefficients"] if each["term"] == name)
    return slope["estimate"] / slope["se"]


def test_the_mean_to_last_detection_makes_an_effect_from_nothing_and_a_fixed_window_does_not():
    by_fate = [z_score("temperature_to_last_detection", seed) for seed in range(10)]
    fixed = [z_score("temperature_7d", seed) for seed in range(10)]
    assert min(by_fate) > 5
    assert sum(abs(z) > 1.96 for z in fixed) <= 1


def test_a_stich_fit_stored_with_the_papers_discharge_is_not_stale_for_that(gauged):
    fit = create_fit(gauged, {"preset": "stich", "as_published": True})
    fit.spec = {"preset": "stich"}
    fit.result = {"spec": {"detection": [{"formula": "~ 0 + line + scale(discharge_to_last_detection)"}]}}
    fit.study = changed(gauged)
    assert fit.revision != fit.study.revision and not fit.is_stale


def test_a_series_at_entry_is_frozen_for_the_season_and_its_changes_are_named(gauged):
    spec = {"method": "ml", "survival": "~ discharge_at_entry + release_day"}
    made = create_fit(gauged, spec)
    data = screened_data(gauged, spec)[0]
    assert data.series["discharge_at_entry"][""]["2022-05-03"] == 30
    assert check_spec(data, spec).variables.fish("release_day").values[0] == 121
    assert not screened_data(gauged, BY_FLOW)[0].series
    for day, expected in ((date(2021, 10, 1), False), (date(2021, 5, 8), True)):
        gauged.conditions.create(series="discharge", date=day, value=5)
        changed(gauged)
        assert is_stale(made) == expected
    assert river_differences(data, screened_data(gauged, spec)[0]) == [
        "The series behind discharge_at_entry differs on 2021-05-08."
    ]
