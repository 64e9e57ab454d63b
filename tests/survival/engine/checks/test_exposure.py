"""The checks, given a made-up share of each fish that each line could hear."""

import numpy as np
import pytest
from scipy import sparse

from apps.survival.engine.checks.exposed import chances_given_the_past
from apps.survival.engine.checks.known_fish import check_silent_lines
from apps.survival.engine.checks.residuals import DETECTION, SURVIVAL, Estimated, Residuals
from apps.survival.engine.design.building import build_model
from apps.survival.engine.design.model import Exposure
from tests.survival.engine.forks import rivers
from tests.survival.engine.made_up import chain, cohort

SPEC = {"survival": "~ kind + x", "detection": "~ line + x", "route": "~ reach + x"}


def exposed_model(random):
    """On a river that forks. Some fish are censored above their last detections."""
    reaches = rivers.random_river(random)
    model = build_model(rivers.study(reaches, rivers.random_fish(random, reaches)), SPEC)
    heard = model.steps.by_place(model.steps.heard, False)
    share = random.choice([0.1, 0.5, 1.0], heard.shape)
    share[::4, -2:] = 0
    model.exposure = Exposure(share, heard & (share > 0))
    return model


def chance_of_history(model, fish, coefficients):
    """By brute force over every path."""
    reaches, number = [(each.start, each.end) for each in model.data.reaches], model.data.river.number
    survival, route, detection = rivers.chances_of(model, fish, coefficients)
    detection = {
        line: chance * model.exposure.share[fish, number[line]] for line, chance in detection.items()
    }
    heard = frozenset(line for line in detection if model.exposure.heard[fish, number[line]])
    site = model.data.animals[fish].release_site
    return rivers.history_chances(reaches, site, survival, route, detection)[heard]


@pytest.mark.parametrize("seed", range(3))
def test_the_scores_are_slopes_of_the_likelihood(seed):
    random = np.random.default_rng(seed)
    model = exposed_model(random)
    point, fish = random.normal(0, 0.4, model.size), range(len(model.data.animals))
    logs = model.rows.logs(model.rows.matrix @ point)

    residuals = Residuals(Estimated(model, logs, np.zeros(model.size), np.full(model.size, 1e14)))
    scores = residuals.scores(sparse.csr_array(residuals.shifts[:, [SURVIVAL, DETECTION]]))

    for value, side in zip(scores.values, ("survival", "detection"), strict=True):
        step = 1e-5 * np.eye(model.size)[model.columns[side][0]]  # the intercept
        above, below = (
            [chance_of_history(model, each, at) for each in fish] for at in (point + step, point - step)
        )
        assert value == pytest.approx(model.data.freq @ np.log(np.divide(above, below)) / 2e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_chances_given_the_past_multiply_to_that_of_the_history(seed):
    random = np.random.default_rng(seed)
    model = exposed_model(random)
    point, river = random.normal(0, 0.4, model.size), model.data.river
    logs = model.rows.logs(model.rows.matrix @ point)
    for fish, animal in enumerate(model.data.animals):
        if animal.release_site in river.leaving:
            part = river.part_ahead(animal.release_site)
            survival, route, detection = model.row_tables.take([fish]).within(part).chances(logs)
            share, heard = (
                each[[fish]][:, part.places] for each in (model.exposure.share, model.exposure.heard)
            )
            chances = chances_given_the_past(part.river, heard, survival, route, detection * share)
            found = np.where(heard, chances, 1 - chances).prod()
            assert found == pytest.approx(chance_of_history(model, fish, point))


@pytest.mark.parametrize(("share", "passes"), [(0.0, True), (0.03, True), (0.6, False)])
def test_a_line_is_silent_only_to_fish_that_it_could_have_heard(share, passes):
    model = build_model(chain(cohort({"101": 40, "100": 15, "001": 8, "000": 10})), {})
    heard = model.steps.by_place(model.steps.heard, False)
    model.exposure = Exposure(np.tile([1, 1, share, 1], (len(heard), 1)), heard)
    assert check_silent_lines(model)["passed"] is passes
