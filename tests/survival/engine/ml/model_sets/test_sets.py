import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from apps.survival.engine.checking import check_spec
from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.model_sets import fit as sets
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort, row, silenced
from tests.survival.engine.ml.groups_of_fish import fitted, model, of_the_model, simulated
from tests.survival.engine.ml.published import published

ORIGINS = chain(
    simulated(1, 150, [0.85, 0.8, 0.8], [0.7, 0.8, 0.8], origin="wild"),
    simulated(2, 150, [0.8, 0.72, 0.75], [0.7, 0.8, 0.8], origin="hatchery"),
    km=[2, 10, 5],
)
LAST_KNOWN = ["~ line", {"where": {"line": ["C"]}, "fixed": 0.8}]
BY_ORIGIN = {"models": {"survival": ["~ reach", "~ reach + origin"]}, "detection": LAST_KNOWN}


def test_weights_and_averages_match_rmark(data):
    histories, expected = published(data / "reference" / "rmark_example_simulated")
    survival = ["~ 1", "~ sex", "~ sex + weight", "~ sex + I(since_release + init_age > 0)"]
    result = fitted(histories, models={"survival": survival, "detection": ["~ 1", "~ line"]})
    theirs = [each for each in expected["models"] if each.get("in_averaged_set")]
    assert [each["aicc"] for each in result["models"]] == pytest.approx([m["AICc"] for m in theirs], abs=1e-3)
    assert [each["weight"] for each in result["models"]] == pytest.approx(
        [each["weight"] for each in theirs], abs=1e-5
    )
    for each in expected["model_average"]["estimates"]:
        ours = row(result, "detection", each["parameter"][-1])
        for key, name in {"estimate": "estimate", "se": "se", "lower": "lcl", "upper": "ucl"}.items():
            assert name not in each or ours[key] == pytest.approx(each[name], abs=1e-6)
    assert {"on": "survival", "term": "weight", "weight": pytest.approx(0.96489, abs=1e-5), "models": 2} in (
        result["term_weights"]
    )


@pytest.mark.parametrize(
    ("quantity", "place"),
    [("survival", "A to B"), ("cumulative_survival", "R to C"), ("survival_per_km", "A to B")],
)
def test_a_pooled_model_gives_its_value_to_each_finer_row(quantity, place):
    result = fitted(ORIGINS, **BY_ORIGIN, c_hat=2)
    pooled, split = sorted(result["models"], key=lambda each: each["parameters"])
    weights = np.exp([-pooled["qaicc"] / 2, -split["qaicc"] / 2])
    weights /= weights.sum()
    assert weights.min() > 0.2
    own = [row(pooled, quantity, place), row(split, quantity, place, origin="wild")]
    values, errors = np.array([[each["estimate"], each["se"]] for each in own]).T
    mean = weights @ values
    se = np.sqrt(weights @ (errors**2 + (values - mean) ** 2))
    lower = expit(logit(mean) - 1.959964 * se / mean / (1 - mean))
    ours = row(result, quantity, place, origin="wild")
    assert [ours["estimate"], ours["se"], ours["lower"]] == pytest.approx([mean, se, lower], rel=1e-6)


def test_the_specifications_repeat_the_set_and_each_model():
    result = fitted(ORIGINS, **BY_ORIGIN, c_hat=1.5, per_km=True)
    assert fit(ORIGINS, json.loads(json.dumps(result["spec"]))).result == result
    for each in result["models"]:
        alone = fit(ORIGINS, each["spec"]).result
        assert "models" not in alone
        assert of_the_model(alone) == each["estimates"]
        assert [alone["fit"][key] for key in ("qaicc", "deviance")] == [each["qaicc"], each["deviance"]]


def measured():
    animals = cohort([each.history for each in ORIGINS.animals for _ in range(each.freq)][::3])
    values = [{"length": 130.0 + index % 17, "fat": float(index % 5)} for index in range(len(animals))]
    del values[3]["length"], values[50]["fat"], values[70]["fat"]
    return chain([replace(each, covariates=own) for each, own in zip(animals, values, strict=True)])


def test_every_model_loses_the_fish_that_any_cannot_use():
    data = measured()
    models = {"survival": ["~ 1", "~ length", "~ fat"], "detection": ["~ 1"]}
    outcome = fit(data, {"method": "ml", "models": models, "missing": "drop"})
    result = outcome.result
    complete = chain([each for each in data.animals if len(each.covariates) == 2])
    assert result["fit"]["fish"] == 97
    assert any("3 of 100 fish" in text for text in result["warnings"])
    for each in result["models"]:
        alone = fitted(complete, survival=each["survival"], detection="~ 1")
        assert each["estimates"] == of_the_model(alone)
        assert fit(data, each["spec"]).result["fit"]["aicc"] == each["aicc"]
    assert result["goodness_of_fit"]["model"] == "S(~ 1) p(~ 1)"
    sources = {(curve["variable"], curve["model"]) for curve in outcome.drawings["curves"]}
    assert sources == {("length", "S(~ length) p(~ 1)"), ("fat", "S(~ fat) p(~ 1)")}


def test_a_number_that_is_also_a_category_is_reported_at_one_level():
    models = {"survival": ["~ fat", "~ C(fat)"], "detection": ["~ 1"]}
    result = fitted(measured(), models=models, missing="drop")
    assert float(result["spec"]["at"]["fat"]) == 2
    assert {each["by"] == {} for each in result["estimates"]} == {True}
    assert fit(measured(), result["spec"]).result["estimates"] == result["estimates"]


def test_odds_ratios_go_to_the_models_that_have_the_covariate():
    models = {"survival": ["~ 1", "~ length"], "detection": ["~ 1"]}
    result = fitted(measured(), models=models, missing="mean", odds_ratios={"length": [130, 140]})
    assert result["spec"]["odds_ratios"] == {"length": [130, 140]}
    assert model(result, "S(~ 1) p(~ 1)")["spec"]["odds_ratios"] == {}


def test_a_model_written_twice_is_weighed_once():
    twice = ["~ reach", "~ reach * origin", "~ 0 + origin:reach", "~ reach"]
    result, once = (fitted(ORIGINS, models={"survival": each}) for each in (twice, twice[:2]))
    assert result["estimates"] == once["estimates"]
    repeats = {each["survival"]: each["weight"] for each in result["models"] if each["same_as"]}
    assert repeats == {"~ 0 + origin:reach": 0, "~ reach [3]": 0}
    assert any("written differently" in text for text in result["warnings"])


def test_different_models_that_fit_alike_are_both_weighed():
    data = chain(cohort(a="x", b="x"), cohort(a="x", b="y"), cohort(a="y", b="x"), cohort(a="y", b="y"))
    result = fitted(data, models={"survival": ["~ a", "~ b"], "detection": ["~ 1"]})
    assert [each["weight"] for each in result["models"]] == pytest.approx([0.5, 0.5])


def test_an_interaction_holds_its_main_effects():
    result = fitted(ORIGINS, models={"survival": ["~ 1", "~ origin", "~ 0 + reach:origin"]})
    counts = {each["term"]: each["models"] for each in result["term_weights"] if each["on"] == "survival"}
    assert counts == {"origin": 2, "reach:origin": 1}


def test_a_model_with_no_aicc_has_no_weight():
    data = chain(cohort(["111", "100", "000"]))
    result = fitted(data, models={"survival": ["~ reach", "~ 1"], "detection": ["~ line", "~ 1"]})
    assert result["models"][-1]["weight"] is None
    assert sum(each["weight"] or 0 for each in result["models"]) == pytest.approx(1)
    assert any("too many parameters" in text for text in result["warnings"])
    json.dumps(result, allow_nan=False)
    with pytest.raises(Refusal, match="No model of the set can be ranked"):
        fitted(data, models={"survival": ["~ reach"]})


def test_a_model_that_did_not_converge_has_no_weight(monkeypatch):
    real = sets.fit_model
    monkeypatch.setattr(
        sets,
        "fit_model",
        lambda data, spec: replace(real(data, spec), converged="origin" not in spec["survival"][0]),
    )
    result = fitted(ORIGINS, **BY_ORIGIN)
    assert [(each["converged"], each["weight"]) for each in result["models"]] == [(True, 1), (False, None)]
    assert any("did not converge" in text for text in result["warnings"])


def test_what_a_model_with_real_weight_cannot_estimate_is_not_averaged():
    result = fitted(chain(cohort()), models={"survival": ["~ 1", "~ reach"]})
    weight = model(result, "S(~ reach) p(default)")["weight"]
    last = row(result, "survival", "B to C")
    assert 0.05 < weight < 0.95
    assert last["estimate"] is None
    assert f"{weight:.0%} of the weight" in last["reason"]
    assert row(result, "survival_times_detection", "B to C")["status"] == "estimated"


def test_a_slight_model_that_cannot_estimate_a_value_is_left_out_openly():
    data = chain(simulated(12, 300, [0.9] * 6, [0.8] * 6))
    result = fitted(data, models={"survival": ["~ 1", "~ reach"]})
    best, slight = result["models"]
    assert slight["weight"] < 0.05
    last = row(result, "survival", "E to F")
    assert (last["status"], last["reason_code"]) == ("borrowed", "last_line")
    assert row(result, "cohort_survival", "R to F")["status"] == "borrowed"
    assert row(result, "cohort_survival", "R to E")["status"] == "estimated"
    assert row(result, "survival_times_detection", "E to F")["status"] == "estimated"
    assert last["weight_left_out"] == pytest.approx(slight["weight"])
    assert last["estimate"] == pytest.approx(row(best, "survival", "E to F")["estimate"])
    assert any("averaged over the others" in text for text in result["warnings"])


def test_survival_across_a_silent_line_is_averaged():
    data = chain(cohort(silenced(0, {"1111": 20, "1101": 6, "1011": 5, "1110": 7, "1100": 9, "0000": 12})))
    result = fitted(data, models={"survival": ["~ 1", "~ reach"]})
    constant, by_reach = (model(result, f"S({each}) p(default)") for each in ("~ 1", "~ reach"))
    mean = sum(
        each["weight"] * row(each, "cumulative_survival", "R to B")["estimate"]
        for each in (constant, by_reach)
    )
    assert row(result, "survival", "R to A")["estimate"] is None
    assert row(result, "survival", "R to B")["estimate"] == pytest.approx(mean)


def line_b_came_later():
    early = {each.history: each.freq for each in simulated(1, 2000, [0.9] * 5, [0.8] * 5)}
    return chain(
        cohort(silenced(1, early), year="2020"), simulated(2, 2000, [0.6] * 5, [0.8] * 5, year="2021")
    )


@pytest.mark.parametrize(
    "spec",
    [
        {"models": {"survival": ["~ year", "~ reach * year"]}},
        {"models": {"survival": ["~ year", "~ reach + year"]}},
        {"survival": "~ reach + year"},
    ],
)
def test_survival_to_a_line_that_did_not_exist_that_year_is_borrowed(spec):
    result = fitted(line_b_came_later(), detection="~ 1", **spec)
    for quantity, place in (("survival", "A to B"), ("survival", "B to C"), ("cohort_survival", "R to B")):
        early, late = (row(result, quantity, place, year=year) for year in ("2020", "2021"))
        assert (early["status"], late["status"]) == ("borrowed", "estimated")
        assert "B was not listening" in early["reason"]
    assert row(result, "cohort_survival", "R to C", year="2020")["status"] == "estimated"


def test_a_fixed_survival_beside_a_silent_line_leaves_nothing_to_borrow():
    result = fitted(line_b_came_later(), survival=[{"where": {"from": "B"}, "fixed": 1}])
    assert row(result, "survival", "A to B", year="2020")["status"] == "estimated"


def test_a_bad_reach_is_in_the_interval_though_the_constant_model_wins():
    data = chain(simulated(2, 100, [0.9, 0.9, 0.8, 0.9, 0.9, 0.9, 0.9], [0.8] * 7))
    result = fitted(data, models={"survival": ["~ 1", "~ reach"]}, detection="~ 1")
    constant, bad = model(result, "S(~ 1) p(~ 1)"), row(result, "survival", "B to C")
    assert constant["weight"] > 0.9
    assert bad["lower"] < 0.8 < bad["estimate"] - 1.96 * bad["se"]


@pytest.mark.slow
def test_averaged_intervals_hold_a_bad_reach():
    held = 0
    for seed in range(40):
        data = chain(simulated(seed, 100, [0.9, 0.9, 0.8, 0.9, 0.9, 0.9], [0.8] * 6))
        bad = row(
            fitted(data, models={"survival": ["~ 1", "~ reach"]}, detection="~ 1"), "survival", "B to C"
        )
        held += bad["lower"] < 0.8 < bad["upper"]
    assert held >= 36


def test_a_boundary_has_an_interval_with_width():
    data = chain(cohort({"111": 20, "101": 5, "110": 6, "100": 7, "000": 9}))
    result = fitted(data, models={"survival": ["~ 1", "~ reach"]})
    perfect = row(result, "detection", "A")
    limits = [row(each, "detection", "A")["lower"] for each in result["models"]]
    assert (perfect["status"], perfect["estimate"], perfect["upper"]) == ("boundary", 1, 1)
    assert min(limits) - 1e-6 <= perfect["lower"] <= max(limits) + 1e-6 < 0.97


def test_the_bootstrap_is_of_the_best_model_and_says_so():
    result = fitted(ORIGINS, **BY_ORIGIN, bootstrap=20)
    assert len(result["rates"]) == 12
    assert all(result["estimates"][each["id"]]["by"] == each["by"] for each in result["rates"])
    assert any(f"best model, {result['models'][0]['name']}" in text for text in result["warnings"])


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"models": ["~ 1"]}, "models: give an object"),
        ({"models": {"phi": ["~ 1"]}}, 'no key "phi"'),
        ({"models": {"survival": "~ 1"}}, "models.survival: give a list"),
        ({"models": {"survival": []}}, "models.survival: list from 1"),
        ({"models": {"survival": ["~ 1", 3]}}, r"models.survival\[1\]: give a formula"),
        ({"models": {"survival": ["~ 1", "~ orign"]}}, r'models.survival\[1\]: .*"origin"'),
        ({"models": {"detection": ["~ 1", ["~ 1", {"where": {"line": "Z"}}]]}}, r"detection\[1\]\[1\].where"),
        ({"models": {"survival": [{"name": "a"}]}}, r"models.survival\[0\].model"),
        ({"models": {"survival": [{"name": 1, "model": "~ 1"}]}}, r"models.survival\[0\].name"),
        ({"models": {"survival": ["~ (1 | origin)"]}}, r"models.survival\[0\]: .*random effects"),
        ({"models": {"survival": ["~ 1"] * 9, "detection": ["~ 1"] * 8}}, "72 pairs"),
        ({"models": {"survival": ["~ 1"]}, "survival": "~ reach"}, "Move this formula"),
        ({"models": {"survival": ["~ 1", "~ reach"]}, "parameters": 3}, "parameters: one count"),
        ({"models": {"only": "best"}}, 'no model "best"'),
        ({"models": {"group": "origin"}}, "models.group: this is for"),
        ({"models": {}, "odds_ratios": {"origin": [1, 2]}}, "odds_ratios"),
    ],
)
def test_a_mistake_is_refused_by_its_place_before_any_fitting(spec, words):
    with pytest.raises(Refusal, match=words):
        check_spec(ORIGINS, {"method": "ml", **spec})
