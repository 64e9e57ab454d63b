"""The sampler's change of variables must leave the posterior what it was."""

import numpy as np
import pytest
from numpy.ctypeslib import as_ctypes
from scipy import stats
from scipy.special import expit

from apps.survival.engine.bayes.model.inputs import model_inputs
from apps.survival.engine.bayes.native.entry_points import call_table, density_at, entry_points
from apps.survival.engine.bayes.sampling import Sampler
from apps.survival.engine.checking import plan_fit
from tests.survival.engine.compiled import log_likelihood
from tests.survival.engine.made_up import chain, cohort

LOG_PRIORS = {
    "normal": stats.norm.logpdf,
    "logistic": stats.logistic.logpdf,
    "beta": lambda x, a, b: stats.beta.logpdf(expit(x), a, b) + stats.logistic.logpdf(x),
    "halfnormal": lambda x, sd: stats.halfnorm.logpdf(x, scale=sd),
    "exponential": lambda x, rate: stats.expon.logpdf(x, scale=1 / rate),
    "uniform": lambda x, a, b: stats.uniform.logpdf(x, a, b - a),
}
EVERY_FAMILY = {
    "survival": [
        {
            "formula": "~ 0 + reach + (1 | reach:year)",
            "priors": {"reach": "normal(1, 10)", "sd": "uniform(0.1, 5)"},
        },
        {
            "formula": "~ 0 + x + (0 + x | year)",
            "priors": {"x": "logistic(0.1, 0.5)", "sd": "exponential(2)"},
        },
    ],
    "detection": [
        {"formula": "~ line + (1 | gr(line:year, by = line))", "priors": {"intercept": "beta(4, 2)"}}
    ],
}


@pytest.fixture(scope="module", params=[EVERY_FAMILY, {}, {"per_km": True, "survival": "~ x"}])
def tuned(request):
    data = chain(*(cohort(year=year, x=x) for year in "123" for x in (-1.0, 0.5)), km=[0.5, 3, 90])
    sampler = Sampler(plan_fit(data, request.param), lambda *_: None)
    coordinates = sampler.tune()
    return sampler, coordinates, model_inputs(sampler.likelihood, sampler.unknowns, coordinates)


def plain_log_posterior(sampler, values):
    unknowns, likelihood = sampler.unknowns, sampler.likelihood
    parameters, sds, effects = unknowns.split(values)
    coefficients = np.concatenate([unknowns.offset + unknowns.matrix @ parameters, effects])
    priors = zip(unknowns.priors + unknowns.sd_priors, [*parameters, *sds], strict=True)
    return (
        log_likelihood(coefficients, likelihood.indexes, likelihood.numbers)[0]
        + sum(LOG_PRIORS[prior.family](value, *prior.arguments) for prior, value in priors)
        + stats.norm.logpdf(effects, 0, sds[unknowns.sd_of_effect]).sum()
    )


def unknowns_at(inputs, positions):
    rows = np.empty(positions.shape)
    table = call_table(inputs, rows)
    for position in positions:
        entry_points().record.ctypes(
            len(position), 1, as_ctypes(position), as_ctypes(np.empty(1)), table.ctypes.data
        )
    return rows


def slopes(function, position, step=1e-5):
    steps = step * np.eye(len(position))
    return (function(position + steps) - function(position - steps)) / (2 * step)


def test_the_density_is_the_posterior_times_the_jacobian(tuned):
    sampler, _, inputs = tuned
    positions = np.random.default_rng(1).normal(size=(6, sampler.unknowns.size))
    expected = [
        plain_log_posterior(sampler, values)
        + np.linalg.slogdet(slopes(lambda at: unknowns_at(inputs, at), position))[1]
        for position, values in zip(positions, unknowns_at(inputs, positions), strict=True)
    ]
    assert np.ptp(density_at(inputs, positions)[0] - expected) < 1e-5


def test_its_gradient_is_right(tuned):
    sampler, _, inputs = tuned
    for position in np.random.default_rng(2).normal(size=(4, sampler.unknowns.size)):
        expected = slopes(lambda at: density_at(inputs, at)[0], position)
        assert density_at(inputs, position[None])[1][0] == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_tuning_undoes_the_same_map(tuned):
    sampler, coordinates, inputs = tuned
    positions = np.random.default_rng(3).normal(size=(4, sampler.unknowns.size))
    moved = coordinates.points_of(sampler.unknowns, unknowns_at(inputs, positions)) - coordinates.centre
    assert (moved - moved @ coordinates.shear.T) / coordinates.scale == pytest.approx(positions, abs=1e-7)
