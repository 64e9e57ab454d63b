import json
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, log_expit, logit

from apps.survival.engine.bayes.inclusion import probabilities, reversible_jump
from apps.survival.engine.fitting import fit
from tests.survival.engine.inclusion.studies import smolts, weighed
from tests.survival.engine.made_up import chain, cohort

SLABS = {"flat": stats.logistic(), "narrow": stats.norm(0, 0.5)}
QUICK = {"chains": 2, "draws": 50}


def one_line(groups):
    """Each group is (survivors, deaths, covariates)."""
    return chain(
        *(
            cohort({history: count for history, count in (("1", alive), ("0", dead)) if count}, **covariates)
            for alive, dead, covariates in groups
        )
    )


def by_quadrature(groups, columns, slab):
    """Each column's probability of being in a logistic regression with a Normal(0, 2) intercept."""
    alive, dead = np.array([group[:2] for group in groups]).T
    columns = [each - np.average(each, weights=alive + dead) for each in columns]
    grid, step = np.linspace(-12, 12, 161, retstep=True)
    models, evidence = list(product((0, 1), repeat=len(columns))), []
    for model in models:
        level, *slopes = np.meshgrid(*[grid] * (1 + sum(model)), indexing="ij", sparse=True)
        logs = stats.norm.logpdf(level, 0, 2) + sum(slab.logpdf(each) + np.log(step) for each in slopes)
        for index in range(len(groups)):
            values = [column[index] for column, is_in in zip(columns, model, strict=True) if is_in]
            logits = level + sum(slope * value for slope, value in zip(slopes, values, strict=True))
            logs = logs + (alive + dead)[index] * log_expit(logits) - dead[index] * logits
        evidence.append(np.exp(logs).sum())
    return np.array(evidence) @ models / sum(evidence)


@pytest.mark.slow
@pytest.mark.parametrize(
    "counts",
    [
        [(3, 7), (6, 4), (8, 2), (7, 3)],
        [(2, 8), (5, 5), (9, 0), (6, 0)],  # no wild fish died, so the likelihood has no peak
    ],
)
def test_two_correlated_terms_have_the_probabilities_of_quadrature(counts):
    flows, origins = np.array([1.0, 3.0, 4.0, 8.0]), ["hatchery", "hatchery", "wild", "wild"]
    groups = [
        (*count, {"flow": flow, "origin": origin})
        for count, flow, origin in zip(counts, flows.tolist(), origins, strict=True)
    ]
    spec = {"survival": "~ flow + origin", "detection": {"fixed": 1}}
    found = weighed(one_line(groups), spec | {"inclusion": {"survival": ["flow", "origin"]}})
    columns = [flows / np.repeat(flows, np.sum(counts, axis=1)).std(ddof=1), np.array([0, 0, 1, 1])]
    assert found.warnings == []
    for prior, slab in SLABS.items():
        for row, exact in zip(found.rows, by_quadrature(groups, columns, slab), strict=True):
            assert row[f"{prior}_mcse"] <= 0.01
            assert row[prior] == pytest.approx(exact, abs=4 * row[f"{prior}_mcse"])


@pytest.mark.slow
def test_a_probability_near_one_has_the_right_odds_under_the_users_narrow_prior():
    groups = [(10, 30, {"origin": "hatchery"}), (33, 7, {"origin": "wild"})]
    marked = {"survival": ["origin"], "narrow": "logistic(0, 0.4)"}
    (row,) = weighed(
        one_line(groups), {"survival": "~ origin", "detection": {"fixed": 1}, "inclusion": marked}
    ).rows
    for prior, slab in (("flat", SLABS["flat"]), ("narrow", stats.logistic(0, 0.4))):
        (exact,) = by_quadrature(groups, [np.array([0, 1])], slab)
        assert exact > 0.9999
        assert logit(row[prior]) == pytest.approx(logit(exact), abs=0.1)


@pytest.mark.slow
def test_a_probability_near_zero_has_the_odds_of_the_density_ratio():
    groups = [(50_000, 50_000, {"origin": origin}) for origin in ("hatchery", "wild")]
    spec = {"survival": "~ origin", "detection": {"fixed": 1}, "inclusion": {"survival": ["origin"]}}
    (row,) = weighed(one_line(groups), spec).rows
    for prior, slab in SLABS.items():
        odds = slab.pdf(0) / stats.norm.pdf(0, 0, np.sqrt(4 / 50_000))
        assert row[prior] == pytest.approx(expit(np.log(odds)), rel=0.02)


def test_a_category_goes_in_and_out_whole():
    counts = {"a": (4, 8), "b": (9, 3), "c": (7, 5)}
    groups = [(*count, {"stock": stock}) for stock, count in counts.items()]
    spec = {"survival": "~ stock", "detection": {"fixed": 1}, "inclusion": {"survival": ["stock"]}}
    (row,) = weighed(one_line(groups), spec).rows
    # From the prior: levels that depart from their mean so that any two differ by Normal(0, 0.5).
    random, (alive, dead) = np.random.default_rng(1), np.array(list(counts.values())).T
    level, own = random.normal(0, 2, (400_000, 1)), random.normal(0, 0.5 / np.sqrt(2), (400_000, 3))
    without, within = (
        np.exp((alive * log_expit(logits) + dead * log_expit(-logits)).sum(axis=1)).mean()
        for logits in (level, level + own - own.mean(axis=1, keepdims=True))
    )
    assert row["narrow"] == pytest.approx(within / (within + without), abs=0.005)


@pytest.mark.parametrize(
    ("spec", "untold"),
    [
        ({"survival": "~ length + inches + origin"}, "length"),
        ({"survival": "~ length + wild + origin"}, "origin"),
        ({"survival": "~ length + I(mass * 0) + origin"}, "I(mass * 0)"),
    ],
)
def test_a_term_that_repeats_another_or_is_empty_gets_no_number(spec, untold):
    found = weighed(smolts(), spec | {"inclusion": {"survival": ["length", "origin", untold]}})
    for row in found.rows:
        assert (row["flat"] is None) == (row["status"] == "not_estimable") == (row["term"] == untold)
    assert f"no inclusion probability for {untold} on survival" in found.warnings[0]


@pytest.mark.parametrize("priors", [{}, {"origin": "normal(0, 0.1)"}])
def test_a_term_that_may_be_on_survival_or_on_detection_gets_no_number(priors):
    groups = [(10, 90, {"origin": "hatchery"}), (80, 20, {"origin": "wild"})]
    spec = {"survival": {"formula": "~ origin", "priors": priors}, "detection": "~ origin"}
    (row,) = weighed(one_line(groups), spec | {"inclusion": {"survival": ["origin"]}}).rows
    assert (row["flat"], row["narrow"], row["status"]) == (None, None, "not_estimable")


def test_chains_that_never_leave_their_models_are_warned_of(monkeypatch):
    monkeypatch.setattr(
        reversible_jump.ReversibleJump, "_try", lambda *_: np.full(reversible_jump.CHAINS, -np.inf)
    )
    monkeypatch.setattr(probabilities, "MOST_ITERATIONS", probabilities.ROUND)
    found = weighed(smolts(), {"survival": "~ origin", "inclusion": {"survival": ["origin"]}})
    assert "had not mixed" in found.rows[0]["reason"]
    assert "Do not rely on the inclusion probability of origin on survival" in found.warnings[0]


@pytest.mark.slow
def test_a_fit_keeps_the_full_models_estimates_and_repeats_its_probabilities():
    blocks = [{"where": {"to": lines}, "formula": "~ 1 + length"} for lines in (["A"], ["B", "C"])]
    data, spec, shares = smolts(), {"survival": blocks, "detection": "~ 1", **QUICK}, []
    plain = fit(data, spec).result
    marked = spec | {"inclusion": {"survival": ["length"]}}
    result = fit(data, marked, progress=lambda share, _: shares.append(share)).result
    json.dumps(result, allow_nan=False)
    assert "inclusion" not in plain
    assert result["estimates"] == plain["estimates"]
    assert [(row["term"], row["block"]) for row in result["inclusion"]] == [("length", 0), ("length", 1)]
    assert weighed(data, result["spec"]).rows == result["inclusion"]
    assert shares == sorted(shares)
