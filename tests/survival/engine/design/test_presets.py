from dataclasses import replace
from itertools import product

import pytest

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.fits.ready_made import read_histories
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort, network, statuses

CHAPUT = {"preset": "chaput", "as_published": True}
BAYS = {"a": "East", "b": "East", "c": "West", "d": "West"}
REACHES = [
    *((river, f"tide {river}", 50, "river") for river in BAYS),
    *((f"tide {river}", bay, 60, "bay") for river, bay in BAYS.items()),
    ("East", "Strait", 800, "gulf"),
    ("West", "Strait", 800, "gulf"),
    ("Strait", "Twin", 3.5, "twin"),
]


def gulf(rivers="abcd", years=(2006, 2010, 2015), tags=("V8", "V9"), lengths=(130.0, 150.0), zones=True):
    """As in the paper, the strait has a line from 2007 and a twin from 2015."""
    cohorts = []
    for river, year, tag, length in product(rivers, years, tags, lengths):
        marks = product("01", "01", "01" if year >= 2007 else ".", "01" if year >= 2015 else ".")
        histories = [tide * 4 + bay * 2 + strait + twin for tide, bay, strait, twin in marks]
        known = {"river": river, "year": str(year), "tag_model": tag, "fork_length_mm": length}
        cohorts.append(cohort(histories, river, **{name: value for name, value in known.items() if value}))
    return network([reach if zones or "twin" in reach else reach[:3] for reach in REACHES], *cohorts)


def structure(data, spec=CHAPUT):
    """For each reach and line, its terms or its fixed value."""
    model, found = build_model(data, spec), {}
    for component, design in model.designs.items():
        places = design.frame.column("reach" if component == "survival" else "line").texts()
        for place, fixed in zip(places, design.fixed, strict=True):
            found[place] = [] if fixed != fixed else [float(fixed)]
        for part in design.parts:
            for place in set(places[design.masks[part.block]]):
                found[place].append(str(part.coded.term))
    return found


def test_it_is_the_model_of_the_paper():
    found = structure(gulf())
    tag, length = "C(tag_model, sum)", "center(fork_length_mm)"
    inshore = ["reach:river", length, f"{length}:{tag}"]
    inshore += ["(1 | gr(reach:river:year, by = reach:river))", f"(0 + {length} | river)"]
    assert found["a to tide a"] == found["tide d to West"] == inshore
    assert found["East to Strait"] == ["reach", "(1 | reach:river:year)"]
    assert found["Strait to Twin"] == [1]
    assert found["tide a"] == ["line", tag, "(1 | gr(line:year, by = line))"]
    assert found["East"] == ["line", tag, "(1 | gr(line:river:year, by = line))"]
    assert found["Strait"] == ["intercept", tag, "(1 | year)"]
    assert found["Twin"] == ["line:year"]


def test_the_structure_needs_no_zones():
    assert structure(gulf(zones=False)) == structure(gulf())


def test_years_without_a_line_below_are_borrowed():
    found = statuses(gulf(), CHAPUT, predictive=True)
    assert found["tide a to East, river=a, year=2006"] == "borrowed"
    assert found["tide a to East, river=a, year=2010"] == "estimated"
    assert found["East to Strait, river=a, year=2006"] == "not_estimable"
    assert found["East to Strait, river=a, year=2010"] == "borrowed"
    assert found["East to Strait, river=a, year=2015"] == "estimated"
    assert found["East to Strait, river=a, new year"] == "borrowed"
    strait = [label for label in statuses(gulf(), CHAPUT, "detection") if label.startswith("Strait")]
    assert strait == ["Strait, year=2006", "Strait, year=2010", "Strait, year=2015"]


def test_with_no_twin_the_gulf_needs_a_sentinel_test():
    study, label = gulf(years=(2010, 2011)), "East to Strait, river=a, year=2010"
    spec = CHAPUT | {"sentinel": {"Strait": 0.44}}
    assert (statuses(study, CHAPUT)[label], statuses(study, spec)[label]) == ("not_estimable", "borrowed")
    assert "beta(4.4, 5.6)" in str(written_spec(build_model(study, spec))["detection"])


@pytest.mark.parametrize(
    ("changes", "absent"),
    [
        ({"rivers": "a"}, "river"),
        ({"years": (2015,)}, "year"),
        ({"lengths": (None,)}, "fork_length_mm"),
        ({"tags": ("V9",)}, "tag_model"),
        ({"tags": (None,)}, "tag_model"),
    ],
)
def test_it_leaves_out_what_does_not_vary(changes, absent):
    study = gulf(**changes)
    assert absent not in str(structure(study).values())
    found = statuses(study, CHAPUT)
    assert {found[label] for label in found if label.startswith("a to tide a")} == {"estimated"}
    (warning,) = build_model(study, CHAPUT).warnings()
    assert "as published by Chaput et al. (2019). It assumes" in warning


def test_at_the_only_shared_line_detection_varies_by_year_alone():
    fish = [cohort(site=river, river=river, year=year) for river in "ab" for year in ("2020", "2021")]
    found = structure(network([("a", "A"), ("b", "B"), ("A", "C"), ("B", "C")], *fish))
    assert found["C"] == ["intercept", "(1 | year)"]


def test_a_single_cohort_gets_the_default_model():
    assert structure(chain()) == structure(chain(), {})


def test_tag_models_may_be_numbers():
    assert statuses(gulf(tags=("8", "9")), CHAPUT, "detection") == statuses(gulf(), CHAPUT, "detection")


@pytest.mark.parametrize("name", ["fork_length_mm", "tag_model"])
def test_fish_that_lack_a_value_are_never_dropped_silently(name):
    study = gulf(rivers="a")
    first, *others = study.animals
    known = {key: value for key, value in first.covariates.items() if key != name}
    study = replace(study, animals=(replace(first, covariates=known), *others))
    with pytest.raises(Refusal, match=f"{name} is missing for 1 of"):
        plan_fit(study, CHAPUT)
    assert "left out" in plan_fit(study, CHAPUT | {"missing": "drop"}).model.warnings()[0]


def test_it_says_when_a_word_among_the_lengths_keeps_them_out():
    (warning,) = (
        text
        for text in build_model(gulf(lengths=(130.0, "lost")), CHAPUT).warnings()
        if "published" not in text
    )
    assert 'no effect of fork_length_mm, because of "lost"' in warning


def test_ready_made_histories_can_name_their_twin():
    rows = [f"1{''.join(marks)},{year}" for marks in product("01", repeat=3) for year in (2020, 2021)]
    data = read_histories("\n".join(["ch,year", *rows]).encode())
    assert statuses(data, CHAPUT)["2 to 3, year=2020"] == "estimated"
    zones = {"covariates": {"reach": {"zone": ["river", "sea", "twin"]}}}
    assert statuses(data, CHAPUT | zones)["3 to 4"] == "fixed"


def test_other_keys_refine_it():
    spec = CHAPUT | {"survival": "~ reach", "at": {"tag_model": "V9"}}
    found = structure(gulf(), spec)
    assert (found["East to Strait"], found["East"]) == (["intercept", "reach"], structure(gulf())["East"])
    assert build_model(gulf(), spec).at == {"tag_model": "V9"}


def test_tag_models_in_the_users_own_formula_are_not_averaged_away():
    assert "a to tide a, tag_model=V8" in statuses(gulf(), CHAPUT | {"survival": "~ reach + tag_model"})
