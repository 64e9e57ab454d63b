"""Variables taken on the day that a fish enters a reach: their values, their rows and their refusals."""

import json
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy.special import expit

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.building import build_model
from apps.survival.engine.design.data import Animal, FitData
from apps.survival.engine.design.days import day_variables, rows_on_days, values_on
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.ml.model_sets.candidates import expand
from apps.survival.engine.spec.errors import MissingValues, SpecError
from tests.survival.engine.made_up import chain, network

FLOW = "discharge_at_entry"
FIRST = date(2021, 5, 1)
START = (FIRST - date(1970, 1, 1)).days
BY_FLOW = {"method": "ml", "survival": f"~ reach + {FLOW}"}


def gauge(values):
    return {(FIRST + timedelta(day)).isoformat(): float(value) for day, value in values.items()}


COUNTING = gauge({day: day for day in range(150)})


def season(size=200, series=COUNTING):
    """Simulated: released over 20 days, with skewed travel times of about 2, 4 and 3 days."""
    rng = np.random.default_rng(1)
    days = np.cumsum(rng.lognormal(np.log([2, 4, 3]), 0.5, (size, 3)), axis=1)
    heard = np.cumprod(rng.random((size, 3)) < 0.85, axis=1) * (rng.random((size, 3)) < 0.8)
    animals = [
        Animal(
            f"F{fish}",
            "R",
            "".join(map(str, heard[fish])),
            {"river": "Main", "length": float(rng.normal(150, 10))},
            arrivals={line: days[fish, at] for at, line in enumerate("ABC") if heard[fish, at]},
            release_time=START + fish % 20 + 0.5,
        )
        for fish in range(size)
    ]
    return replace(chain(animals), series={FLOW: {"": series}})


def of_steps(model, component):
    return model.steps.by_reach(model.steps.frame(model.variables, component).column(FLOW).values, np.nan)


def test_days_are_local_across_a_change_of_the_clocks():
    zone, first = ZoneInfo("America/Halifax"), date(2021, 3, 1)
    series = {(first + timedelta(day)).isoformat(): float(day) for day in range(300)}
    data = replace(season(5, series), zone=zone.key)
    times = START + np.arange(-60 * 24, 230 * 24) / 24 + 0.001
    expected = [(datetime.fromtimestamp(each * 86400, zone).date() - first).days for each in times]
    assert (values_on(data, FLOW, np.arange(2)[:, None], times) == expected).all()


def test_short_holes_are_interpolated_and_all_else_takes_the_nearest_day():
    data = season(5, gauge({0: 0, 4: 8, 15: 20}))
    times = START + np.array([-np.inf, -9, 1.5, 3.5, 6.5, 13.5, 900, np.inf])
    assert values_on(data, FLOW, 0, times).tolist() == [0, 0, 2, 6, 8, 20, 20, 20]


def test_a_river_with_a_gauge_of_its_own_uses_that_alone():
    data = season(2)
    animals = (data.animals[0], replace(data.animals[1], covariates={"river": "Other"}))
    data = replace(data, animals=animals, series={FLOW: {"": COUNTING, "Other": gauge({0: 77})}})
    assert values_on(data, FLOW, np.arange(2), START + 5.5).tolist() == [5, 77]


def test_the_series_is_stored_and_in_the_digest_only_where_there_is_one():
    data = season(5)
    assert FitData.from_json(json.loads(json.dumps(data.to_json()))) == data
    assert data.digest() != season(5, COUNTING | gauge({3: 9})).digest()
    assert "series" not in replace(data, series={}).to_json()


def test_a_step_has_the_known_day_or_else_one_that_does_not_depend_on_its_fate():
    data = season(1000)
    model = build_model(data, BY_FLOW | {"detection": f"~ line + {FLOW}"})
    entered, passed = of_steps(model, "survival"), of_steps(model, "detection")
    known = np.floor(data.known_times - START)
    is_known = np.isfinite(known)
    assert (entered == known[:, :3])[is_known[:, :3]].all()
    assert (entered[:, 1:] == passed[:, :2])[~is_known[:, 1:3]].all()
    # Fish that were not heard at B are given the travel times of those that were.
    took = entered[:, 2] - entered[:, 0]
    assert took[~is_known[:, 2]].mean() == pytest.approx(took[is_known[:, 2]].mean(), abs=0.3)
    # Being heard at a line does not tell the day that its detection is given.
    real, given = (each[is_known[:, 1]] for each in (known[:, 1] - known[:, 0], passed[:, 0] - known[:, 0]))
    assert abs(np.corrcoef(real, given)[0, 1]) < 0.1 and given.mean() == pytest.approx(real.mean(), abs=0.1)


def test_routes_take_the_day_at_the_fork_and_a_merge_the_branch_that_was_taken():
    def fish(index, history, **arrivals):
        return Animal(f"F{index}{history}", "R", history, arrivals=arrivals, release_time=START + index + 0.5)

    animals = [
        each
        for index in range(6)
        for each in (
            fish(index, "11011", A=1, B=2, D=3, E=4),
            fish(index, "10111", A=1, C=2, D=12, E=13),
            fish(index, "10100", A=1, C=2),
        )
    ]
    reaches = [("R", "A"), ("A", "B"), ("A", "C"), ("B", "D"), ("C", "D"), ("D", "E")]
    data = replace(network(reaches, animals), series={FLOW: {"": COUNTING}})
    model = build_model(data, BY_FLOW | {"route": f"~ {FLOW}"})
    assert of_steps(model, "route")[5, 1:3].tolist() == [2, 2]
    assert of_steps(model, "survival")[3:6, 5].tolist() == [4, 13, 13]
    assert (day_variables(model, "route"), day_variables(model, "detection")) == ([FLOW], [])


def test_rows_on_any_days_are_the_formulas_own():
    blocks = [f"~ 0 + reach + scale({FLOW}) + log({FLOW} + 1):length", {"where": {"to": "C"}, "fixed": 1}]
    model = build_model(season(), {"method": "ml", "survival": blocks})
    own, values = of_steps(model, "survival"), np.array([3.0, 40, 7])
    fish, reach = np.array([5, 9, 9]), np.array([0, 1, 2])
    matrix, fixed = rows_on_days(model, "survival", fish, reach, {FLOW: values})
    slopes = [
        (values - own.mean()) / own.std(ddof=1),
        np.log(values + 1) * model.variables.fish("length").values[fish],
    ]
    expected = np.column_stack([np.eye(3)[:, :2], *slopes])
    assert matrix.toarray()[:2, model.columns["survival"]] == pytest.approx(expected[:2])
    assert matrix.shape == (3, model.size) and np.array_equal(fixed, [np.nan, np.nan, 1], equal_nan=True)
    assert model.at[FLOW] == pytest.approx(own[:, :2].mean())


def test_cohort_survival_is_the_mean_over_fish_with_the_values_of_their_own_steps():
    flows = 10 + 4 * np.sin(np.arange(150) / 2.5) + np.random.default_rng(2).normal(0, 1, 150)
    plan = plan_fit(season(2000, gauge(dict(enumerate(flows)))), BY_FLOW | {"survival": f"~ scale({FLOW})"})
    model, own = plan.model, of_steps(plan.model, "survival")
    coefficients = np.zeros(model.size)
    coefficients[model.columns["survival"]] = 1.5, 0.8
    exact = np.cumprod(expit(1.5 + 0.8 * (own - own.mean()) / own.std()), axis=1).mean(axis=0)
    products = plan.cells.products([each.value for each in plan.quantities if each.kind == "cohort_survival"])
    found = np.exp(products.logs(plan.cells.rows.matrix[products.cells] @ coefficients))
    assert found == pytest.approx(exact, abs=0.004)
    assert [each.heading["variable"] for each in plan.odds_ratios] == [FLOW]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"survival": f"~ C({FLOW})"}, "cannot be a category"),
        ({"survival": f"~ (1 | {FLOW})"}, "cannot be a category"),
        ({"survival": [{"where": {FLOW: 3}, "fixed": 1}]}, "cannot be a category"),
        ({"survival": [{"where": {FLOW: 3.3}, "fixed": 1}]}, "cannot be a category"),
        (BY_FLOW | {"groups": [FLOW]}, "cannot be a category"),
        (BY_FLOW | {"timing": False}, 'Use "timing": true, or take discharge,'),
        ({"preset": "chaput", "as_published": True, "survival": f"~ {FLOW}"}, 'Add "timing": true'),
        ({"survival": f"~ log(140 - {FLOW})"}, "no value on 2021-09-18, when discharge was 140"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_remedy(spec, words):
    with pytest.raises(SpecError, match=words):
        plan_fit(season(), spec)


@pytest.mark.parametrize("own", [{"preset": "gibson"}, {"models": {"survival": ["~ 1", f"~ {FLOW}"]}}])
def test_each_model_of_a_set_has_the_keys_for_timing(own):
    keys = {"timing": True, "tag_life": "none"}
    published = {"as_published": True} if "preset" in own else {}
    for _, spec in expand(season(), {"method": "ml", **own, **published, **keys}):
        assert keys.items() <= written_spec(build_model(season(), spec)).items()


def test_a_fit_stored_without_those_keys_was_of_the_plain_model():
    written = written_spec(build_model(season(), {}))
    assert (written.pop("timing"), written.pop("tag_life")) == (True, "auto")
    spec = build_model(season(), written, as_fitted=True).spec
    assert (spec.timing, spec.tag_life) == (False, "none")


def test_ready_made_histories_have_no_days():
    with pytest.raises(SpecError, match="ready-made histories do not have"):
        plan_fit(replace(chain(), ready_made=True), BY_FLOW)


def test_a_series_that_ends_during_the_run_is_treated_as_missing_says():
    data = season(series=gauge({day: day for day in range(18)}))
    with pytest.raises(MissingValues, match=r"discharge has no value for 2021-05-20 to 2021-05-\d\d"):
        build_model(data, BY_FLOW)
    kept = build_model(data, BY_FLOW | {"missing": "drop"}).data
    days = {animal.release_time for animal in kept.animals}
    assert len(kept.animals) == 10 * len(days) and 5 < len(days) < 13  # whole days, whatever their fate
    filled = build_model(data, BY_FLOW | {"missing": "mean"})
    assert 8 < values_on(filled.data, FLOW, 0, START + 60) < 12 and "given the mean" in filled.warnings()[0]


def test_a_few_late_fish_take_the_nearest_day_with_a_warning():
    model = build_model(season(series=gauge({day: day for day in range(25)})), BY_FLOW)
    assert "They take the nearest day's" in model.warnings()[0]
