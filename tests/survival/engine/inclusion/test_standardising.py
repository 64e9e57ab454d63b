"""Models with the same prior over every fish's logits have the same inclusion probabilities."""

import numpy as np
import pytest
from scipy import integrate, stats

from apps.survival.engine.bayes.inclusion.marks import read_marks
from apps.survival.engine.bayes.inclusion.probabilities import marked_unknowns
from apps.survival.engine.bayes.inclusion.slabs import FLAT, Slab
from apps.survival.engine.checking import check_spec
from tests.survival.engine.inclusion.studies import smolts
from tests.survival.engine.made_up import logits_of_steps

KM = [0.5, 20.0, 6.0]
DATA, RENAMED = smolts(km=KM), smolts({"a": "z", "hatchery": "zoo"}, KM)


def priors(data, base, terms, **more):
    """Over the steps' logits: each marked term's covariance, then the others' covariance and mean."""
    spec = {"survival": " + ".join([base, *terms]), "inclusion": {"survival": terms}, **more}
    model = check_spec(data, spec)
    unknowns, widths = marked_unknowns(model, read_marks(model))
    design = logits_of_steps(model, "survival")[:, : model.fixed_size]
    *own, others = np.split(design @ unknowns.matrix, np.cumsum(widths), axis=1)
    others = others * [prior.moments()[1] for prior in unknowns.priors[sum(widths) :]]
    return [*(each @ each.T for each in (*own, others)), design @ unknowns.offset]


def assert_same(first, second):
    for one, other in zip(first, second, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-6)


@pytest.mark.parametrize("per_km", [False, True])
@pytest.mark.parametrize(
    ("terms", "others"),
    [
        (["scale(length)", "I(scale(length)^2)"], ["length", "I(length^2)"]),
        (["length", "I(length^2)", "I(length^3)"], ["inches", "I(inches * inches)", "I((inches - 1)^3 / 9)"]),
        (["length", "mass", "length:mass"], ["inches", "center(mass)", "inches:center(mass)"]),
        (["origin", "length", "origin:length"], ["wild", "inches", "wild:inches"]),
        (["stock", "length", "stock:length"], ["C(stock, sum)", "inches", "C(stock, sum):inches"]),
        (["stock", "origin", "stock:origin"], ["stock", "origin", "stock:origin"]),
        (["reach:length"], ["reach:inches"]),
        (["reach:stock"], ["reach:stock"]),
        (["log(length)"], ["log(length / 10)"]),
    ],
)
def test_units_centring_and_the_order_of_levels_do_not_matter(terms, others, per_km):
    assert_same(
        priors(DATA, "~ 0 + reach", terms, per_km=per_km), priors(RENAMED, "~ reach", others, per_km=per_km)
    )


def test_terms_in_a_block_of_their_own_are_the_same_terms():
    terms = ["origin", "stock", "length"]
    blocks = ["~ 0 + reach", "~ 0 + origin + stock + length"]
    assert_same(priors(DATA, "~ 0 + reach", terms), priors(RENAMED, "", terms, survival=blocks))


def test_a_covariate_and_its_square_are_the_papers_columns():
    lengths = np.array([animal.covariates["length"] for animal in DATA.animals])
    z = np.repeat((lengths - lengths.mean()) / lengths.std(ddof=1), 3)
    square = z**2 - np.mean(z**2)
    found = priors(DATA, "~ reach", ["length", "I(length^2)"])
    assert_same(found[:2], [np.outer(z, z), np.outer(square, square)])


def test_any_two_levels_differ_by_one_coefficient():
    covariance = priors(DATA, "~ reach", ["stock"])[0]
    stock = np.repeat([animal.covariates["stock"] for animal in DATA.animals], 3)
    differences = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
    np.testing.assert_allclose(differences, stock[:, None] != stock, atol=1e-9)


def test_other_terms_have_the_priors_of_the_model_without_the_marked_ones():
    beside_length = priors(DATA, "~ reach + length + log(length)", ["length", "stock"])
    assert_same(beside_length[-2:], priors(DATA, "~ reach + log(length)", ["mass"])[-2:])


def test_the_flat_prior_is_logistic_for_each_contrast():
    def density(squares, width):
        return np.exp(Slab(FLAT).log_density(np.array([squares]), np.array([width]))[0][0])

    for value in (0, 0.5, 3, 12):
        margin = integrate.quad(lambda other, value=value: density(value**2 + other**2, 2), -40, 40)[0]
        assert [density(value**2, 1), margin] == pytest.approx([stats.logistic.pdf(value)] * 2, rel=1e-4)
