"""Profile limits, against a constrained search of a plain likelihood over the probabilities themselves."""

import numpy as np
import pytest

from apps.survival.engine.ml.estimates import estimates
from apps.survival.engine.ml.fitted import fit_model
from tests.survival.engine.made_up import chain, cohort, row
from tests.survival.engine.ml.plain import least, neg2lnl, simulate

CUTOFF = 3.841459


def fall_at(histories, chosen, limit, top):
    """The parameters are three survivals, and then two detections. The last detection is 0.9."""
    constraint = {"type": "eq", "fun": lambda x: np.log(x[chosen]).sum() - np.log(limit)}
    start = np.full(5, 0.8)
    start[chosen] = limit ** (1 / len(chosen))
    return (
        least(lambda x: neg2lnl(histories, x[:3], [*x[3:], 0.9]) / 20, start, constraints=constraint).fun * 20
        - top
    )


@pytest.mark.parametrize("seed", [*range(5), 22, 53, 199, 226])
def test_the_likelihood_falls_by_the_cutoff_at_each_limit(seed):
    random = np.random.default_rng(seed)
    survival, detection = random.choice([0.6, 0.9, 0.98, 1], 3), [*random.choice([0.5, 0.9, 1], 2), 0.9]
    histories, c_hat = simulate(random, survival, detection, random.choice([15, 60, 900])), 1 + seed % 2
    spec = {"method": "ml", "detection": [{"where": {"line": ["C"]}, "fixed": 0.9}], "intervals": "profile"}
    fitted = fit_model(chain(cohort(histories), km=[0.5, 90, 4]), spec | {"per_km": seed % 3 == 0})
    rows = [each for each in estimates(fitted, c_hat) if "interval" in each and "km" not in each]
    assert rows
    for each in rows:
        end = "ABC".index(each.get("to") or each["line"])
        chosen = [3 + end] if "line" in each else list(range("RAB".index(each["from"]), end + 1))
        for limit in (each["lower"], each["upper"]):
            fall = fall_at(histories, chosen, np.clip(limit, 1e-7, 1 - 1e-7), fitted.maximum.neg2lnl) / c_hat
            assert fall < CUTOFF if limit in (0, 1) else abs(fall - CUTOFF) < 0.01, (
                f"{fall} at {limit}: {each}"
            )


def test_near_a_boundary_the_interval_respects_the_fish_known_to_have_arrived():
    histories = {"111": 11, "110": 6, "101": 4, "100": 9, "011": 7, "010": 5, "001": 3, "000": 8}
    spec = {"method": "ml", "detection": [{"where": {"line": ["C"]}, "fixed": 0.9}]}
    fitted = fit_model(chain(cohort(histories)), spec)
    first = row({"estimates": estimates(fitted)}, "survival", "R to A")
    assert 0.9 < first["estimate"] < 0.999
    assert (first["status"], first["interval"], first["upper"]) == ("estimated", "profile", 1)
    assert first["lower"] > 0.72  # the binomial limit for 45 of 53
    fall = fall_at(histories, [0], first["lower"], fitted.maximum.neg2lnl)
    assert fall == pytest.approx(CUTOFF, abs=0.01)
