from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.spec.specification import KEYS, load_spec
from apps.survival.fits.ready_made import read_histories
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort, logits_of_steps, statuses

STUDY = chain(
    cohort(origin="hatchery", length=120.0, year="2020"), cohort(origin="wild", length=150.0, year="2021")
)
READY = read_histories(b"ch,freq,length\n1111,3,10\n1101,1,20\n0110,1,50\n1000,5,10\n")


def formulas(data, spec=None):
    written = written_spec(build_model(data, spec or {}))
    return [[block.get("formula") for block in written[name]] for name in ("survival", "detection")]


def cell_rows(data, spec):
    """The design row of each reported survival."""
    plan = plan_fit(data, spec)
    matrix = plan.cells.rows.matrix.toarray()[:, : plan.model.designs["survival"].fixed_size]
    return {each.label(): matrix[each.cells[0]] for each in plan.quantities if each.kind == "survival"}


def test_the_default_model_has_a_value_for_each_reach_and_line():
    assert formulas(chain(cohort(river="Bush", year="2014"))) == [["~ 0 + reach"], ["~ 0 + line"]]


def test_the_default_model_adds_random_effects_for_rivers_and_years():
    study = chain(cohort(river="a", year="2020"), cohort(river="b", year="2021"))
    assert formulas(study) == [
        ["~ 0 + reach + C(river, sum) + (1 | river:year) + (1 | reach:river:year)"],
        ["~ 0 + line + C(river, sum) + (1 | river:year) + (1 | line:year) + (1 | line:river:year)"],
    ]


def test_what_no_block_covers_takes_the_default_model():
    model = build_model(chain(), {"survival": [{"where": {"to": ["A"]}, "formula": "~ 1"}]})
    assert logits_of_steps(model, "survival")[:3, :3].tolist() == np.eye(3).tolist()


def test_blocks_add_up_and_empty_columns_are_dropped():
    blocks = ["~ 1", {"where": {"to": ["B"]}, "formula": "~ 0 + length:reach"}]
    model = build_model(STUDY, {"survival": blocks})
    assert model.designs["survival"].size == 2
    assert logits_of_steps(model, "survival")[:3, :2].tolist() == [[1, 0], [1, 120], [1, 0]]


def test_a_fixed_value_wins_over_a_formula():
    blocks = [{"where": {"to": "B", "year": 2020}, "fixed": 0.9}, {"formula": "~ 1"}]
    model = build_model(STUDY, {"survival": blocks})
    fixed = model.rows.fixed[model.row_of_step["survival"]].reshape(2, -1, 3)
    assert (fixed[0, :, 1] == 0.9).all()
    assert np.isfinite(fixed).sum() == fixed.shape[1]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"survivl": "~ 1"}, 'specification: there is no key "survivl". Did you mean "survival"'),
        ({"preset": "chaputt"}, 'preset: .* Did you mean "chaput"'),
        ({"survival": [{"where": {"origin": "wlid"}}]}, r'survival\[0\].where.origin: .* you mean "wild"'),
        ({"survival": [{"where": {"origin": "wild", "year": 2020}}]}, "no fish meets"),
        ({"survival": [{"fixed": 0.5}, {"where": {"to": "B"}, "fixed": 0.6}]}, r"\[1\]: it fixes A to B"),
        ({"survival": ["~ length", "~ 0 + length"]}, "has the term length too"),
        ({"survival": ["~ 0 + length:origin", "~ origin:length"]}, "has the term origin:length too"),
        ({"survival": {"fixed": 1.2}}, "from 0 to 1"),
        ({"survival": {"fixed": 0}}, "fixed at 0, but fish got there"),
        ({"detection": {"fixed": 1}}, "fixed at 1, but it missed fish"),
        ({"survival": {"formula": "~ length", "priors": {"lenght": "normal(0, 1)"}}}, 'mean "length"'),
        ({"survival": {"priors": {"coefficients": "nromal(0, 1)"}}}, 'mean "normal"'),
        ({"survival": {"priors": {"coefficients": "uniform(0, 1)"}}}, "is for standard deviations"),
        ({"survival": {"priors": {"sd": "normal(0, 1)"}}}, "a standard deviation takes"),
        ({"sentinel": {"C": {"share": 0.4, "sample_size": 5000}}}, "never the number of pings"),
        ({"at": {"lenght": 1}}, 'mean "length"'),
        ({"survival": "~ C(length)", "at": {"length": 130}}, "not one of its levels"),
        ({"survival": [{"where": {"length": 120}}], "at": {"length": 130}}, "not one of its levels"),
        ({"per_km": True}, "no length"),
        ({"km": [1, 2, 3]}, "for ready-made histories"),
        ({"draws": 9}, "draws: give a whole number from 10"),
    ],
)
def test_a_mistake_is_named_with_its_place(spec, message):
    with pytest.raises(Refusal, match=message):
        plan_fit(STUDY, spec)


@pytest.mark.parametrize("km", [[1, 0, 2], [1, None, 2], [1, 2], []])
def test_per_km_refuses_a_missing_or_zero_length(km):
    with pytest.raises(Refusal, match="km"):
        plan_fit(READY, {"per_km": True, "km": km})


def test_a_key_given_twice_is_refused():
    with pytest.raises(Refusal, match='"seed" is given twice'):
        load_spec('{"seed": 1, "seed": 2}', "spec.json")


def test_reach_and_line_covariates_keep_their_own_values():
    covariates = {"reach": {"flood": [0, 1, 5]}, "line": {"trend": [2, 3, 4]}}
    spec = {"survival": "~ flood + km", "detection": "~ trend", "covariates": covariates, "km": [7, 8, 9]}
    assert np.array(list(cell_rows(READY, spec).values())).tolist() == [[1, 0, 7], [1, 1, 8], [1, 5, 9]]
    assert logits_of_steps(build_model(READY, spec), "detection")[:3, -1].tolist() == [2, 3, 4]


def test_estimates_scale_and_center_use_means_weighted_by_freq():
    lengths = np.repeat([10, 20, 50, 10], [3, 1, 1, 5])
    assert cell_rows(READY, {"survival": "~ length"})["1 to 2"][1] == pytest.approx(lengths.mean())
    assert cell_rows(READY, {"survival": "~ center(length)"})["1 to 2"][1] == 0
    scaled = cell_rows(READY, {"survival": "~ scale(length)", "at": {"length": 30}})["1 to 2"][1]
    assert scaled == pytest.approx((30 - lengths.mean()) / lengths.std(ddof=1))


def test_since_release_counts_from_each_fishs_own_release():
    rows = cell_rows(READY, {"survival": "~ since_release"})
    assert {label: values[1] for label, values in rows.items()} == {
        "1 to 2": 0,
        "2 to 3, since_release=0": 0,
        "2 to 3, since_release=1": 1,
        "3 to 4, since_release=1": 1,
        "3 to 4, since_release=2": 2,
    }


@pytest.mark.parametrize("trend", ["I(year - 2020)", "scale(year)", "(0 + I(year - 2019) | reach)"])
def test_a_trend_over_years_is_fitted_beside_random_years(trend):
    found = statuses(STUDY, {"survival": f"~ reach + {trend}"}, predictive=True)
    assert found["R to A, year=2021"] == "estimated"
    assert not [label for label in found if "new year" in label]


def test_a_level_named_average_is_that_level():
    study = chain(*(cohort(size=size) for size in ("average", "large", "small")))
    rows = cell_rows(study, {"survival": "~ 0 + size", "at": {"size": "average"}})
    assert rows["R to A"].tolist() == [1, 0, 0]


def test_there_is_no_estimate_where_at_leaves_every_block():
    study = chain(cohort(origin="wild"), cohort(site="A", origin="hatchery"))
    blocks = [{"where": {"origin": "wild"}, "formula": "~ 1"}]
    blocks.append({"where": {"origin": "hatchery", "to": ["B", "C"]}, "formula": "~ 1"})
    found = statuses(study, {"survival": blocks, "at": {"origin": "hatchery"}})
    assert (found["R to A"], found["A to B"]) == ("not_estimable", "estimated")


class TestMissingCovariates:
    study = chain(cohort({"111": 3}, length=10.0), cohort({"101": 1}, length=30.0), cohort({"100": 2}))

    def test_the_user_is_told_how_many_and_must_choose(self):
        with pytest.raises(Refusal, match=r"length is missing for 2 of 6 fish.*drop.*mean"):
            build_model(self.study, {"survival": "~ length"})

    def test_dropping_leaves_a_warning(self):
        model = build_model(self.study, {"survival": "~ length", "missing": "drop"})
        assert model.data.freq.sum() == 4
        assert "They were left out" in model.warnings()[0]

    def test_the_mean_leaves_a_warning(self):
        model = build_model(self.study, {"survival": "~ length", "missing": "mean"})
        assert logits_of_steps(model, "survival")[-1, 1] == 15
        assert "They were given the mean" in model.warnings()[0]

    @pytest.mark.parametrize("formula", ["~ C(length)", "~ (1 | length)"])
    def test_a_mean_never_becomes_a_level(self, formula):
        with pytest.raises(Refusal, match=r"leave those fish out\.$"):
            build_model(self.study, {"survival": formula, "missing": "mean"})

    def test_a_value_is_needed_only_where_it_could_matter(self):
        study = chain(cohort(river="a", origin="wild", length=1.0), cohort(river="b"))
        block = {"where": {"river": "a", "origin": "wild"}, "formula": "~ reach + length"}
        assert build_model(study, {"survival": [block]}).data == study


WORDS = st.sampled_from(["A", "2", "wild", "length", "origin", "year", "to", "line", "reach", "average"])
WORDS |= st.sampled_from(["where", "formula", "fixed", "priors", "intercept", "sd", "share", "elsewhere"])
WORDS |= st.sampled_from(["~ length", "~ 0 + (1 | year)", "beta(1, 1)", "chaput", "mean"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=300)
@given(JSON | st.dictionaries(st.sampled_from(KEYS), JSON, max_size=2))
def test_any_json_gives_a_plan_or_a_refusal(spec):
    try:
        assert plan_fit(replace(STUDY, ready_made=True), spec).quantities
    except Refusal as refusal:
        assert ": " in str(refusal)


@pytest.mark.parametrize(("value", "warned"), [(13.5, True), (1350, True), (120, False), (135, False)])
def test_estimates_at_a_value_beyond_every_fish_are_warned_of(value, warned):
    warnings = build_model(STUDY, {"survival": "~ reach + length", "at": {"length": value}}).warnings()
    assert any("the fish run from 120 to 150" in text for text in warnings) == warned


def test_a_level_that_is_spelled_two_ways_is_warned_of_where_it_is_fitted():
    data = chain(*(cohort(origin=origin) for origin in ("wild", "Wild", "hatchery")))
    (warning,) = build_model(data, {"survival": "~ reach + origin"}).warnings()
    assert 'separate levels for "Wild" and "wild".' in warning
    assert build_model(data, {}).warnings() == []
