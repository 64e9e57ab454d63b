"""Whole fits of the large reference data sets."""

import json
import math

import pytest

from apps.survival.engine.fitting import fit
from apps.survival.fits.ready_made import read_histories

pytestmark = pytest.mark.slow


def histories(folder):
    return read_histories((folder / "histories.csv").read_bytes())


@pytest.fixture(scope="module")
def gulf(data):
    folder = data / "reference" / "simulated_gulf"
    return folder, histories(folder), json.loads((folder / "spec.json").read_text())


def test_the_gulf_model_converges_unaided(gulf):
    _, fish, spec = gulf
    assert fit(fish, spec).result["diagnostics"]["converged"]


def test_the_gulf_posterior_is_that_of_jags_and_of_plain_pymc(gulf):
    folder, fish, spec = gulf
    # Long, so that little of the allowance is our own error, which ESS understates for some rows.
    result = fit(fish, spec | {"draws": 12_000}).result
    expected = json.loads((folder / "expected.json").read_text())
    assert len(expected["estimates"]) == 240
    for kind, keys in (("estimates", ("quantity", "to", "line")), ("coefficients", ("term", "on"))):
        for known in expected[kind]:
            (own,) = (
                row
                for row in result[kind]
                if all(row.get(key) == known.get(key) for key in keys)
                and known.get("by", {}).items() <= row["by"].items()
            )
            for peer in (known["jags"], known["nuts"]):
                error = math.hypot(peer["mcse_mean"], own["se"] / math.sqrt(own["ess_bulk"]))
                assert abs(own["mean"] - peer["mean"]) <= 4 * error, known


@pytest.mark.parametrize(
    ("name", "length"),
    [("penobscot_atlantic_salmon", "fl"), ("sacramento_chinook_multiyear", "fork_length_mm")],
)
@pytest.mark.parametrize("years", ["year", "(1 | reach:year)"])
def test_real_studies_converge_with_years_and_length(data, name, length, years):
    spec = {"survival": f"~ reach + {length} + {years}"}
    assert fit(histories(data / "reference" / name), spec).result["diagnostics"]["converged"]
