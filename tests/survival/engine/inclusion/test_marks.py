import pytest

from apps.survival.engine.bayes.keys import bayesian_keys
from apps.survival.engine.checking import check_spec
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.spec.errors import SpecError
from tests.survival.engine.inclusion.studies import smolts
from tests.survival.engine.made_up import chain, cohort

DATA = smolts()
FORMULA = "~ reach + origin + length + I(length^2) + (1 | year)"


@pytest.mark.parametrize(
    ("inclusion", "message"),
    [
        ({"survival": ["orign"]}, r'inclusion.survival\[0\]: .* no term "orign". Did you mean "origin"'),
        ({"detection": ["origin"]}, 'the formula for detection has no term "origin"'),
        ({"survival": ["origin", "(1 | year)"]}, r"survival\[1\]: \(1 \| year\) is a random effect"),
        ({"survival": ["1"]}, "the intercept is in every model"),
        ({"survival": ["intercept"]}, "the intercept is in every model"),
        ({"survival": ["length"]}, r"length is part of I\(length \^ 2\)"),
        ({"survival": ["origin +"]}, r"inclusion.survival\[0\]"),
        ({"survival": [3]}, "give a term as the formula has it"),
        ({"survival": "origin"}, "give a list"),
        (["origin"], "list the terms by formula"),
        ({"survivl": ["origin"]}, 'Did you mean "survival"'),
        ({"route": ["origin"]}, "no fish meets a fork"),
        ({"survival": ["origin"], "narrow": "normal(1, 0.5)"}, "centred on zero"),
        ({"survival": ["origin"], "narrow": "weak(1)"}, "centred on zero"),
        ({"survival": ["origin"], "narrow": "normal(0, 10)"}, "below the flat prior's 1.81"),
        ({"survival": ["origin"], "narrow": 0.5}, "write a prior as text"),
    ],
)
def test_a_mistake_is_refused_by_its_place(inclusion, message):
    with pytest.raises(SpecError, match=message):
        check_spec(DATA, {"survival": FORMULA, "inclusion": inclusion})


@pytest.mark.parametrize(
    ("formula", "term", "message"),
    [
        ("~ 0 + origin", "origin", "stands in for the intercept"),
        ("~ 0 + origin + reach", "origin", "stands in for the intercept"),
        ("~ length:origin + length:stock", "length:origin", "stands in for length"),
        ("~ origin * stock", "origin", "origin is part of origin:stock"),
        ("~ scale(length) + origin + length:origin", "scale(length)", "is part of length:origin"),
    ],
)
def test_a_term_that_others_lean_on_is_refused(formula, term, message):
    with pytest.raises(SpecError, match=message):
        check_spec(DATA, {"survival": formula, "inclusion": {"survival": [term]}})


@pytest.mark.parametrize("more", [{"survival": "~ origin"}, {"models": {"survival": ["~ origin", "~ 1"]}}])
def test_maximum_likelihood_is_pointed_to_model_sets(more):
    with pytest.raises(SpecError, match='set of "models"'):
        check_spec(DATA, {"method": "ml", "inclusion": {"survival": ["origin"]}, **more})


def test_too_many_terms_or_coefficients_are_refused():
    terms = [f"I(length > {limit})" for limit in range(135, 152)]
    with pytest.raises(SpecError, match="17 terms are marked"):
        check_spec(DATA, {"survival": "~" + "+".join(terms), "inclusion": {"survival": terms}})
    tanks = chain(*(cohort(tank=f"T{index}") for index in range(62)))
    with pytest.raises(SpecError, match="have 61 coefficients"):
        check_spec(tanks, {"survival": "~ tank", "inclusion": {"survival": ["tank"]}})


def rewritten(spec):
    model = check_spec(DATA, spec)
    return written_spec(model, **bayesian_keys(model))


def test_the_written_specification_has_the_default_prior_and_repeats_itself():
    marked = {"survival": ["length:origin", "I(length ** 2)", "origin:length"], "detection": []}
    spec = {"survival": "~ origin * length + I(length^2)", "inclusion": marked}
    written = rewritten(spec)
    assert written["inclusion"] == {
        "survival": ["I(length ^ 2)", "origin:length"],
        "narrow": "normal(0, 0.5)",
    }
    assert rewritten(written) == written


def test_with_no_term_marked_nothing_is_written():
    assert "inclusion" not in rewritten({"inclusion": {"survival": []}})
