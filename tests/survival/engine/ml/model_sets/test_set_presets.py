from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logit

from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.model_sets.candidates import expand
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort, row
from tests.survival.engine.ml.groups_of_fish import fitted, model, of_the_model, simulated, two_sites

KM = [1, 2, 6, 3, 4, 2, 5]


def estuary(seed, km=KM, **covariates):
    return simulated(seed, 150, 0.97 ** np.array(km), [0.9] * len(km), **covariates)


def test_gibson_is_the_papers_set_with_its_settings():
    data = chain(*(estuary(seed, release_group=f"G{seed}") for seed in range(4)), km=KM)
    spec = dict(expand(data, {"preset": "gibson", "as_published": True}))["S(constant) p(constant)"]
    assert (spec["per_km"], spec["c_hat"], spec["simulations"]) == (True, "bootstrap", 200)
    result = fitted(data, preset="gibson", as_published=True, simulations=20)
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
    assert any("as published by Gibson" in text for text in result["warnings"])
    best = result["models"][0]
    assert result["spec"]["as_published"] is best["spec"]["as_published"] is True
    assert of_the_model(fit(data, best["spec"]).result) == best["estimates"]


def test_gibson_is_right_where_the_first_line_is_poor():
    data = chain(simulated(1, 5000, [1, 0.7, 0.7, 0.9], [0.3, 0.8, 0.8, 0.8]), km=[1, 5, 5, 2])
    ours, theirs = (
        row(fitted(data, preset="gibson", c_hat=1, as_published=each), "cumulative_survival", place)
        for each, place in ((False, "A to C"), (True, "R to C"))
    )
    assert ours["lower"] < 0.49 < ours["upper"] < theirs["lower"]
    assert ours["estimate"] == pytest.approx(0.49, abs=0.025)


@pytest.mark.parametrize("preset", ["gibson", "seymour"])
def test_a_preset_parts_species_and_allows_for_tag_models_unless_as_published(preset):
    kinds = product({"salmon": 0.9, "trout": 0.6}.items(), {"V5": 0.35, "V7": 0.9}.items())
    data = chain(
        *(
            simulated(seed, 4000, [survival] * 4, [heard] * 4, species=species, tag_model=tag)
            for seed, ((species, survival), (tag, heard)) in enumerate(kinds)
        )
    )
    result = fitted(data, preset=preset, c_hat=1, bootstrap=0)
    for species, truth in (("salmon", 0.9), ("trout", 0.6)):
        assert row(result, "survival", "B to C", species=species)["estimate"] == pytest.approx(
            truth, abs=0.02
        )
    assert not any("tag_model" in each["by"] for each in result["estimates"])
    (tags,) = (each for each in result["coefficients"] if "tag_model" in each["term"])
    assert abs(tags["estimate"]) == pytest.approx((logit(0.9) - logit(0.35)) / 2, abs=0.05)
    assert fit(data, result["spec"]).result["estimates"] == result["estimates"]
    published = fitted(data, preset=preset, c_hat=1, bootstrap=0, as_published=True)
    assert not any(each["by"] for each in of_the_model(published) if each["quantity"] != "cohort_survival")


def test_seymour_tells_newly_released_fish_from_passing_ones():
    above = simulated(1, 3000, [0.95] * 5, [0.8] * 5)
    below = simulated(2, 3000, [0.95 * 0.75, 0.95, 0.95], [0.8] * 3, "B", "00")
    result = fitted(chain(above, below), preset="seymour", c_hat=1, bootstrap=0)
    assert result["pooling"]["fair"]
    assert row(result, "survival", "B to C")["estimate"] == pytest.approx(0.95, abs=0.015)


def test_seymour_keeps_rivers_apart_in_a_corridor():
    rivers = [two_sites(1, river="North"), two_sites(2, river="South")]
    both = replace(rivers[0], animals=rivers[0].animals + rivers[1].animals)
    together, *alone = (fitted(each, preset="seymour", c_hat=1, bootstrap=0) for each in (both, *rivers))
    for each in together["pooling"]["models"]:
        own = [model(river["pooling"], each["name"]) for river in alone]
        for key in ("neg2lnl", "parameters"):
            assert each[key] == pytest.approx(sum(one[key] for one in own), abs=1e-3)


def test_a_preset_gives_no_last_reach_however_little_the_full_model_weighs():
    data = chain(estuary(2), km=KM)
    result = fitted(data, preset="gibson", c_hat=1, bootstrap=10)
    assert model(result, "S(reach) p(line)")["weight"] < 0.05
    last = [
        each for each in of_the_model(result) + result["rates"] if "G" in (each.get("to"), each.get("line"))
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
