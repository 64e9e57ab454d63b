import numpy as np
import pytest

from apps.survival.engine.fitting import fit
from benchmarks.fits.checks import with_idle_covariate
from benchmarks.fits.ordinary_studies import Features, simulate
from tests.survival.engine.made_up import row

ML, AS_INDEPENDENT = {"method": "ml"}, {"c_hat": 1 + 1e-9}


def batches(sd, count=6, fish=600):
    return simulate(Features(fish=fish, batches=count, batch_sd=sd), np.random.default_rng(1))[0]


def width(result):
    own = row(result, "cohort_survival", "R to C")
    return own["upper"] - own["lower"]


def test_the_error_is_that_of_the_mean_of_the_batches_own_estimates():
    data = batches(0.5, count=30, fish=30_000)
    result = fit(data, ML).result
    apart = fit(data, ML | {"survival": "~ reach + release_batch"}).result
    own = [
        each["estimate"]
        for each in apart["estimates"]
        if (each["quantity"], each.get("to")) == ("survival", "A")
    ]

    assert len(own) == 30
    assert row(result, "survival", "R to A")["se"] == pytest.approx(np.std(own, ddof=1) / 30**0.5, rel=0.1)
    assert "batches" in result["warning_codes"] and "batches" not in apart["warning_codes"]
    assert all(each["passed"] for each in result["checks"] if each["name"] == "groups")


@pytest.mark.parametrize("more", [{}, {"intervals": "profile"}, {"models": {"survival": ["~ 1", "~ reach"]}}])
def test_intervals_widen_about_the_same_estimate(more):
    wide, plain = (fit(batches(0.7), ML | more | own).result for own in ({}, AS_INDEPENDENT))
    assert width(wide) > 2 * width(plain)
    assert wide["fit"]["batch_sd"] > 0.3 and plain["fit"]["batch_sd"] is None
    estimates = [row(each, "cohort_survival", "R to C")["estimate"] for each in (wide, plain)]
    assert estimates[0] == pytest.approx(estimates[1], abs=1e-3)


def test_batches_that_are_alike_keep_their_precision():
    result, plain = (fit(batches(0), ML | own).result for own in ({}, AS_INDEPENDENT))
    assert width(result) == pytest.approx(width(plain), rel=1e-6)


def test_a_batchs_covariate_is_judged_against_the_spread_of_batches():
    data, spec = with_idle_covariate(np.random.default_rng(1)), ML | {"survival": "~ reach + flow"}
    wide, plain = (fit(data, spec | own).result for own in ({}, AS_INDEPENDENT))
    assert wide["odds_ratios"][0]["se"] > 1.5 * plain["odds_ratios"][0]["se"]
    assert wide["odds_ratios"][0]["lower"] < 1 < wide["odds_ratios"][0]["upper"]
