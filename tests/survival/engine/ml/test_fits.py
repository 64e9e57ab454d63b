"""Whole fits by maximum likelihood, on made-up fish."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.estimates import values
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.fits.ready_made import read_histories
from tests.survival.engine.made_up import MIXED, chain, cohort, row, silenced
from tests.survival.engine.ml.groups_of_fish import of_the_model
from tests.survival.engine.ml.plain import least, neg2lnl, simulate

TWO_LINES = {"11": 30, "10": 20, "01": 10, "00": 40}
ALL_OF_40 = np.exp(-3.841459 / 2 / 40)  # the lower profile limit of 40 out of 40


def outcome(data, **spec):
    found = fit(data, {"method": "ml", **spec})
    json.dumps(vars(found), allow_nan=False)
    assert found.result["diagnostics"]["converged"]
    return found


def ml(data, **spec):
    return outcome(data, **spec).result


def numbers(found):
    return [found[key] for key in ("estimate", "se", "lower", "upper")]


def test_two_lines_give_the_closed_form_estimates():
    result = ml(chain(cohort(TWO_LINES)))
    survival, detection = row(result, "survival", "R to A"), row(result, "detection", "A")
    assert numbers(detection)[:2] == pytest.approx([30 / 40, np.sqrt(0.75 * 0.25 / 40)])
    # Cormack's variance, from the fish released, heard at A and heard again.
    s, p, again = 0.5 / 0.75, 0.75, 30 / 50
    variance = s**2 * (
        (1 / 60 - 1 / 100)
        + (1 - p) ** 2 * (1 / 30 - 1 / 50)
        + (1 - p) ** 2 * (1 - again) ** 2 * 50 / (10 * 60)
    )
    assert numbers(survival)[:2] == pytest.approx([s, np.sqrt(variance)], rel=1e-5)
    assert row(result, "survival_times_detection", "A to B")["estimate"] == pytest.approx(again)
    assert numbers(row(result, "survival", "A to B")) == [None] * 4
    assert (result["fit"]["parameters"], result["fit"]["aicc_n"]) == (3, 150)


def test_cumulative_survival_and_rates_have_delta_method_errors():
    timed = [
        replace(each, arrivals={"A": 2.0}, departures={"A": 2.0}) for each in cohort({"11": 60, "10": 20})
    ]
    perfect = [{"fixed": 1}]
    result = ml(chain(timed, cohort({"00": 20}), km=[4, 10]), detection=perfect)
    assert numbers(row(result, "cumulative_survival", "R to B"))[:2] == pytest.approx([0.6, np.sqrt(0.0024)])
    for quantity, power in (("survival_per_km", 1 / 4), ("survival_per_day", 1 / 2)):
        expected = [0.8**power, power * 0.8 ** (power - 1) * 0.04]
        assert numbers(row(result, quantity, "R to A"))[:2] == pytest.approx(expected)


def test_c_hat_widens_errors_and_gives_qaicc():
    plain, wide = (ml(chain(), c_hat=c_hat) for c_hat in (1, 4))
    for kind in ("estimates", "coefficients"):
        assert wide[kind][0]["se"] == pytest.approx(2 * plain[kind][0]["se"])
    own = wide["fit"]
    assert own["qaicc"] == pytest.approx(own["aicc"] - 0.75 * own["neg2lnl"])
    assert plain["fit"]["qaicc"] is None
    counted = ml(chain(), c_hat=4, c_hat_parameter=True)["fit"]
    assert counted["qaicc"] == pytest.approx(own["neg2lnl"] / 4 + 12 + 84 / (own["aicc_n"] - 7))


@pytest.mark.parametrize("seed", range(8))
def test_reaches_of_very_different_lengths_reach_the_optimum(seed):
    random = np.random.default_rng(seed)
    km = np.array([0.5, 90, 0.5, 90]) if seed < 2 else np.exp(random.uniform(np.log(0.05), np.log(800), 4))
    histories = simulate(random, random.uniform(0.5, 0.99, 4), 0.8, 300)
    data = chain(cohort(histories), km=km.tolist())
    by_reach = least(lambda x: neg2lnl(histories, x[:4], [x[4]] * 4) / 100, np.full(5, 0.7)).fun * 100
    assert ml(data, per_km=True, detection="~ 1")["fit"]["neg2lnl"] == pytest.approx(by_reach, abs=1e-3)
    shared = min(
        least(lambda x: neg2lnl(histories, x[0] ** (km / km.max()), [x[1]] * 4) / 100, [start, 0.7]).fun
        for start in (0.01, 0.7)
    )
    own = ml(data, per_km=True, survival="~ 1", detection="~ 1")["fit"]["neg2lnl"]
    assert own == pytest.approx(shared * 100, abs=1e-3)


def measured(scale=1.0, shift=0.0):
    random = np.random.default_rng(3)
    return chain(
        *(
            cohort(simulate(random, [expit(1 + size / 2)] * 3, 0.8, 60), size=size * scale + shift)
            for size in (-2, -1, 0, 1, 2)
        )
    )


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e7, 0), (1, 2015), (1e3, 2.4e6)])
def test_a_covariates_units_change_only_its_coefficient(scale, shift):
    plain, own = (
        ml(data, survival="~ size", detection="~ 1") for data in (measured(), measured(scale, shift))
    )
    assert own["fit"] == pytest.approx(plain["fit"])
    assert numbers(own["estimates"][0]) == pytest.approx(numbers(plain["estimates"][0]))
    assert np.multiply(numbers(own["coefficients"][1]), scale) == pytest.approx(
        numbers(plain["coefficients"][1])
    )


def test_a_curve_is_the_estimates_at_each_value():
    spec = {"survival": "~ reach + size + I(size^2)", "detection": "~ 1"}
    found = outcome(measured(), **spec, odds_ratios={"size": [-1, 1]})
    assert [each["label"] for each in found.drawings["curves"]] == ["R to A", "A to B", "B to C"]
    curve = found.drawings["curves"][1]
    there = row(ml(measured(), **spec, at={"size": curve["x"][3]}), "survival", "A to B")
    for key in ("estimate", "lower", "upper"):
        assert curve[key][3] == pytest.approx(there[key], abs=1e-6)
    (slope,) = (each for each in found.result["coefficients"] if each["term"] == "size")
    assert found.result["odds_ratios"][0]["upper"] == pytest.approx(np.exp(2 * slope["upper"]))


def test_a_covariate_does_not_part_the_last_survival_from_detection_and_costs_one_parameter():
    result = ml(measured(), survival="~ reach + size")
    assert row(result, "detection", "C")["status"] == "not_estimable"
    assert result["fit"]["parameters"] == 6


def test_with_every_fish_heard_all_lies_at_a_boundary():
    result = ml(chain(cohort({"111": 40}), km=[2, 2, 2]))
    assert (result["fit"]["neg2lnl"], result["fit"]["parameters"]) == (pytest.approx(0, abs=1e-6), 5)
    assert {each["status"] for each in of_the_model(result)} == {"boundary", "not_estimable"}
    for each in result["estimates"]:
        if each["status"] == "boundary":
            lower = ALL_OF_40 ** (1 / each.get("km", 1))
            assert numbers(each) == pytest.approx([1, 0, lower, 1], abs=1e-4), each


def test_a_boundary_leaves_the_other_errors_whole():
    result = ml(chain(cohort({"111": 20, "110": 10, "100": 10})))
    assert numbers(row(result, "survival", "A to B"))[:2] == pytest.approx([0.75, np.sqrt(0.75 * 0.25 / 40)])
    assert row(result, "cumulative_survival", "R to B")["interval"] == "profile"
    assert [each["status"] for each in result["coefficients"][:3]] == [
        "boundary",
        "estimated",
        "not_estimable",
    ]


def test_a_line_that_nobody_passed():
    result = ml(chain(cohort({"1100": 25, "1000": 10, "0100": 15, "0000": 9})))
    assert row(result, "detection", "A")["estimate"] == pytest.approx(25 / 40)
    assert row(result, "survival", "B to C")["status"] == "not_estimable"
    assert result["fit"]["parameters"] == 7


def test_no_fish_heard_at_all():
    result = ml(chain(cohort({"0": 40})), detection=[{"fixed": 1}])
    assert numbers(row(result, "survival", "R to A")) == pytest.approx([0, 0, 0, 1 - ALL_OF_40], abs=1e-4)


def test_one_line_gives_only_a_product():
    result = ml(chain(cohort({"1": 30, "0": 20})))
    (known,) = (each for each in of_the_model(result) if each["estimate"] is not None)
    assert known["quantity"] == "survival_times_detection"
    assert numbers(known)[:2] == pytest.approx([0.6, np.sqrt(0.24 / 50)])
    assert result["fit"]["parameters"] == 1


def test_a_line_that_was_not_listening_is_as_if_it_were_not_there():
    result = ml(chain(cohort(silenced(0))))
    without = ml(chain(cohort({key[1:]: freq for key, freq in silenced(0).items()})))
    assert numbers(row(result, "survival", "R to B")) == pytest.approx(
        numbers(row(without, "survival", "R to A"))
    )
    assert result["fit"]["parameters"] == without["fit"]["parameters"] == 3


def test_a_model_with_nothing_free():
    result = ml(chain(), survival=[{"fixed": 0.8}], detection=[{"fixed": 0.7}])
    assert result["fit"]["neg2lnl"] == pytest.approx(neg2lnl(MIXED, [0.8] * 3, [0.7] * 3))
    assert result["fit"]["parameters"] == 0


def test_too_few_releases_have_no_aicc():
    result = ml(chain(cohort(["101", "010"])))
    assert result["fit"]["aicc"] is None
    assert any("no AICc" in each for each in result["warnings"])


@pytest.mark.parametrize("unheard", ["keep", "drop", "drop_first_reach_fixed"])
def test_the_written_specification_repeats_the_fit(unheard):
    data = chain(cohort(year=2020.0), cohort(silenced(1), year=2021.0))
    result = ml(data, unheard=unheard, c_hat=1.5, seed=4)
    assert fit(data, json.loads(json.dumps(result["spec"]))).result == result


def test_values_at_the_top_are_the_estimates():
    fitted = fit_model(chain(km=[1, 2, 3]), {"method": "ml", "detection": "~ 1"})
    expected = [each["estimate"] for each in of_the_model(ml(chain(km=[1, 2, 3]), detection="~ 1"))]
    both = values(fitted, np.column_stack([fitted.maximum.coefficients] * 2))
    for found in (values(fitted, fitted.maximum.coefficients), both[:, 1]):
        assert [value for value, known in zip(found, expected, strict=True) if known] == pytest.approx(
            [known for known in expected if known]
        )


def test_the_samplers_libraries_are_not_loaded():
    code = (
        "import sys; from apps.survival.engine.fitting import fit; "
        "from tests.survival.engine.made_up import chain; fit(chain(), {'method': 'ml'}); "
        "assert not {'pymc', 'nutpie', 'pytensor', 'django'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_c_hat_that_cannot_be_had_or_is_severe_is_among_the_warnings():
    assert any("No c-hat came" in text for text in ml(chain(cohort(TWO_LINES)), c_hat="median")["warnings"])
    assert any("A c-hat above 3" in text for text in ml(chain(), c_hat=4)["warnings"])


def test_a_loss_on_capture_is_no_release():
    kept = b"111 30; 110 20; 101 10; 100 40; 011 5; 001 3;".replace(b"; ", b";\n")
    plain, lost = (ml(read_histories(kept + more))["fit"] for more in (b"", b"\n110 -7;\n010 -2;\n101 -1;"))
    assert (plain["aicc_n"], lost["aicc_n"]) == (100 + 55, 108 + 55)


def test_few_fish_get_the_starts_that_find_a_narrow_peak():
    random = np.random.default_rng(67)
    lines = random.integers(3, 7)
    cohorts = []
    for _ in range(random.integers(2, 6)):
        chances = random.choice([0.4, 0.7, 0.9, 1], lines), random.choice([0.2, 0.5, 0.9, 1], lines)
        cohorts.append(cohort(simulate(random, *chances, random.choice([4, 8, 20])), x=random.normal()))
    spec = {"method": "ml", "survival": "~ reach", "detection": "~ line + x"}
    fitted = fit_model(chain(*cohorts), spec)
    assert fitted.maximum.neg2lnl < fitted.surface.maxima(1, 12)[0].neg2lnl - 1
    assert fitted.maximum.neg2lnl < fitted.surface.maxima(2, 200)[0].neg2lnl + 1e-3
