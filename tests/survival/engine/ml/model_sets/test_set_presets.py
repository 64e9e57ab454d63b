from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.model_sets.candidates import expand
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort, row
from tests.survival.engine.ml.groups_of_fish import fitted, model, simulated, two_sites

KM = [1, 2, 6, 3, 4, 2, 5]


def estuary(seed, km=KM, **covariates):
    return simulated(seed, 150, 0.97 ** np.array(km), [0.9] * len(km), **covariates)


def test_gibson_is_the_papers_set_with_its_settings():
    data = chain(*(estuary(seed, release_group=f"G{seed}") for seed in range(4)), km=KM)
    spec = dict(expand(data, {"preset": "gibson"}))["S(constant) p(constant)"]
    assert (spec["per_km"], spec["c_hat"], spec["simulations"]) == (True, "bootstrap", 200)
    result = fitted(data, preset="gibson", simulations=20)
    counts = {each["name"]: each["parameters"] for each in result["models"]}
    # Four groups and seven lines, as on the Stewiacke in 2008: the paper's Table 3, with constant detection.
    names = ("constant", "group", "reach", "group + reach", "group * reach")
    assert [counts[f"S({name}) p(constant)"] for name in names] == [2, 5, 7, 10, 25]
    assert len(counts) == 10
    assert result["goodness_of_fit"]["model"] == "S(group * reach) p(line)"
    assert row(result, "survival", "R to A")["status"] == "fixed"
    assert row(result, "survival_per_km", "B to C", release_group="G1")["estimate"] == pytest.approx(
        0.97, abs=0.01
    )
    assert fit(data, result["spec"]).result["estimates"] == result["estimates"]


def test_a_preset_gives_no_last_reach_however_little_the_full_model_weighs():
    data = chain(estuary(2), km=KM)
    result = fitted(data, preset="gibson", c_hat=1, bootstrap=10)
    assert model(result, "S(reach) p(line)")["weight"] < 0.05
    last = [
        each for each in result["estimates"] + result["rates"] if "G" in (each.get("to"), each.get("line"))
    ]
    assert {each["quantity"] for each in last if each["estimate"] is not None} == {"survival_times_detection"}
    known = fitted(data, preset="gibson", c_hat=1, detection=[{"where": {"line": "G"}, "fixed": 0.9}])
    assert len(known["models"]) == 4
    assert row(known, "survival", "F to G")["estimate"] == pytest.approx(0.97**5, abs=0.05)


def test_gibson_keeps_years_apart():
    years = [estuary(year, KM[:4], year=str(year)) for year in (2008, 2011)]
    both, *alone = (
        fitted(chain(*each, km=KM[:4]), preset="gibson", c_hat=1) for each in (years, *zip(years))
    )
    for each in both["models"]:
        for key in ("neg2lnl", "parameters"):
            assert each[key] == pytest.approx(sum(model(own, each["name"])[key] for own in alone), abs=1e-3)


def test_gibson_says_when_a_study_has_too_many_groups_and_its_remedies_work():
    groups = [
        simulated(at, 3, [0.99] * 7, [0.99] * 7, release_group=f"G{at}", origin=("wild", "reared")[at % 2])
        for at in range(150)
    ]
    data = chain(*groups, km=KM)
    with pytest.raises(Refusal, match=r'preset gibson: its survival model "group \* reach".*fewer groups'):
        expand(data, {"preset": "gibson", "unheard": "keep"})
    for models, count in (({"group": "origin"}, 10), ({"survival": ["~ 1", "~ reach"]}, 4)):
        assert len(expand(data, {"preset": "gibson", "unheard": "keep", "models": models})) == count


def test_gibson_says_when_it_has_no_lengths():
    result = fitted(chain(), preset="gibson", c_hat=1, unheard="keep")
    assert (result["spec"]["per_km"], result["fit"]["fish"]) == (False, 41)
    assert any("per reach, not per km" in text for text in result["warnings"])
    with pytest.raises(Refusal, match="no length"):
        fitted(chain(), preset="gibson", per_km=True)


def test_seymour_finds_the_corridor_and_pools_it():
    data = two_sites(1)
    ((_, spec),) = expand(data, {"preset": "seymour"})
    assert (spec["c_hat"], spec["bootstrap"], spec["travel_time"]) == ("median", 1000, "departure")
    result = fitted(data, preset="seymour", bootstrap=10, simulations=20)
    assert (result["pooling"]["line"], result["pooling"]["fair"]) == ("B", True)
    assert result["goodness_of_fit"]["model"] == "S(by group) p(by group)"
    assert row(result, "survival", "B to C")["estimate"] == pytest.approx(0.8, abs=0.06)
    assert row(result, "survival", "D to E")["status"] == "not_estimable"


def test_seymour_does_not_pool_what_differs():
    data = two_sites(0, survival=0.55, fish=600)
    result = fitted(data, preset="seymour", c_hat=1, bootstrap=0)
    assert [each["name"] for each in result["models"]] == ["S(by group) p(pooled)"]
    assert row(result, "survival", "B to C", release_site="Sea")["estimate"] == pytest.approx(0.55, abs=0.06)
    assert fit(data, result["spec"]).result == result


def sized():
    return chain(
        *(
            simulated(
                index,
                40,
                expit(1.2 + 0.04 * (length - 150)),
                [0.8] * 4,
                fork_length_mm=float(length),
                mass_g=30.0 + index * 7 % 10,
                gill_sampled="yn"[index % 2],
            )
            for index, length in enumerate(range(125, 175, 5))
        )
    )


def test_seymour_finds_an_effect_at_the_cost_of_one_parameter():
    result = fitted(sized(), preset="seymour", c_hat=1, bootstrap=0)
    counts = {each["survival"]: each["parameters"] for each in result["models"]}
    assert counts == {
        "reach": 7,
        "reach + fork length": 8,
        "reach + tag burden": 8,
        "reach + gill_sampled": 8,
    }
    best = result["models"][0]
    assert (best["survival"], best["weight"] > 0.95) == ("reach + fork length", True)
    assert fit(sized(), best["spec"]).result["fit"]["aicc"] == best["aicc"]
    assert row(result, "survival", "C to D", gill_sampled="y")["status"] == "not_estimable"
    assert result["pooling"] is None


def test_seymour_leaves_out_a_covariate_with_gaps_unless_told_what_to_do():
    data = sized()
    data = replace(
        data, animals=(*data.animals, *cohort(["1100"], release_site="R", mass_g=30.0, gill_sampled="y"))
    )
    result = fitted(data, preset="seymour", c_hat=1, bootstrap=0)
    assert any("no model of fork length" in text for text in result["warnings"])
    assert len(result["models"]) == 3
    assert len(expand(data, {"preset": "seymour", "missing": "drop"})) == 4


def test_seymour_says_which_measurements_it_did_not_find():
    def lacks(data):
        warnings = fitted(data, preset="seymour", c_hat=1, bootstrap=0)["warnings"]
        return [text.split(",")[0] for text in warnings if "found no column" in text]

    assert lacks(sized()) == []
    assert lacks(chain(cohort(fl=140.0), cohort(fl=150.0))) == [
        f"The preset adds no model of {label}" for label in ("fork length", "tag burden")
    ]
