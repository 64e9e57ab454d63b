from dataclasses import replace
from random import Random

import numpy as np
import pytest

from apps.survival.builder.initial import initial_values
from apps.survival.builder.offer import offer_of
from apps.survival.builder.ticks import default_ticks, may_differ_by_unit, pooling_choices, write
from apps.survival.builder.words import model_in_words
from apps.survival.engine.checking import check_spec, plan_fit
from apps.survival.engine.design.data import Animal, FitData, state_line
from apps.survival.engine.fitting import fit
from apps.tracks.rules.records import ReachRecord
from benchmarks.fits.ordinary_studies import Features, simulate
from smoltweb.common.errors import Refusal
from tests.survival.builder.conftest import AWKWARD, LENGTH, MARKUP, fixed, form_for, spec_of

POOLED = {"method": "ml", "survival_river": "same", "survival_year": "same", "detection_year": "same"}
POOLED |= {"detection_river": "same", "route_river": "same", "route_year": "same"}
SEA = {"where": {"line": ["Sea"]}, "fixed": 0.7}
BRANCHES = {"where": {"line": ["East", "West"]}, "formula": "~ 1"}
OTHERS = {"where": {"line": ["Fork", "Join", "Bay"]}, "formula": "~ line"}


@pytest.fixture(scope="module")
def multistate():
    random = Random(1)
    lines = tuple(state_line(occasion, state) for occasion in (1, 2, 3, 4) for state in "AB")
    reaches = tuple(ReachRecord(a, b, None) for a in lines for b in lines if int(b[0]) == int(a[0]) + 1)
    animals = tuple(
        Animal(
            f"{number}",
            random.choice(lines[:2]),
            "00" + "".join(random.choice(["10", "01", "00"]) for _ in range(3)),
            {"sex": random.choice("MF"), "weight": random.random()},
        )
        for number in range(80)
    )
    return FitData(lines, reaches, animals, ready_made=True, states=("A", "B"))


@pytest.fixture(scope="module")
def ordinary():
    """Two species and two tag models, released in batches at two sites."""
    features = Features(reaches=4, fish=120, years=2, rivers=(0, 0), species=(0, 0), tags_heard=(0, 0))
    data, _ = simulate(replace(features, batches=3, handling=0.2), np.random.default_rng(1))
    return replace(
        data,
        animals=tuple(
            replace(each, covariates=each.covariates | {LENGTH: 130.0 + index % 40})
            for index, each in enumerate(data.animals)
        ),
    )


@pytest.mark.parametrize(
    ("ticked", "written"),
    [
        (
            {"survival_on": [LENGTH, "origin"], "survival_curved": [LENGTH]},
            {"survival": f"~ reach + origin + {LENGTH} + I({LENGTH}^2)"},
        ),
        (
            {"survival_on": [AWKWARD, MARKUP, "gill"], "survival_each": [AWKWARD]},
            {"survival": f"~ reach * `{AWKWARD}` + `{MARKUP}` + C(gill)"},
        ),
        (
            {"survival_year": "separate", "survival_river": "shift", "survival_on": ["origin"]},
            {"survival": "~ reach * year + river + origin"},
        ),
        (
            {"survival_place": "same", "survival_on": ["reach_type", "removal"], "per_km": True},
            {"survival": "~ reach_type + removal", "per_km": True},
        ),
        (
            {"detection_on": ["origin"], "route_year": "separate", "route_on": [LENGTH]},
            {
                "detection": [BRANCHES, OTHERS, SEA, '~ 0 + I(origin == "wild")'],
                "route": f"~ year + {LENGTH}",
            },
        ),
    ],
)
def test_ticks_give_the_fit_of_the_formula_that_a_statistician_would_write(forked, ticked, written):
    ours = spec_of(forked, POOLED | {"shared": ["East"]} | fixed(0, "detection", "Sea", value=0.7) | ticked)
    theirs = {
        "method": "ml",
        "survival": "~ reach",
        "route": "~ 0 + reach",
        "detection": [BRANCHES, OTHERS, SEA],
    } | written
    first, second = (fit(forked, spec | {"goodness_of_fit": []}).result for spec in (ours, theirs))
    assert first["fit"]["neg2lnl"] == pytest.approx(second["fit"]["neg2lnl"], abs=1e-4)
    assert first["fit"]["parameters"] == second["fit"]["parameters"]
    estimates = [
        [row["estimate"] for row in result["estimates"] if row["quantity"] in ("survival", "route")]
        for result in (first, second)
    ]
    assert estimates[0] == pytest.approx(estimates[1], abs=1e-4)
    assert all(row["status"] != "not_estimable" for row in first["coefficients"] if "origin" in row["term"])


@pytest.mark.parametrize("method", ["bayes", "ml"])
@pytest.mark.parametrize("study", ["forked", "multistate", "ordinary"])
def test_the_choices_as_they_stand_are_the_default_model(request, study, method):
    data = request.getfixturevalue(study)
    offer = offer_of(data, [])
    shown = {
        side: write(default_ticks(offer, side, method == "ml"), offer, []).blocks for side in offer.sides
    }
    default, ticked = (check_spec(data, {"method": method} | sides) for sides in ({}, shown))
    assert (default.size, default.fixed_size) == (ticked.size, ticked.fixed_size)
    assert (default.rows.matrix != ticked.rows.matrix).nnz == 0
    assert spec_of(data, {"method": method}).keys() <= {"method"}


def test_bayesian_ticks_write_random_effects_a_sentinel_prior_and_inclusion(forked):
    ticked = {"survival_place": "vary", "survival_river": "same", "survival_on": ["reach_type", LENGTH]}
    ticked |= {"survival_weighed": [LENGTH], "survival_curved": [LENGTH], "detection_on": ["origin"]}
    ticked |= {"detection_river": "same"}
    spec = spec_of(forked, ticked | {"sentinel_line": "Sea", "sentinel_share": 0.44})
    curve = [f"scale({LENGTH})", f"I(scale({LENGTH})^2)"]
    assert spec == {
        "survival": f"~ 1 + {' + '.join(curve)} + reach_type + (1 | year) + (1 | reach) + (1 | reach:year)",
        "inclusion": {"survival": curve},
        "detection": [
            {
                "where": {"line": ["Fork", "East", "West", "Join", "Bay"]},
                "formula": "~ 0 + line + (1 | line:year)",
            },
            {
                "where": {"line": ["Sea"]},
                "formula": "~ 1 + (1 | year)",
                "priors": {"intercept": "sentinel(0.44, 10)"},
            },
            "~ 0 + C(origin, sum) + (1 | year)",
        ],
    }
    assert check_spec(forked, spec).informative.sum() == 1


def terms_of(model):
    return {(side, part.coded.term.key) for side, part in model.parts()}


@pytest.mark.parametrize(
    ("method", "averaged"), [("bayes", ["tag_model", "release_batch"]), ("ml", ["tag_model"])]
)
def test_a_ticked_covariate_is_all_that_is_added_to_the_default_model(ordinary, method, averaged):
    spec = spec_of(ordinary, {"method": method, "survival_on": [LENGTH], "detection_on": [LENGTH]})
    default, ticked = check_spec(ordinary, {"method": method}), check_spec(ordinary, spec)
    assert terms_of(default) < terms_of(ticked) and ticked.size == default.size + 2
    assert spec["average_over"] == list(default.spec.average_over) == averaged
    assert "handling after release" in " ".join(model_in_words(spec))


def test_a_tag_model_that_is_asked_for_is_not_averaged_over(ordinary):
    for asked in ({"survival_on": ["tag_model"]}, {"spec": '{"at": {"tag_model": "V7"}}'}):
        spec = spec_of(ordinary, {"detection_on": [LENGTH]} | asked)
        assert "tag_model" not in check_spec(ordinary, spec).spec.average_over


def test_a_typed_formula_gains_nothing_even_if_ticks_would_write_it(ordinary):
    typed = {"survival": spec_of(ordinary, {"survival_on": [LENGTH]})["survival"]}
    assert spec_of(ordinary, typed) == spec_of(ordinary, initial_values(form_for(ordinary), typed)) == typed


@pytest.mark.parametrize("choice", [{"unheard": "drop"}, {"missing": "drop"}])
def test_protections_are_still_accepted_when_most_fish_are_left_out(ordinary, choice):
    first = ordinary.animals[0].released
    some = [
        each
        if each.released == first
        else replace(each, history="0000", covariates={**each.covariates, LENGTH: None})
        for each in ordinary.animals
    ]
    data = replace(ordinary, animals=tuple(some))
    spec = spec_of(data, {"survival_on": [LENGTH]} | choice)
    assert "release_batch" in spec["survival"] and plan_fit(data, spec).quantities


def test_as_published_counts_only_beside_a_preset(forked):
    assert spec_of(forked, {"as_published": True}) == {}
    for spec in ({"preset": "stich"}, {"method": "ml", "preset": "gibson"}):
        values = initial_values(form_for(forked), spec | {"as_published": True})
        assert values["as_published"] and spec_of(forked, values) == spec | {"as_published": True}
        assert "as published in" in model_in_words(spec_of(forked, values))[0]


def random_ticks(random, offer):
    is_ml = random.random() < 0.4
    values = {"method": "ml" if is_ml else "bayes", "missing": "drop"}
    for side, covariates in offer.covariates.items():
        for name, ways in pooling_choices(offer, side).items():
            values[f"{side}_{name}"] = random.choice([way for way in ways if not (is_ml and way == "vary")])
        on = [each for each in covariates if random.random() < 0.2]
        allowed = {"curved": [each for each in on if each.can_curve], "each": filter(may_differ_by_unit, on)}
        for option, own in (allowed | {"weighed": [] if is_ml else on}).items():
            values[f"{side}_{option}"] = [each.name for each in own if random.random() < 0.3]
        values[f"{side}_on"] = [each.name for each in on]
    if "tag_model" in values["survival_on"] and "tag_model" not in values["detection_on"]:
        values["survival_on"].remove("tag_model")  # its protection in detection would read the same as a tick
        for option in ("each", "weighed"):
            values[f"survival_{option}"] = [
                name for name in values[f"survival_{option}"] if name != "tag_model"
            ]
    values["shared"] = [lines[0] for lines in offer.branches if random.random() < 0.4]
    if not (is_ml or offer.has_states) and random.random() < 0.4:
        values |= {"sentinel_line": offer.lines[-1], "sentinel_share": 0.44, "sentinel_sample_size": 5}
    if random.random() < 0.5:
        place, year = random.choice(offer.places), random.choice(["", *offer.years])
        values |= {"fixed_0_place": place.key, "fixed_0_year": year, "fixed_0_value": 0.5}
    return values


@pytest.mark.parametrize("study", ["forked", "multistate", "ordinary"])
def test_ticks_come_back_from_their_specification_and_the_engine_takes_it(request, study):
    data, random, tried = request.getfixturevalue(study), Random(5), 0
    blank = form_for(data)
    for _ in range(50):
        values = random_ticks(random, blank.offer)
        try:
            spec = spec_of(data, values)
        except Refusal as refusal:
            assert "for each" in str(refusal)
            continue
        back = initial_values(blank, spec)
        assert {name: back[name] for name in values} == values and back["spec"] == ""
        assert spec_of(data, back) == spec
        assert check_spec(data, spec).size and model_in_words(spec)
        tried += 1
    assert tried >= 25


@pytest.mark.parametrize(
    "spec",
    [
        {"survival": f"~ reach + log({LENGTH})", "inclusion": {"survival": [f"log({LENGTH})"]}},
        {"survival": f"~ 0 + reach + I(scale({LENGTH})^2)"},
        {"survival": "~ 0 + reach + origin", "inclusion": {"survival": ["origin"], "narrow": "normal(0, 1)"}},
        {"survival": [{"formula": "~ 0 + reach", "priors": {"coefficients": "normal(0, 1)"}}]},
        {"survival": ["~ 0 + reach", {"where": {"origin": ["wild"], "to": ["Bay"]}, "fixed": 0.9}]},
        {"survival": [{"where": {"from": ["Join"], "to": ["Gone"]}, "fixed": 0.9}], "at": {LENGTH: 140}},
        {"detection": [BRANCHES, OTHERS, SEA], "survival": "~ 0 + reach + a_column_since_removed"},
        {"preset": "chaput", "survival": "~ 0 + reach", "detection": [SEA], "seed": 0},
        {"method": "ml", "pool_from": "Join", "detection": "~ 0 + line:year", "bootstrap": 0},
        {"sentinel": {"Sea": 0.4, "Bay": 0.6}, "per_km": False},
    ],
)
def test_what_ticks_cannot_express_is_kept_whole(forked, spec):
    again = spec_of(forked, initial_values(form_for(forked), spec))
    assert again | {"per_km": False} == spec | {"per_km": False}


def test_another_spelling_of_ticks_comes_back_as_ticks(forked):
    spec = {"survival": [f"~origin+scale({LENGTH})+1", {"where": {"reach": "Join to Bay"}, "fixed": 1}]}
    values = initial_values(form_for(forked), spec)
    assert (values["survival_on"], values["survival_place"]) == ([LENGTH, "origin"], "same")
    assert values.items() >= fixed(0, "survival", "Join", "Bay", value=1).items() and not values["spec"]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"preset": "stich"} | fixed(0, "detection", "Sea", value=0.5), "would replace the whole detection"),
        (fixed(3, "detection", "Sea", value=44), "Detection at Sea: give the value"),
        ({"survival_year": "same", "spec": '{"survival": "~ 1"}'}, "Keep one"),
        ({"survival_place": "same", "survival_on": ["origin"], "survival_each": ["origin"]}, "only if each"),
    ],
)
def test_choices_that_contradict_each_other_are_refused(forked, values, words):
    with pytest.raises(Refusal, match=words):
        spec_of(forked, values)


def test_a_covariate_says_how_many_fish_lack_it(forked):
    lacking = {each.label: each.lacking for each in offer_of(forked, []).covariates["survival"]}
    assert (lacking["Mass"], lacking["Fork length"]) == (7, 0)
