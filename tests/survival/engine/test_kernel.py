import math
from dataclasses import replace
from itertools import product

import numba
import numpy as np
import pytest

from apps.survival.engine.design.building import build_model
from apps.survival.engine.likelihood import vector_math
from apps.survival.engine.likelihood.layout import build_likelihood
from tests.survival.engine.compiled import log_likelihood
from tests.survival.engine.made_up import chain, cohort
from tests.survival.engine.random_studies import (
    chances_of,
    design_row,
    marks_of,
    random_spec,
    random_study,
    sum_over_hidden_states,
    way_of,
)


def kernel(model, coefficients):
    likelihood = build_likelihood(model)
    return log_likelihood(coefficients, likelihood.indexes, likelihood.numbers)


def random_case(seed):
    random = np.random.default_rng(seed)
    model = build_model(random_study(random), random_spec(random))
    return model, random.normal(size=model.size)


@pytest.fixture(scope="module")
def plain_pymc():
    """The forward algorithm as an ordinary PyMC model, over arrays of places by fish."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    designs, fixed = pt.tensor4("designs"), pt.tensor3("fixed")
    km, heard, listening, freq = (
        pt.matrix("km"),
        pt.matrix("heard"),
        pt.matrix("listening"),
        pt.vector("freq"),
    )
    coefficients = pt.vector("coefficients")
    chances = pt.switch(fixed < 0, pm.math.invlogit((designs * coefficients).sum(axis=-1)), fixed)
    survival, detection = chances[0] ** km, chances[1]
    alive, dead = 1.0, 0.0
    for place in range(4):
        outcome = pt.exp(listening[place] * pm.logp(pm.Bernoulli.dist(detection[place]), heard[place]))
        dead = (dead + alive * (1 - survival[place])) * (1 - heard[place])
        alive = alive * survival[place] * outcome
    value = freq @ pt.log(alive + dead)
    return pytensor.function(
        [coefficients, designs, fixed, km, heard, listening, freq],
        [value, pt.grad(value, coefficients)],
        mode=pytensor.compile.Mode(linker="py", optimizer=None),
    )


def plain_inputs(model):
    data = model.data
    shape = (4, len(data.animals))
    designs, fixed = np.zeros((2, *shape, model.size)), np.full((2, *shape), 0.5)
    km, heard, listening = np.ones(shape), np.zeros(shape), np.zeros(shape)
    for fish, animal in enumerate(data.animals):
        for place, (reach, mark) in enumerate(zip(way_of(data, animal), marks_of(data, animal), strict=True)):
            heard[place, fish], listening[place, fish] = mark == "1", mark != "."
            km[place, fish] = reach.km if model.spec.per_km else 1
            for kind, component in enumerate(("survival", "detection")):
                value, designs[kind, place, fish] = design_row(model, component, animal, reach, place + kind)
                fixed[kind, place, fish] = -1 if value is None else value
    return designs, fixed, km, heard, listening, data.freq


@pytest.mark.parametrize("seed", range(30))
def test_the_kernel_equals_a_sum_over_hidden_states(seed):
    model, coefficients = random_case(seed)
    expected = sum(
        animal.freq
        * math.log(
            sum_over_hidden_states(marks_of(model.data, animal), *chances_of(model, animal, coefficients))
        )
        for animal in model.data.animals
    )
    assert kernel(model, coefficients)[0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(30, 50))
def test_value_and_gradient_equal_those_of_a_plain_pymc_model(plain_pymc, seed):
    model, coefficients = random_case(seed)
    expected_value, expected_gradient = plain_pymc(coefficients, *plain_inputs(model))
    value, gradient = kernel(model, coefficients)
    assert value == pytest.approx(expected_value, rel=1e-10)
    assert gradient == pytest.approx(expected_gradient, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("marks", [("01", "01", "01", "01"), ("01", ".", "01", "01"), (".", "01", "01", ".")])
@pytest.mark.parametrize("per_km", [False, True])
def test_the_chances_of_all_possible_histories_add_up_to_one(marks, per_km):
    study = chain(cohort(["1111"]), km=[0.5, 2, 3, 1])
    total = 0.0
    for history in product(*marks):
        model = build_model(replace(study, animals=tuple(cohort(["".join(history)]))), {"per_km": per_km})
        total += math.exp(kernel(model, np.linspace(-1, 2, model.size))[0])
    assert total == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("size", [20, 40, 700, 1e4])
@pytest.mark.parametrize("seed", range(6))
def test_it_stays_finite_at_probabilities_near_zero_and_one(seed, size):
    model, coefficients = random_case(seed)
    for extreme in (np.sign(coefficients), np.ones(model.size), -np.ones(model.size)):
        value, gradient = kernel(model, size * extreme)
        assert -np.inf < value <= 0
        assert np.isfinite(gradient).all()


def test_a_tiny_chance_of_going_unheard_keeps_its_digits():
    model = build_model(chain(cohort(["0"])), {})
    assert kernel(model, np.array([50.0, 50.0]))[0] == pytest.approx(math.log(2) - 50, rel=1e-12)


def test_exp_and_log_agree_with_the_c_library():
    exp, log, log1p = vector_math.exp, vector_math.log, vector_math.log1p
    each_of = numba.njit(lambda x, y, z: (exp(x), log(y), log1p(z)))
    random = np.random.default_rng(1)
    edges = [(0.0, 1.0, 0.0), (-700.0, 1e-300, 1.0), (700.0, 1 - 1e-12, 1e-300), (1e-9, 2**0.5, 2**0.5 - 1)]
    drawn = [(random.uniform(-700, 700), 10 ** random.uniform(-20, 20), random.random()) for _ in range(3000)]
    for x, y, z in edges + drawn:
        assert each_of(x, y, z) == pytest.approx((math.exp(x), math.log(y), math.log1p(z)), rel=2e-15, abs=0)
