from collections import Counter, defaultdict

import numpy as np
import pytest

from apps.survival.engine.checks.cohorts import Cohorts
from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.engine.ml.gof.deviance import deviance
from apps.survival.engine.ml.gof.fletcher import fletcher, log_expected, possible_histories
from apps.survival.engine.ml.gof.simulating import Simulator
from apps.survival.fits.ready_made import read_histories
from tests.survival.engine.forks import rivers
from tests.survival.engine.forks.test_multistate import MOVES
from tests.survival.engine.ml.forked_fish import BRANCHES_ALIKE, island, simulated

SIMPLE = {"method": "ml", "survival": "~ 1", "detection": "~ 1", "route": "~ 1"}
FIXED = [
    {},
    {"detection": ["~ 1", {"where": {"line": "L1"}, "fixed": 1}]},
    {"survival": ["~ 1", {"where": {"from": "L0"}, "fixed": 1}]},
    {"route": ["~ 1", {"where": {"from": "L0", "to": "L2"}, "fixed": 0}]},
]


def fitted_river(seed, covariate=False):
    """Three cohorts, one with a silent line, less any fish that the fixed values rule out."""
    random = np.random.default_rng(seed)
    reaches, animals = rivers.random_river(random), []
    survival, detection = rivers.uniform(reaches, 0.8), rivers.uniform(rivers.lines_of(reaches), 0.6)
    route = {reach: 1.0 for reach in reaches if seed % 4 != 3 or reach != ("L0", "L2")}
    route = {reach: route.get(reach, 0) / sum(own[0] == reach[0] for own in route) for reach in reaches}
    detection["L1"] = 1 if seed % 4 == 1 else 0.6
    for site, silent in (("R", ()), ("T", ()), ("R", ("L2",))):
        chances = rivers.history_chances(reaches, site, survival, route, detection | dict.fromkeys(silent, 0))
        chances = {key: chances[key] for key in sorted(chances, key=sorted)}
        for x in (0.0, 1.0, 2.5) if covariate else (0.0,):
            counts = random.multinomial(80, list(chances.values())).tolist()
            animals += rivers.animals_of(reaches, site, dict(zip(chances, counts, strict=True)), silent, x=x)
    spec = SIMPLE | FIXED[seed % 4] | ({"detection": "~ x"} if covariate else {})
    return reaches, fit_model(rivers.study(reaches, animals), spec)


def listed(reaches, fitted):
    """For each cohort, the observed and the expected count of every possible history."""
    data, observed, expected = fitted.model.data, defaultdict(Counter), defaultdict(Counter)
    for index, animal in enumerate(data.animals):
        ahead = data.river.below(animal.release_site)
        cohort = animal.release_site, "L2" in ahead and "." in animal.history
        own = rivers.chances_of(fitted.model, index, fitted.maximum.coefficients)
        observed[cohort][rivers.heard_lines(data, animal)] += animal.freq
        for history, chance in rivers.history_chances(reaches, animal.release_site, *own).items():
            expected[cohort] += Counter({history: animal.freq * chance})
    return observed, expected


@pytest.mark.parametrize(("seed", "covariate"), [*((seed, False) for seed in range(8)), (8, True)])
def test_fletchers_c_hat_and_the_deviance_are_those_of_a_list_of_every_history(seed, covariate):
    reaches, fitted = fitted_river(seed, covariate)
    observed, expected = listed(reaches, fitted)
    seen, due = np.array(
        [(observed[key][each], own[each]) for key, own in expected.items() for each in own]
    ).T
    free = len(due) - len(expected)
    c_hat = ((seen - due) ** 2 / due).sum() / (free - fitted.parameters) / (1 + (seen / due - 1).sum() / free)

    found = fletcher(fitted, Cohorts(fitted.model, ()))
    assert (found["c_hat"], found["df"]) == (pytest.approx(c_hat), free - fitted.parameters)
    if not covariate:
        value = 2 * seen[seen > 0] @ np.log((seen / due)[seen > 0])
        df = (seen > 0).sum() - len(expected) - fitted.parameters
        assert deviance(fitted, ()) == (pytest.approx(value), max(df, 0))


@pytest.mark.parametrize("seed", range(4))
def test_simulated_histories_come_as_often_as_every_path_says(seed):
    reaches, fitted = fitted_river(seed)
    simulator, random = Simulator(fitted, Cohorts(fitted.model, ())), np.random.default_rng(1)
    places, drawn, runs = np.array(fitted.model.data.river.places), Counter(), 300
    for _ in range(runs):
        tally = simulator.histories(random)
        for heard, fish in zip(tally.heard, tally.fish, strict=True):
            drawn[frozenset(places[heard].tolist())] += fish

    expected = sum(listed(reaches, fitted)[1].values(), Counter())
    assert drawn.keys() <= expected.keys()
    assert all(abs(drawn[key] - runs * due) < 4 * np.sqrt(runs * due) + 1 for key, due in expected.items())


def test_animals_lost_on_capture_stay_in_their_cohort():
    """All 11 histories occur, so their expected counts must add up to the animals."""
    rows = [f"A{second}{third},{5 + index}" for index, second in enumerate("0AB") for third in "0AB"]
    data = read_histories("\n".join(["ch,freq", *rows, "AA0,-3", "AB0,-4"]).encode())
    fitted = fit_model(data, SIMPLE | {"route": MOVES})
    cohorts = Cohorts(fitted.model, ())

    assert (len(cohorts), possible_histories(cohorts)) == (1, 11)
    assert sorted(cohorts.removal[cohorts.removal > 0]) == pytest.approx([3 / 21, 4 / 25])
    expected = np.exp(log_expected(cohorts, fitted.maximum.coefficients))
    assert expected.sum() == pytest.approx(61)
    simulator, random = Simulator(fitted, cohorts), np.random.default_rng(1)
    tallies = [simulator.histories(random) for _ in range(400)]
    removed = np.mean([each.fish[each.removed_at >= 0].sum() for each in tallies])
    assert removed == pytest.approx(expected[cohorts.observed.removed_at >= 0].sum(), abs=0.5)


@pytest.mark.parametrize("shoal", [1, 3])
def test_each_test_finds_the_size_of_the_shoals(shoal):
    spec = SIMPLE | {"survival": "~ reach", "goodness_of_fit": ["fletcher", "bootstrap", "median"]}
    fish = [each for seed in range(80) for each in simulated(seed, 900, shoal=shoal, g=f"g{seed}")]
    result = fit(rivers.study(rivers.ISLAND, fish), spec | {"simulations": 40, "groups": ["g"]}).result

    found = [test["c_hat"] for test in result["goodness_of_fit"]["tests"]]
    assert found == pytest.approx([shoal] * 3, rel=0.2)


def test_releases_tests_give_no_c_hat_where_the_river_forks():
    spec = {"method": "ml", "detection": BRANCHES_ALIKE, "goodness_of_fit": [], "c_hat": "release"}
    result = fit(island(1, 300), spec).result

    assert result["fit"]["c_hat"] == 1
    assert result["goodness_of_fit"]["meaning"].startswith("The fit was not tested.")
    assert any("single channel" in warning for warning in result["warnings"])
