import numpy as np
import pytest
from scipy import sparse

from apps.survival.engine.checks.residuals import DETECTION, SURVIVAL, Estimated, Residuals
from apps.survival.engine.checks.scores import Scores
from apps.survival.engine.design.building import build_model
from tests.survival.engine.forks import rivers

SPEC = {"survival": "~ kind + x", "detection": "~ line + x", "route": "~ reach + x"}


def log_likelihood(model, coefficients):
    """By brute force over every path."""
    reaches, total = [(each.start, each.end) for each in model.data.reaches], 0
    for index, animal in enumerate(model.data.animals):
        survival, route, detection = rivers.chances_of(model, index, coefficients)
        chances = rivers.history_chances(reaches, animal.release_site, survival, route, detection)
        total += animal.freq * np.log(chances[rivers.heard_lines(model.data, animal)])
    return total


@pytest.mark.parametrize("seed", range(4))
def test_the_shifts_scores_are_slopes_of_the_likelihood_on_a_river_that_forks(seed):
    random = np.random.default_rng(seed)
    reaches = rivers.random_river(random)
    km = {reach: random.uniform(1, 3) for reach in reaches}
    data = rivers.study(reaches, rivers.random_fish(random, reaches), km)
    model = build_model(data, SPEC | {"per_km": bool(seed % 2)})
    point = random.normal(0, 0.4, model.size)
    logs = model.rows.logs(model.rows.matrix @ point)

    # Coefficients that cannot move take nothing from the scores.
    residuals = Residuals(Estimated(model, logs, np.zeros(model.size), np.full(model.size, 1e14)))
    scores = residuals.scores(sparse.csr_array(residuals.shifts[:, [SURVIVAL, DETECTION]]))

    for value, side in zip(scores.values, ("survival", "detection"), strict=True):
        step = 1e-5 * np.eye(model.size)[model.columns[side][0]]  # the intercept
        slope = (log_likelihood(model, point + step) - log_likelihood(model, point - step)) / 2e-5
        assert value == pytest.approx(slope, abs=1e-5)


def test_the_cross_information_is_that_of_the_expected_likelihood():
    reaches, random = rivers.LONG_ISLAND, np.random.default_rng(1)
    spec = {"survival": "~ reach", "detection": "~ line", "route": "~ reach"}
    chances = (
        rivers.uniform(reaches, 0.8),
        dict.fromkeys(reaches[1:3], 0.5),
        dict.fromkeys(rivers.lines_of(reaches), 0.6),
    )
    model = build_model(rivers.study(reaches, rivers.expected_fish(reaches, *chances)), spec)
    point = random.normal(0.5, 0.3, model.size)
    fish = rivers.expected_fish(reaches, *rivers.chances_of(model, 0, point), fish=10**9)
    model = build_model(rivers.study(reaches, fish), spec)
    logs = model.rows.logs(model.rows.matrix @ point)

    residuals = Residuals(Estimated(model, logs, point, np.zeros(model.size)))
    crossed = residuals.cross_information(sparse.csr_array(residuals.shifts[:, [SURVIVAL]]))[:, 0]

    def logs_of_histories(coefficients):
        found = rivers.history_chances(reaches, "R", *rivers.chances_of(model, 0, coefficients))
        return np.log([found[rivers.heard_lines(model.data, each)] for each in fish])

    slopes = np.array(
        [
            logs_of_histories(point + step) - logs_of_histories(point - step)
            for step in 1e-5 * np.eye(model.size)
        ]
    )
    expected = slopes @ (model.data.freq * slopes[model.columns["survival"][0]]) / 4e-10
    assert crossed / 1e9 == pytest.approx(expected / 1e9, abs=1e-5)


def test_independent_normal_scores_give_pearsons_chi_square():
    sizes = np.array([1.0, 4.0, 9.0])
    excess = Scores(np.array([1.0, 4.0, 6.0]), np.diag(sizes), sizes, np.zeros(3), sizes).excess()
    assert (excess.ratio, excess.df, excess.p_value) == pytest.approx((3, 3, 0.029291), abs=1e-6)
