from itertools import product

import numpy as np
import pytest

from apps.survival.engine.checking import plan_fit
from tests.survival.engine.made_up import (
    chain,
    coefficient_statuses,
    cohort,
    network,
    silenced,
    statuses,
)
from tests.survival.engine.random_studies import chances_of, marks_of, random_study, sum_over_hidden_states

YES, BORROWED, NO = "estimated", "borrowed", "not_estimable"
FIVE = {"".join(marks): 2 for marks in product("01", repeat=5)}
YEARS = chain(*(cohort(year=year, length=length) for year in ("2020", "2021") for length in (1.0, 2.0, 4.0)))
ORIGINS = chain(cohort(origin="hatchery"), cohort(origin="wild"))


def last_line(block):
    return {"detection": [{"where": {"line": "C"}, **block}]}


def reasons(data, spec=None):
    quantities = plan_fit(data, spec or {}).quantities
    return {each.label(): each.reason for each in quantities if each.kind in ("survival", "detection")}


class TestTheLastLine:
    def test_only_the_product_is_known(self):
        assert statuses(chain()) == {"R to A": YES, "A to B": YES, "B to C": NO}
        assert statuses(chain(), kind="detection") == {"A": YES, "B": YES, "C": NO}
        assert statuses(chain(), kind="cumulative_survival") == {"R to A": YES, "R to B": YES, "R to C": NO}
        assert statuses(chain(), kind="survival_times_detection") == {"B to C": YES}
        assert reasons(chain())["C"] == "C is the last line, so a missed fish cannot be told from a dead one."

    @pytest.mark.parametrize(
        "spec",
        [
            {},
            {"survival": "~ reach + year", "detection": "~ line"},
            {"survival": "~ reach + length", "detection": "~ line"},
            {"survival": "~ reach", "detection": "~ line + length + year"},
            last_line({"formula": "~ 1", "priors": {"intercept": "beta(1, 1)"}}),
            last_line({"formula": "~ 1", "priors": {"intercept": "normal(0, 10)"}}),
            last_line({"formula": "~ 1", "priors": {"intercept": "logistic(0, 1)"}}),
        ],
    )
    def test_years_covariates_and_flat_priors_separate_nothing(self, spec):
        found = statuses(YEARS, spec, predictive=True)
        assert {status for label, status in found.items() if label.startswith("B to C")} == {NO}

    @pytest.mark.parametrize(
        ("spec", "status"),
        [
            (last_line({"fixed": 0.9}), YES),
            ({"detection": "~ 1"}, YES),
            ({"sentinel": {"C": 0.44}}, BORROWED),
            ({"detection": "~ 1 + (1 | line)"}, BORROWED),
        ],
    )
    def test_an_assumption_about_detection_separates_them(self, spec, status):
        assert statuses(chain(), spec) == {"R to A": YES, "A to B": YES, "B to C": status}
        assert coefficient_statuses(chain(), spec)["survival[0]: reach, reach=B to C"] == status

    def test_a_twin_separates_them_in_its_own_years_and_lends_to_the_others(self):
        study = chain(cohort(silenced(2), year="2020"), cohort(year="2021"))
        found = statuses(study, {"survival": [{"where": {"to": "C"}, "fixed": 1}]})
        assert (found["A to B, year=2020"], found["A to B, year=2021"]) == (BORROWED, YES)

    def test_a_line_that_no_fish_can_reach_has_no_detection(self):
        study, spec = chain(cohort(silenced(2, mark="0"))), {"survival": [{"where": {"to": "C"}, "fixed": 0}]}
        assert statuses(study, spec, "detection")["C"] == NO

    def test_a_ratio_of_survivals_is_not_a_difference_of_logits(self):
        found = coefficient_statuses(ORIGINS, {"survival": "~ reach * origin"})
        assert found["survival[0]: reach:origin, reach=A to B, origin=wild"] == YES
        assert found["survival[0]: reach:origin, reach=B to C, origin=wild"] == NO

    def test_an_effect_known_only_from_the_product_estimates_no_other_reach(self):
        study = chain(cohort(year="2020"), cohort({"..1": 9, "..0": 9}, year="2021"))
        found = statuses(study, {"survival": "~ reach + year", "detection": "~ line"})
        assert (found["R to A, year=2020"], found["R to A, year=2021"]) == (YES, NO)

    def test_a_slope_on_the_last_reach_alone_has_no_size(self):
        plan = plan_fit(YEARS, {"survival": "~ 0 + reach + reach:length", "detection": "~ line"})
        found = {each.heading["places"][0]: each.estimability.status for each in plan.odds_ratios}
        assert found == {"R to A": YES, "A to B": YES, "B to C": NO}


class TestSilentLines:
    @pytest.mark.parametrize(("mark", "detection"), [(".", NO), ("0", YES)], ids=["silent", "deaf"])
    def test_one_survival_spans_the_line(self, mark, detection):
        study = chain(cohort(silenced(0, mark=mark)))
        assert statuses(study) == {"R to A": NO, "A to B": NO, "R to B": YES, "B to C": NO}
        assert statuses(study, kind="detection")["A"] == detection
        assert "deaths above it cannot be told from deaths below it" in reasons(study)["A to B"]

    def test_two_in_a_row_leave_one_survival_over_three_reaches(self):
        found = statuses(chain(cohort(silenced(1, silenced(2, FIVE)))))
        assert [label for label, status in found.items() if status != NO] == ["R to A", "A to D"]

    def test_at_a_confluence_each_tributary_has_its_own_span(self):
        reaches = [("R", "A"), ("S", "A"), ("A", "B"), ("B", "C")]
        found = statuses(network(reaches, cohort(silenced(0)), cohort(silenced(0), site="S")))
        assert [label for label, status in found.items() if status != NO] == ["R to B", "S to B"]

    def test_a_release_at_the_silent_line_parts_its_reaches(self):
        found = statuses(chain(cohort(silenced(0)), cohort(silenced(0), site="A")))
        assert found == {"R to A": YES, "A to B": YES, "B to C": NO}

    @pytest.mark.parametrize("mark", ".0")
    @pytest.mark.parametrize(
        ("spec", "status"),
        [({}, BORROWED), ({"survival": "~ reach * year", "detection": "~ line * year"}, NO)],
    )
    def test_in_one_year_only(self, mark, spec, status):
        found = statuses(chain(cohort(year="2020"), cohort(silenced(0, mark=mark), year="2021")), spec)
        assert [found[f"{place}, year=2021"] for place in ("R to A", "A to B")] == [status, status]
        assert (found["R to B, year=2021"], found["R to A, year=2020"]) == (YES, YES)

    def test_the_line_above_a_silent_last_line_becomes_the_last(self):
        study = chain(cohort(silenced(2)))
        assert statuses(study) == {"R to A": YES, "A to B": NO, "B to C": NO}
        assert "B was the last line listening" in reasons(study)["A to B"]


class TestThinData:
    def test_one_line_gives_only_the_product(self):
        study = chain(cohort({"1": 5, "0": 5}, origin="hatchery"), cohort({"1": 5, "0": 2}, origin="wild"))
        assert statuses(study) == {"R to A": NO}
        assert statuses(study, kind="survival_times_detection") == {"R to A": YES}
        assert set(coefficient_statuses(study, {"survival": "~ origin"}).values()) == {NO}

    def test_a_group_never_heard_says_nothing_below_its_first_line(self):
        study = chain(cohort(origin="wild"), cohort({"000": 20}, origin="hatchery"))
        found = statuses(study, {"survival": "~ reach * origin"})
        assert (found["R to A, origin=hatchery"], found["A to B, origin=hatchery"]) == (YES, NO)

    def test_a_line_that_nobody_passed_is_in_effect_the_last(self):
        study = chain(cohort(silenced(2, mark="0")))
        assert statuses(study) == {"R to A": YES, "A to B": NO, "B to C": NO}
        assert "None of these fish was heard below B" in reasons(study)["B"]

    @pytest.mark.parametrize("fish", [1, 50])
    def test_every_fish_heard(self, fish):
        assert statuses(chain(cohort({"111": fish}))) == {"R to A": YES, "A to B": YES, "B to C": NO}

    def test_no_fish_heard(self):
        assert set(statuses(chain(cohort({"000": 30}))).values()) == {NO}

    def test_everything_fixed(self):
        spec = {"survival": {"fixed": 0.8}, "detection": {"fixed": 0.7}}
        assert {each.status for each in plan_fit(chain(), spec).quantities if "day" not in each.kind} == {
            "fixed"
        }


class TestBy:
    def test_it_holds_only_what_the_row_depends_on(self):
        study = chain(cohort(origin="hatchery", year="2020"), cohort(origin="wild", year="2020"))
        spec = {"survival": ["~ reach", {"where": {"to": "B"}, "formula": "~ 0 + I(origin == 'wild')"}]}
        assert list(statuses(study, spec))[:3] == ["R to A", "A to B, origin=hatchery", "A to B, origin=wild"]
        assert list(statuses(study, spec, "detection")) == ["A", "B", "C"]

    def test_a_block_for_one_year_does_not_split_the_others(self):
        study = chain(*(cohort(origin=origin, year=year) for origin in "hw" for year in ("2020", "2021")))
        spec = {"survival": [{"where": {"year": 2021}, "formula": "~ reach + origin"}]}
        assert {label for label in statuses(study, spec) if label.startswith("R to A")} == {
            "R to A, year=2020",
            "R to A, year=2021, origin=h",
            "R to A, year=2021, origin=w",
        }

    def test_it_holds_what_the_row_depends_on_at_the_stated_values(self):
        study = chain(*(cohort(site=s, origin=o, x=x) for s, x in (("R", 0.0), ("A", 2.0)) for o in "hw"))
        assert "R to A, origin=w" in statuses(study, {"survival": "~ reach + x:origin"})

    def test_only_random_years_predict_a_new_one(self):
        assert statuses(YEARS, predictive=True)["R to A, new year"] == BORROWED
        assert "R to A, new year" not in statuses(YEARS, {"survival": "~ reach + year"}, predictive=True)


@pytest.mark.parametrize("seed", range(40))
def test_nothing_is_called_estimated_beyond_the_rank_of_the_likelihood(seed):
    random = np.random.default_rng(seed)
    survival = ["~ reach", "~ reach + year", "~ reach * origin", "~ origin + (1 | reach)", "~ year * origin"]
    detection = ["~ line", "~ line * year", "~ line + origin", "~ 1 + (1 | line)"]
    spec = {"survival": str(random.choice(survival)), "detection": str(random.choice(detection))}
    plan = plan_fit(random_study(random, fish=5, silent=0.4), spec | {"per_km": seed % 4 == 0})
    model = plan.model
    # A complex step for each coefficient gives exact derivatives.
    point = random.uniform(0, 1, (model.size, 1)) + 1e-30j * np.eye(model.size)
    jacobian = []
    for animal in model.data.animals:
        chances = chances_of(model, animal, point)
        for marks in product(*(mark if mark == "." else "01" for mark in marks_of(model.data, animal))):
            jacobian.append(sum_over_hidden_states(marks, *chances).imag * 1e30)
    _, sizes, directions = np.linalg.svd(jacobian)
    blind = directions[(sizes > 1e-11).sum() :]

    cells = (1 / (1 + np.exp(-plan.cells.rows.matrix @ point))) ** plan.cells.km[:, None]
    for each in plan.quantities:
        if each.status == YES:
            assert blind @ cells[list(each.cells)].prod(axis=0).imag * 1e30 == pytest.approx(0, abs=1e-6)
    for each in plan.coefficients if "|" not in str(spec) else ():
        if each.estimability.status == YES:
            assert blind[:, each.index] == pytest.approx(0, abs=1e-6), each.label()
