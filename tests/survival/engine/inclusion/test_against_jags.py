import math

import pytest

from benchmarks.fits.inclusion_cases import CASES
from tests.survival.engine.inclusion.studies import weighed

# From `python -m benchmarks inclusion`: the share and its error, under the flat prior and under the narrow.
GIBBS = {
    "conditions": {
        ("survival", "scale(discharge)"): ((0.0985, 0.0026), (0.2782, 0.0037)),
        ("survival", "I(scale(discharge) ^ 2)"): ((0.4706, 0.0079), (0.7365, 0.0041)),
        ("survival", "scale(atu)"): ((0.9125, 0.0225), (0.9508, 0.0104)),
        ("survival", "I(scale(atu) ^ 2)"): ((0.0613, 0.0047), (0.24, 0.0092)),
        ("survival", "scale(photoperiod)"): ((0.218, 0.0213), (0.335, 0.0105)),
        ("survival", "I(scale(photoperiod) ^ 2)"): ((0.0605, 0.0047), (0.2125, 0.0087)),
        ("survival", "scale(temperature)"): ((0.9605, 0.0028), (0.982, 0.0018)),
        ("survival", "I(scale(temperature) ^ 2)"): ((0.0847, 0.0015), (0.1959, 0.0035)),
        ("detection", "tag_model"): ((0.9951, 0.0002), (0.9971, 0.0002)),
        ("detection", "scale(discharge)"): ((1.0, 0.0), (1.0, 0.0)),
    },
    "annual": {
        ("survival", "flow"): ((0.8671, 0.0024), (0.9115, 0.0025)),
        ("survival", "length"): ((0.1411, 0.0015), (0.3389, 0.0027)),
    },
}
ROUNDING = 1e-4

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", CASES)
def test_probabilities_are_those_of_gibbs_variable_selection(name):
    case = CASES[name]()
    found = weighed(case.data, case.spec)
    assert found.warnings == []
    assert {(row["on"], row["term"]) for row in found.rows} == set(GIBBS[name])
    for row in found.rows:
        for prior, (share, error) in zip(
            ("flat", "narrow"), GIBBS[name][row["on"], row["term"]], strict=True
        ):
            assert row[f"{prior}_mcse"] <= 0.01
            assert row[prior] == pytest.approx(
                share, abs=4 * math.hypot(error, row[f"{prior}_mcse"]) + ROUNDING
            )
