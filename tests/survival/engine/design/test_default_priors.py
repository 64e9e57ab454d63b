import numpy as np
import pytest
from scipy.special import expit

from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.spec.priors import Prior, parse_prior
from tests.survival.engine.made_up import chain, cohort, implied_prior

LENGTHS = [121.0, 130.0, 134.0, 140.0, 143.0, 152.0, 160.0, 137.0, 149.0]


def study(unit=1, origin=0, levels="abc", km=None):
    fish = [
        cohort(["111"], x=length * unit + origin, z=float(index % 4), kind=levels[index % 3])
        for index, length in enumerate(LENGTHS)
    ]
    return chain(*fish, km=km)


def prior(data, survival, **spec):
    return implied_prior(build_model(data, {"survival": survival, **spec}))


def assert_same(first, second):
    for one, other in zip(first, second, strict=True):
        assert one == pytest.approx(other, abs=1e-6)


@pytest.mark.parametrize(
    "survival",
    [
        "~ x",
        "~ 0 + reach + x",
        "~ reach * x",
        "~ 0 + kind + kind:x",
        "~ x * z",
        "~ kind * x + reach",
        "~ x + I(x^2)",
        "~ reach * (x + I(x^2)) + I(x^3)",
        ["~ 0 + reach", {"where": {"to": ["A", "B"]}, "formula": "~ 0 + x"}],
    ],
)
def test_they_do_not_depend_on_a_covariates_units_or_origin(survival):
    assert_same(prior(study(), survival), prior(study(unit=0.1, origin=-12), survival))


def test_a_random_slopes_prior_follows_the_units():
    (millimetres,), (centimetres,) = (
        build_model(study(unit), {"survival": "~ (0 + x | kind)"}).spreads[0] for unit in (1, 0.1)
    )
    assert centimetres.part.prior.arguments[0] == pytest.approx(10 * millimetres.part.prior.arguments[0])


def test_a_square_is_free_to_bend_the_curve():
    added = prior(study(), "~ x + I(x^2)")[1] - prior(study(), "~ x")[1]
    lengths = np.repeat(LENGTHS, 3)
    bend = lengths**2 - np.polyval(np.polyfit(lengths, lengths**2, 1), lengths)
    assert np.sqrt(np.diag(added)) == pytest.approx(1.5 * abs(bend) / bend.std(ddof=1), abs=1e-6)


def test_a_covariate_far_from_zero_gets_advice():
    (warning,) = build_model(study(origin=1e9), {"survival": "~ x"}).warnings()
    assert "Put center() around" in warning


@pytest.mark.parametrize(
    "survival",
    ["~ kind", "~ 0 + kind", "~ reach * kind", "~ x * kind", "~ reach + reach:kind", "~ C(kind, sum)"],
)
def test_they_do_not_depend_on_the_order_of_levels(survival):
    assert_same(prior(study(), survival), prior(study(levels="cab"), survival))


def test_they_do_not_depend_on_how_a_category_is_coded():
    assert_same(prior(study(), "~ reach"), prior(study(), "~ 0 + reach"))


def test_they_do_not_depend_on_the_number_of_lines():
    few, many = (prior(chain(cohort(["1" * lines])), "~ 0 + reach") for lines in (2, 20))
    assert_same(few, (many[0][:2], many[1][:2, :2]))


@pytest.mark.parametrize("km", [[0.5, 1, 2], [10, 10, 10], [3, 40, 800]])
def test_they_say_nearly_the_same_of_a_reach_per_km(km):
    def quantiles(per_km):
        mean, covariance = prior(study(km=km), "~ 0 + reach", per_km=per_km)
        logits = mean[:3] + np.outer([-0.674, 0, 0.674, 1.645], np.sqrt(np.diag(covariance)[:3]))
        return expit(logits) ** (np.array(km) if per_km else 1)

    # A power of a logit-normal has a longer lower tail, so the match is close only from the median up.
    assert quantiles(True)[1:] == pytest.approx(quantiles(False)[1:], abs=0.03)
    assert quantiles(True)[0] == pytest.approx(quantiles(False)[0], abs=0.12)


@pytest.mark.parametrize(("key", "column"), [("intercept", 0), ("x", 3)])
def test_a_stated_prior_is_on_its_coefficient_as_written_beside_default_ones(key, column):
    block = {"formula": "~ kind + x", "priors": {key: "normal(0.3, 0.01)"}}
    parameters = build_model(study(), {"survival": block}).fixed_parameters[0]
    (own,) = np.flatnonzero(parameters.matrix[column])
    assert (parameters.matrix[column, own], parameters.offset[column]) == (1, 0)
    assert parameters.priors[own] == Prior("normal", (0.3, 0.01))


def test_a_terms_own_prior_wins_over_that_of_its_kind():
    priors = {"coefficients": "normal(0, 2)", "x:kind": "normal(0, 3)", "(1|reach)": "exponential(4)"}
    model = build_model(study(), {"survival": {"formula": "~ kind * x + (1 | reach)", "priors": priors}})
    assert written_spec(model)["survival"][0]["priors"] == {
        "intercept": "weak(2)",
        "kind": "normal(0, 2)",
        "x": "normal(0, 2)",
        "kind:x": "normal(0, 3)",
        "(1 | reach)": "exponential(4)",
    }


@pytest.mark.parametrize("name", ["sd", "intercept", "coefficients"])
def test_a_covariate_named_like_a_kind_of_prior_can_be_written_out(name):
    data = chain(cohort(**{name: 1.0}), cohort(**{name: 2.0}))
    written = written_spec(build_model(data, {"survival": f"~ {name} + (1 | reach)"}))
    assert [str(part.prior) for part in build_model(data, written).designs["survival"].parts] == [
        "weak(2)",
        "weak(1.5)",
        "halfnormal(1)",
    ]


def test_a_prior_is_written_with_all_its_digits():
    stated = Prior("normal", (1 / 3, 1e-7))
    assert parse_prior(str(stated), "") == stated


def test_a_sentinel_test_counts_as_ten_fish():
    assert str(parse_prior("sentinel(0.44)", "")) == "beta(4.4, 5.6)"
