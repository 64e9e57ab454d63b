import pytest

from apps.survival.engine.checking import check_spec
from apps.survival.engine.fitting import fit
from apps.survival.engine.spec.ml_options import KEYS
from apps.survival.engine.spec.specification import parse_spec
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"survival": "~ 0 + reach + (1 | reach:year)"}, 'write "~ 0 + reach + reach:year"'),
        ({"detection": "~ (1 | gr(line:batch, by = line))"}, 'write "~ line:C(batch)"'),
        ({"survival": [{"formula": "~ x + (0 + x | river)"}]}, 'write "~ x + x:river"'),
        (
            {"detection": {"priors": {"intercept": "beta(4, 5)"}}},
            "detection.priors: maximum likelihood takes no",
        ),
        ({"sentinel": {"C": 0.4}}, '"fixed": 0.44'),
        ({"preset": "chaput"}, "Leave the preset out"),
        ({"c_hat": 0.5}, "c_hat: give a number from 1"),
        ({"c_hat": True}, "c_hat: give a number"),
        ({"c_hat": "flecher"}, 'Did you mean "fletcher"'),
        ({"c_hat_parameter": 1}, "true or false"),
        ({"goodness_of_fit": "release"}, "give a list"),
        ({"goodness_of_fit": ["ucare"]}, "Choose from: release"),
        ({"groups": ["yaer"]}, 'Did you mean "year"'),
        ({"groups": [["year"]]}, "each in quotes"),
        ({"simulations": 0}, "simulations: give a whole number"),
        ({"parameters": 2.5}, "parameters: give a whole number"),
        ({"bootstrap": -1}, "bootstrap: give a whole number"),
        ({"intervals": "wald"}, "Choose from: logit, profile"),
        ({"pool_from": ["A"]}, "one line"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(spec, message):
    with pytest.raises(Refusal) as refusal:
        check_spec(chain(cohort(year=2020.0)), {"method": "ml", **spec})
    assert message in str(refusal.value)


@pytest.mark.parametrize("spec", [*({key: 1} for key in KEYS), {"preset": "gibson", "method": "bayes"}])
def test_a_bayesian_fit_refuses_the_keys_of_maximum_likelihood(spec):
    with pytest.raises(Refusal, match="this is for maximum likelihood"):
        parse_spec(spec)


def test_a_papers_preset_implies_maximum_likelihood():
    assert parse_spec({"preset": "seymour"}).is_set
    assert not parse_spec({"method": "ml"}).is_set


def test_the_samplers_keys_are_ignored_with_a_warning():
    assert any('"draws"' in each for each in fit(chain(), {"method": "ml", "draws": 50}).result["warnings"])
