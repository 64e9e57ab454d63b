import pytest

from apps.survival.builder.words import model_in_words
from apps.survival.engine.checking import check_spec
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.fitting import fit


@pytest.mark.parametrize(
    ("spec", "sentence"),
    [
        (
            {"survival": "~ 0 + reach + scale(fork_length_mm) + I(scale(fork_length_mm)^2)", "per_km": True},
            "Survival per km has its own value for each reach, and depends on fork length (as a curve).",
        ),
        (
            {"detection": "~ 1 + (1 | gr(line:year, by = line))"},
            "Detection has one mean, and varies at random by line and year (with a spread for each line).",
        ),
        (
            {"detection": [{"where": {"line": "Sea", "year": 2019}, "fixed": 0.9}]},
            "Detection at Sea in 2019 is fixed at 0.9.",
        ),
        (
            {
                "detection": [
                    {"where": {"line": "Sea"}, "formula": "~ 1", "priors": {"intercept": "sentinel(0.44)"}}
                ]
            },
            "Priors: beta(4.4, 5.6) for mean detection at Sea.",
        ),
        (
            {
                "method": "ml",
                "models": {"survival": ["~ 1", "~ reach", "~ year"], "detection": ["~ 1", "~ line"]},
            },
            "A set of 6 models, fitted by maximum likelihood, then ranked and averaged.",
        ),
        (
            {"preset": "gibson", "as_published": True},
            "Fish never heard are left out, and the first reach's survival is fixed at 1.",
        ),
        (
            {"survival": "~ 0 + reach + newly_released + (1 | year) + (1 | release_batch)"},
            "Survival has its own value for each reach, and depends on handling after release, and varies at "
            "random by year; by release batch.",
        ),
        ({"preset": "gibson"}, "Overdispersion (c-hat) is estimated by a parametric bootstrap."),
    ],
)
def test_a_specification_is_put_in_words(spec, sentence):
    assert sentence in model_in_words(spec)


def test_a_written_specification_says_what_was_fitted(forked):
    words = " ".join(
        model_in_words(written_spec(check_spec(forked, {"preset": "stich", "sentinel": {"Sea": 0.5}})))
    )
    assert "beta(5, 5) for mean detection at Sea" in words and "default model" not in words
    result = fit(
        forked, {"method": "ml", "models": {"survival": ["~ 1", "~ origin"]}, "goodness_of_fit": []}
    ).result
    assert "Survival model 2: Survival depends on origin." in model_in_words(result["spec"])
