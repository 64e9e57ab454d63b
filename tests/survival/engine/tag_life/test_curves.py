"""The curves, against failCompare's and SciPy's, and the honesty of their uncertainty."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

from apps.survival.engine.design.data import TagTest
from apps.survival.engine.likelihood.tag_life.curve import Curve
from apps.survival.engine.likelihood.tag_life.families import vitality
from apps.survival.engine.likelihood.tag_life.sample import Sample, log_rank

NAMES = ("weibull", "loglogistic", "vitality", "kaplan_meier")
REAL = ("life_mcnary", "life_vitality_practice", "life_microtag", "life_sockeye")
DAYS = np.arange(5.0, 31, 5)
LIVES = {
    "weibull": lambda rng, n: 30 * rng.weibull(8, n),
    "gamma": lambda rng, n: rng.gamma(25, 1.2, n),
    "accidents": lambda rng, n: np.minimum(rng.normal(30, 2.5, n), rng.exponential(250, n)),
}


def sample(days, end=np.inf):
    return Sample.of([TagTest(min(each, end), each < end) for each in days])


def censored(tags):
    return stats.CensoredData.right_censored(tags.days, ~tags.failed)


def real(data, name):
    folder = data / "programmes" / "tag_life"
    expected = json.loads((folder / "expected.json").read_text())["curves"][name]
    return sample(np.loadtxt(folder / f"{name}.csv", skiprows=1)), expected


@pytest.mark.parametrize("name", REAL)
def test_real_tests_give_failcompares_curves(data, name):
    tags, expected = real(data, name)
    for ours, theirs in (("weibull", "weibull3"), ("loglogistic", "llogis")):
        alive = expected[theirs]["alive_at_5_10_15_20_25_30_days"]
        assert Curve(tags, ours).working(DAYS) == pytest.approx(alive, abs=2e-4)
    within = DAYS[tags.days[-1] > DAYS]
    shares = [(tags.days > day).mean() for day in within]
    assert Curve(tags, "kaplan_meier").working(within) == pytest.approx(shares)


@pytest.mark.parametrize("name", REAL[1:])
def test_real_tests_give_failcompares_vitality(data, name):
    """Its parameters are near the maximum of the exact likelihood, but not at it."""
    tags, expected = real(data, name)
    parameters, alive = (
        expected["vitality.ku"][key] for key in ("parameters", "alive_at_5_10_15_20_25_30_days")
    )
    assert np.exp(-vitality(DAYS, *parameters)[0]) == pytest.approx(alive, abs=1e-4)
    curve = Curve(tags, "vitality")
    cumulative, log_hazard = vitality(tags.days, *parameters)
    assert 0 < 2 * (cumulative - log_hazard).sum() + 8 - curve.used.aic < 0.5
    assert curve.working(DAYS) == pytest.approx(alive, abs=0.013)


def test_a_test_that_ended_early_gives_scipys_curves():
    tags = sample(LIVES["weibull"](np.random.default_rng(1), 60), end=31)
    for name, family in (("weibull", stats.weibull_min), ("loglogistic", stats.fisk)):
        expected = family(*family.fit(censored(tags), 8, floc=0, scale=30)).sf(DAYS)
        assert Curve(tags, name).working(DAYS) == pytest.approx(expected, abs=1e-4)
    expected = stats.ecdf(censored(tags)).sf.evaluate(DAYS)
    assert Curve(tags, "kaplan_meier").working(DAYS) == pytest.approx(expected)


def test_vitality_is_the_usual_formula_and_its_hazard_is_its_slope():
    r, s, k, u, t = 0.04, 0.05, 0.01, 0.1, np.linspace(1, 60, 30)
    v = np.sqrt(u**2 + s**2 * t)
    mirror = np.exp(2 * r / s**2 + 2 * u**2 * r**2 / s**4) * stats.norm.cdf(
        -(1 + r * t + 2 * u**2 * r / s**2) / v
    )
    cumulative, log_hazard = vitality(t, r, s, k, u)
    assert np.exp(-cumulative) == pytest.approx(np.exp(-k * t) * (stats.norm.cdf((1 - r * t) / v) - mirror))
    slope = (vitality(t + 1e-5, r, s, k, u)[0] - vitality(t - 1e-5, r, s, k, u)[0]) / 2e-5
    assert np.exp(log_hazard) == pytest.approx(slope, rel=1e-5)


def test_the_log_rank_test_is_scipys():
    rng = np.random.default_rng(2)
    one, other = (sample(np.round(rng.normal(mean, 3, 25)), end=33) for mean in (29, 31))
    assert log_rank(one, other) == pytest.approx(stats.logrank(censored(one), censored(other)).pvalue)


def test_kaplan_meier_goes_on_at_its_last_rate():
    curve = Curve(sample([10, 20, 99, 99], end=30), "kaplan_meier")
    assert curve.working(np.array([30.0, 75])) == pytest.approx([0.5, 0.5 * np.exp(-45 * 2 / 90)])
    assert Curve(sample([10, 20]), "kaplan_meier").working(np.array([20.0])) == pytest.approx(0.25)


def test_auto_takes_kaplan_meier_for_few_failures_or_a_shape_that_no_family_has():
    rng = np.random.default_rng(3)
    assert Curve(sample(LIVES["weibull"](rng, 80)), "auto").used.name == "weibull"
    assert Curve(sample(LIVES["accidents"](rng, 80)), "auto").used.name == "vitality"
    assert Curve(sample(LIVES["weibull"](rng, 8)), "auto").used.name == "kaplan_meier"
    two_kinds = np.append(rng.normal(15, 1, 40), rng.normal(30, 1, 40))
    assert Curve(sample(two_kinds), "auto").used.name == "kaplan_meier"


AWKWARD = {
    "one tag": sample([20]),
    "all on one day": sample([20] * 30),
    "checked daily": sample([20] * 5 + [21] * 30 + [22] * 10 + [23]),
    "one never started": sample([0, *np.linspace(20, 30, 20)]),
    "one failure": sample([5] + [99] * 40, end=30),
    "early failures only": sample([1, 2, 2.5, 7, 9] + [99] * 40, end=30),
    "very alike": sample(np.linspace(400, 400.1, 20)),
    "very unlike": sample(np.geomspace(0.1, 900, 20)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("case", "name"), list(itertools.product(AWKWARD, NAMES)))
def test_any_shift_of_any_curve_is_a_curve(case, name):
    curve, ages = Curve(AWKWARD[case], name), np.append(0, np.geomspace(1e-3, 5000, 400))
    assert curve.size <= 6
    assert curve.working(ages, np.zeros(curve.size)) == pytest.approx(curve.working(ages))
    for shift in np.random.default_rng(4).choice([-5.0, 0, 5], (20, curve.size)):
        working = curve.working(ages, shift)
        assert np.all((working >= 0) & (working <= 1))
        assert np.all(np.diff(working) <= 1e-12)


@pytest.mark.parametrize(("life", "tags"), [("weibull", 20), ("gamma", 50), ("accidents", 100)])
def test_intervals_hold_the_true_share(life, tags):
    rng, shares = np.random.default_rng(5), np.array([0.9, 0.75, 0.5, 0.25])
    ages, held = np.quantile(LIVES[life](rng, 100_000), 1 - shares), []
    for _ in range(50):
        curve = Curve(sample(LIVES[life](rng, tags)), "auto")
        draws = [curve.working(ages, shift) for shift in rng.standard_normal((150, curve.size))]
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
        held.append((lower < shares) & (shares < upper))
    assert 0.9 <= np.mean(held) < 1
