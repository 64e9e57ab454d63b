from itertools import product

import numpy as np
import pytest

from apps.survival.engine.design.building import build_model
from apps.survival.engine.ml.optimiser import Surface
from apps.survival.engine.ml.parameter_count import count_parameters
from tests.survival.engine.made_up import chain, cohort
from tests.survival.engine.random_studies import chances_of, marks_of, random_study, sum_over_hidden_states


def log_chances_of_every_history(model, coefficients):
    return [
        np.log(sum_over_hidden_states(marks, *chances))
        for animal in model.data.animals
        for chances in [chances_of(model, animal, coefficients)]
        for marks in product(*("." if mark == "." else "01" for mark in marks_of(model.data, animal)))
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_count_is_the_rank_of_every_possible_historys_chance_at_equal_logits(seed):
    random = np.random.default_rng(seed)
    spec = {
        "method": "ml",
        "survival": ["~ 0 + reach", "~ reach + length", "~ reach * origin", "~ flood + year"][seed % 4],
        "detection": ["~ 0 + line", "~ line + year", "~ line * origin"][seed % 3],
        "per_km": seed > 7,
    }
    model = build_model(random_study(random, fish=8), spec)
    slopes = np.imag([log_chances_of_every_history(model, 1e-20j * step) for step in np.eye(model.size)])
    assert count_parameters(Surface(model)) == np.linalg.matrix_rank(slopes * 1e20, tol=1e-9)


@pytest.mark.parametrize("occasions", [2, 3, 10, 26])
def test_time_by_time_has_three_fewer_than_twice_the_occasions(occasions):
    model = build_model(chain(cohort({"1".ljust(occasions - 1, "0"): 5})), {"method": "ml"})
    assert count_parameters(Surface(model)) == 2 * occasions - 3


@pytest.mark.parametrize(
    ("survival", "detection", "count"),
    [
        ("~ reach + sex", "~ line", 12),
        ("~ reach + length", "~ line", 12),
        ("~ reach + sex", "~ line + sex", 13),
        ("~ reach * sex", "~ line", 17),
        ("~ reach * sex + length", "~ line * sex", 23),
    ],
)
def test_an_added_term_costs_its_own_columns_and_no_more(survival, detection, count):
    fish = [
        each
        for sex in "FM"
        for length in (140.0, 150.0, 170.0)
        for each in cohort({"100000": 5}, sex=sex, length=length)
    ]
    model = build_model(chain(fish), {"method": "ml", "survival": survival, "detection": detection})
    assert count_parameters(Surface(model)) == count
