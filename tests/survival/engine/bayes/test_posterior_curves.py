"""Curves from a posterior, against logistic regressions that the data reduce to."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from apps.survival.engine.fitting import fit
from tests.survival.engine.made_up import chain, cohort, network

FLOWS = np.array([100.0, 200.0, 300.0, 400.0])
LEFT, RIGHT, DEAD = np.array([[60, 110, 170, 240], [190, 180, 150, 100], [150, 110, 80, 60]])


def regression(yes, no, x):
    """The estimate and its 95% Wald interval at each x."""
    seen, wanted = (np.column_stack([np.ones(len(each)), each / 100]) for each in (FLOWS, x))
    top = minimize(lambda b: (yes + no) @ np.logaddexp(0, seen @ b) - yes @ (seen @ b), np.zeros(2)).x
    chance = expit(seen @ top)
    covariance = np.linalg.inv(seen.T * ((yes + no) * chance * (1 - chance)) @ seen)
    error = np.sqrt(((wanted @ covariance) * wanted).sum(axis=1))
    return [expit(wanted @ top + z * error) for z in (0, -1.96, 1.96)]


def test_with_perfect_detection_curves_are_those_of_logistic_regression():
    fish = [
        cohort({"110": int(left), "101": int(right), "000": int(dead)}, flow=flow)
        for flow, left, right, dead in zip(FLOWS.tolist(), LEFT, RIGHT, DEAD, strict=True)
    ]
    spec = {
        "survival": [{"where": {"to": ["F"]}, "formula": "~ flow"}, {"where": {"from": ["F"]}, "fixed": 1}],
        "detection": [{"fixed": 1}],
        "route": "~ flow",
    }
    data = network([("R", "F"), ("F", "Left"), ("F", "Right")], *fish)
    curves = {(each["quantity"], each["to"]): each for each in fit(data, spec).drawings["curves"]}
    counts = {
        ("survival", "F"): (LEFT + RIGHT, DEAD),
        ("route", "Left"): (LEFT, RIGHT),
        ("route", "Right"): (RIGHT, LEFT),
    }
    assert curves.keys() == counts.keys()
    for key, curve in curves.items():
        assert (curve["x"][0], curve["x"][-1]) == (100, 400)
        expected = regression(*counts[key], np.array(curve["x"]))
        for name, values in zip(("estimate", "lower", "upper"), expected, strict=True):
            assert curve[name] == pytest.approx(values, abs=0.01)
    by_likelihood = fit(data, spec | {"method": "ml", "goodness_of_fit": []}).drawings["curves"]
    assert [list(each) for each in by_likelihood] == [list(each) for each in curves.values()]


def test_a_slope_that_the_data_cannot_tell_has_no_curve():
    data = chain(*(cohort(flow=flow, depth=2 * flow) for flow in (1.0, 2.0, 3.0)))
    assert fit(data, {"survival": "~ reach + flow", "draws": 50}).drawings["curves"]
    assert fit(data, {"survival": "~ reach + flow + depth", "draws": 50}).drawings["curves"] == []
