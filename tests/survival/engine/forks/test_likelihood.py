from dataclasses import replace

import numpy as np
import pytest

from apps.survival.engine.design.building import build_model
from apps.survival.engine.likelihood.layout import ForkedLayout, build_likelihood
from apps.survival.engine.likelihood.network import log_chances_of_histories
from apps.survival.engine.likelihood.possible import possible_model
from smoltweb.common.errors import Refusal
from tests.survival.engine.compiled import log_likelihood
from tests.survival.engine.forks import rivers


def random_model(seed):
    random = np.random.default_rng(seed)
    reaches = rivers.random_river(random)
    km = {reach: random.uniform(0.5, 3) for reach in reaches}
    data = rivers.study(reaches, rivers.random_fish(random, reaches), km)
    spec = {
        "survival": ["~ reach + x", "~ from:to + kind", "~ reach + (1 | kind)"][seed % 3],
        "detection": ["~ line + x", *[{"where": {"line": ["L1"]}, "fixed": 0.7}] * (seed % 2)],
        "route": [
            "~ reach + x + kind",
            *[{"where": {"from": "L0", "to": "L1"}, "fixed": 0.2}] * (seed % 4 == 0),
        ],
        "per_km": seed % 5 < 2,
    }
    model = build_model(data, spec)
    return reaches, model, random.normal(0, 0.7, model.size)


def brute_force(reaches, model, coefficients):
    data = model.data
    return np.log(
        [
            rivers.history_chances(
                reaches, animal.release_site, *rivers.chances_of(model, fish, coefficients)
            )[rivers.heard_lines(data, animal)]
            for fish, animal in enumerate(data.animals)
        ]
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_likelihood_equals_a_sum_over_paths_on_random_rivers(seed):
    reaches, model, coefficients = random_model(seed)
    likelihood, steps = build_likelihood(model), model.steps
    expected = brute_force(reaches, model, coefficients)

    value, gradient = log_likelihood(coefficients, likelihood.indexes, likelihood.numbers)

    assert value == pytest.approx(model.data.freq @ expected, rel=1e-11)
    direction = np.random.default_rng(seed).normal(size=model.size)
    slopes = brute_force(reaches, model, coefficients + 1e-30j * direction).imag * 1e30
    assert gradient @ direction == pytest.approx(model.data.freq @ slopes, rel=1e-8)
    chances = model.row_tables.chances(model.rows.logs(model.rows.matrix @ coefficients))
    by_fish = log_chances_of_histories(steps.river, steps.entry, steps.by_place(steps.heard, False), *chances)
    assert by_fish == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_the_chances_of_all_possible_histories_add_up_to_one(seed):
    reaches, model, coefficients = random_model(seed)
    layout, places = ForkedLayout(model), model.steps.river.places
    for fish, animal in enumerate(model.data.animals[:4]):
        possible = rivers.history_chances(
            reaches, animal.release_site, *rivers.chances_of(model, fish, coefficients)
        )
        total = 0.0
        for heard in (heard for heard, chance in possible.items() if chance):
            one = layout.likelihood(
                np.array([fish]), np.array([[each in heard for each in places]]), np.ones(1)
            )
            total += np.exp(log_likelihood(coefficients, one.indexes, one.numbers)[0])
        assert total == pytest.approx(1, abs=1e-12)


def test_extreme_logits_give_finite_numbers():
    _, model, coefficients = random_model(1)
    likelihood = build_likelihood(model)

    value, gradient = log_likelihood(400 * coefficients, likelihood.indexes, likelihood.numbers)

    assert np.isfinite([value, *gradient]).all()


def island(*histories):
    counts = {frozenset(each): 2 for each in ("ABDE", "ACDE", "A", "ADE", *histories)}
    return rivers.study(rivers.ISLAND, rivers.animals_of(rivers.ISLAND, "R", counts))


def route(line, share):
    return {"where": {"to": [line]}, "fixed": share}


@pytest.mark.parametrize(
    ("data", "spec", "message"),
    [
        (island("ABC"), {}, "heard on two branches"),
        (island(), {"route": [route("B", 0.7), route("C", 0.7)]}, "add up to 1.4"),
        (island(), {"route": [route("B", 0.3), route("C", 0.3)]}, "add up to 0.6"),
        (island(), {"route": [route("B", 1)]}, "the route to C is fixed at 0, but fish took it"),
        (island(), {"detection": {"where": {"line": ["B", "C"]}, "fixed": 1}}, "leave no way"),
        (island(), {"survival": {"where": {"reach": ["A to B"]}, "fixed": 1}}, 'by "from" and "to"'),
        (
            replace(island(), animals=(replace(island().animals[0], release_site="D"),)),
            {"route": "~ 1"},
            "no fish meets",
        ),
    ],
)
def test_what_cannot_be_is_refused_with_a_remedy(data, spec, message):
    with pytest.raises(Refusal, match=message):
        possible_model(data, spec)


def test_since_release_is_refused_where_routes_differ_in_their_reaches():
    reaches = [("R", "A"), ("A", "B"), ("A", "C"), ("B", "C")]
    data = rivers.study(reaches, rivers.animals_of(reaches, "R", {frozenset("ABC"): 3}))

    with pytest.raises(Refusal, match="since_release is not known at C"):
        build_model(data, {"survival": "~ since_release"})
