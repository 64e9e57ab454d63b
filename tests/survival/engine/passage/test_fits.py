import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from apps.survival.engine import FitData, Spell, fit
from apps.survival.engine.estimands.plan import plan_of
from apps.survival.engine.likelihood.passage.passages import timed_model, timed_runs
from apps.survival.engine.ml.fitted import fit_model
from benchmarks.fits.seasons import SEASONS, SHORT_REACHES, Outage, Season, simulate
from tests.survival.engine.passage.random_seasons import random_season

ML = {"method": "ml"}


def season(name, seed=1, **changes):
    return simulate(replace(SEASONS[name], **changes), seed)


def to(result, line, quantity="cohort_survival", **by):
    rows = (row for row in result["estimates"] if row["quantity"] == quantity and row["by"] == by)
    return next(row for row in rows if (row["from"], row["to"]) == ("R", line))


def lost(result, line):
    return next(row for row in result["timing"]["lines"] if row["line"] == line)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("tag test", {}, "tags"),
        ("rated life", {"rated_life": 28, "tag_life": 35}, "tags"),
        ("lifted", {"family": "gamma"}, "season_end"),
        ("flood", {"pace": 0.5, "second_site": True}, "gaps"),
        ("flood", {"medians": SHORT_REACHES}, "gaps"),
        ("lifted", {"fork": 0.35, "outages": (Outage(("L4", "L5"), 42),)}, "season_end"),
    ],
)
def test_what_stops_a_line_from_hearing_late_fish_is_not_read_as_death(name, changes, cause):
    simulated = season(name, seed=2, **changes)
    result, truth = fit(simulated.data, ML).result, simulated.truth["cohort_survival", "R", "L4", frozenset()]
    row, line = to(result, "L4"), lost(result, "L4")
    [correction] = [each for each in result["timing"]["corrections"] if each["id"] == row["id"]]

    assert result["diagnostics"]["converged"]
    assert row["lower"] < truth < row["upper"]
    assert row["estimate"] == pytest.approx(truth, abs=0.05)
    assert correction["plain"]["upper"] < truth
    assert sum(correction["causes"].values()) == pytest.approx(
        row["estimate"] - correction["plain"]["estimate"], abs=1e-6
    )
    assert line["heard"] == pytest.approx(simulated.audible["L4", frozenset()], abs=0.05)
    assert line["lost"][cause] == pytest.approx(1 - line["heard"], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flood", "mixed"])
def test_the_draws_agree_with_maximum_likelihood(name):
    data = season(name, fish=1500).data
    result, most_likely = fit(data, {}).result, to(fit(data, ML).result, "L4")
    row = to(result, "L4")

    assert result["diagnostics"]["converged"]
    assert row["lower"] < 0.4896 < row["upper"]
    assert row["estimate"] == pytest.approx(most_likely["estimate"], abs=0.015)
    assert (row["lower"], row["upper"]) == pytest.approx(
        (most_likely["lower"], most_likely["upper"]), abs=0.03
    )


@pytest.mark.parametrize("spec", [ML, {"draws": 100}])
@pytest.mark.parametrize("changes", [{}, {"rated_life": 100}, {"outages": (Outage(("L4", "L5"), 80),)}])
def test_where_next_to_nothing_is_lost_the_numbers_are_the_plain_fits(spec, changes):
    data = season("nothing wrong", fish=300, **changes).data
    result, plain = fit(data, spec).result, fit(data, spec | {"timing": False}).result

    assert result["estimates"] == plain["estimates"]
    assert not result["timing"]["used"]
    assert [line["heard"] for line in result["timing"]["lines"]] == pytest.approx([1] * 5, abs=0.01)


def test_the_walks_leave_the_maximum_where_the_joint_likelihood_has_it():
    fitted = fit_model(season("mixed").data, ML)
    joint = timed_runs(fitted.model)[0].at_mode.survival

    assert 1 / (1 + np.exp(-fitted.maximum.coefficients[:4])) == pytest.approx(joint[:4], abs=0.006)


def test_too_little_of_a_run_gives_only_the_minimum():
    result = fit(season("mid-season", downloaded_to=22, fish=1000).data, ML).result

    assert (to(result, "L4")["estimate"], to(result, "L4")["reason_code"]) == (None, "run_not_heard")
    assert to(result, "L5")["reason_code"] == "last_line"
    assert 0 < to(result, "L4", "minimum_survival")["estimate"] < 0.1
    assert to(result, "L2")["estimate"] == pytest.approx(0.765, abs=0.04)


def test_in_season_it_says_how_much_is_to_come_and_when():
    simulated = season("mid-season")
    result = fit(simulated.data, ML).result
    times = simulated.data.release_times + simulated.passages[:, 3]
    later = times[times > simulated.data.awaited["L4"]]
    expected = [np.datetime64(each).astype(int) for each in lost(result, "L4")["expected"].values()]

    assert to(result, "L4")["provisional"]
    assert lost(result, "L4")["to_come"] == pytest.approx(len(later) / np.isfinite(times).sum(), abs=0.05)
    assert expected == pytest.approx(np.quantile(later, [0.5, 0.9]), abs=4)


def test_a_hit_after_the_rated_life_counts_in_the_minimum_alone():
    data = season("rated life", fish=600).data

    def cut(animal):
        kept = {
            line: days for line, days in animal.arrivals.items() if days + animal.tag_age <= animal.rated_life
        }
        return replace(animal, history="".join("01"[line in kept] for line in data.lines), arrivals=kept)

    whole, short = (
        fit(each, ML).result for each in (data, replace(data, animals=tuple(map(cut, data.animals))))
    )

    assert whole["timing"]["censored_fish"] == 600
    assert to(whole, "L4")["estimate"] == pytest.approx(to(short, "L4")["estimate"], abs=1e-5)
    assert (
        to(whole, "L4", "minimum_survival")["estimate"]
        > to(short, "L4", "minimum_survival")["estimate"] + 0.05
    )
    assert not fit(data, ML | {"tag_life": "none"}).result["timing"]["used"]


@pytest.mark.parametrize("redundant", [False, True])
def test_a_line_short_of_receivers_has_the_detection_of_its_full_strength(redundant):
    result = fit(season("half a gate", redundant=redundant).data, ML).result
    [row] = [
        each for each in result["estimates"] if (each["quantity"], each.get("line")) == ("detection", "L4")
    ]

    assert row["estimate"] == pytest.approx(0.85, abs=0.04)


def test_one_years_flood_leaves_another_years_estimates_alone():
    data = simulate(Season(fish=1200, years=2), 1).data
    first, second = data.listening["L4"]
    flood = (Spell(*first), second._replace(end=second.start + 25), second._replace(start=second.start + 35))
    flooded, plain = (
        fit(replace(data, listening=data.listening | {"L4": flood}), ML).result,
        fit(data, ML).result,
    )

    assert flooded["timing"]["used"]
    assert to(flooded, "L4", year="2021")["estimate"] == pytest.approx(
        to(plain, "L4", year="2021")["estimate"], abs=1e-5
    )


@pytest.mark.parametrize(("name", "effect"), [("nothing wrong", 0.4), ("lifted", 0)])
def test_the_effect_of_flow_is_that_on_the_day_of_entry(name, effect):
    data = simulate(replace(SEASONS[name], flow_on_survival=effect), 1, series=True).data
    result = fit(data, ML | {"survival": "~ 0 + reach + I(discharge_at_entry / 100)"}).result
    [row] = [each for each in result["coefficients"] if "discharge" in each["term"]]

    assert row["lower"] < effect < row["upper"] < row["lower"] + 0.25


@pytest.mark.parametrize("trend", [-1, 1])
def test_survival_that_drifts_over_the_season_is_not_taken_for_slow_travel(trend):
    simulated, random = season("lifted", survival=(1,) * 5), np.random.default_rng(1)
    data, days = simulated.data, simulated.data.release_times
    chance = expit(1.7 + trend * (days - days.mean()) / 10)
    last = np.cumprod(random.random((len(days), 5)) < chance[:, None], axis=1).sum(axis=1)
    animals = tuple(
        replace(each, history=each.history[:count].ljust(5, "0"))
        for each, count in zip(data.animals, last, strict=True)
    )
    result = fit(replace(data, animals=animals), ML).result

    assert to(result, "L4")["estimate"] == pytest.approx((last >= 4).mean(), abs=0.025)
    assert "release_offset" in result["spec"]["survival"][0]["formula"]
    assert fit(replace(data, animals=animals), result["spec"]).result["estimates"] == result["estimates"]


def test_a_late_batch_does_not_give_the_reason_for_its_whole_cohort():
    plan = plan_of(timed_model(season("mid-season", fish=600, downloaded_to=34).data, {}))

    assert {each.cause for each in plan.quantities if (each.kind, each.end) == ("cohort_survival", "L5")} == {
        "last_line"
    }


def test_the_bootstrap_keeps_its_variance_where_each_fish_is_a_release_group():
    data = season("nothing wrong", fish=300).data
    animals = tuple(replace(each, covariates={"release_group": each.name}) for each in data.animals)
    result = fit(replace(data, animals=animals), ML | {"bootstrap": 200}).result
    row = result["rates"][0]

    assert row["se"] == pytest.approx(result["estimates"][row["id"]]["se"], rel=0.2)


def test_the_bootstrap_carries_the_doubt_about_times():
    data = season("lifted", fish=1000).data
    result = fit(data, ML | {"bootstrap": 100}).result
    row = next(
        each for each in result["rates"] if (each["quantity"], each["to"]) == ("survival_per_km", "L4")
    )

    profiled = result["estimates"][row["id"]]
    assert row["upper"] - row["lower"] == pytest.approx(profiled["upper"] - profiled["lower"], rel=0.3)


def test_models_with_and_without_a_variable_of_the_day_are_ranked_on_the_same_histories():
    data = simulate(Season(fish=1000), 2, series=True).data
    models = {"survival": ["~ 0 + reach", "~ 0 + reach + discharge_at_entry"], "detection": ["~ 0 + line"]}
    simple, flow = sorted(
        fit(data, ML | {"models": models}).result["models"], key=lambda each: each["parameters"]
    )

    assert -0.5 < simple["neg2lnl"] - flow["neg2lnl"] < 6


def test_stored_data_keep_all_that_the_likelihood_needs():
    data = season("mixed", fish=200).data
    stored = FitData.from_json(json.loads(json.dumps(data.to_json())))

    assert stored == data
    assert timed_model(stored, ML).exposure is not None


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 10, 11, 23, 25, 79])
def test_any_season_gives_a_result_that_can_be_stored(seed):
    data = random_season(seed, fish=[1, 2, 3, 8, 40, 150][seed % 6])
    if seed % 5 == 0:
        data = replace(data, listening=data.listening | {data.lines[-1]: ()})
    outcome = fit(data, ML | {"survival": "~ 1 + flow_at_entry", "detection": "~ 1"})

    assert json.loads(json.dumps([outcome.result, outcome.drawings], allow_nan=False))[0]["timing"]["used"]
