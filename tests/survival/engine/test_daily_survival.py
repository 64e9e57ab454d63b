"""Daily survival from the whole distribution of travel times, on simulated fish that die at a steady rate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import beta

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.derived.daily import daily_survival, numbers
from apps.survival.engine.design.data import Animal
from apps.survival.engine.design.model import Exposure
from apps.survival.engine.fitting import fit
from tests.survival.engine.made_up import chain, row

DAILY = 0.9


def run(size, random):
    """Each fish's days in two reaches, and whether it came through them."""
    days = random.lognormal(np.log(4), 0.9, (size, 2))
    return days, np.cumprod(random.random((size, 2)) < DAILY**days, axis=1)


def study(size):
    days, alive = run(size, np.random.default_rng(1))
    animals = [
        Animal(
            f"F{fish}",
            "R",
            "".join(map(str, alive[fish])),
            arrivals={line: days[fish, : at + 1].sum() for at, line in enumerate("AB") if alive[fish, at]},
            release_time=18000.0,
        )
        for fish in range(size)
    ]
    return chain(animals)


def summary(estimate, lower, upper, status="estimated"):
    return {"estimate": estimate, "lower": lower, "upper": upper, "se": 0.01, "status": status}


def test_it_solves_its_equation():
    days = np.array([-0.1, 0.5, 1, 2, 3, 40])
    root = brentq(lambda daily: np.mean(daily**-days) - 1 / 0.4, 0.5, 1)
    assert numbers(summary(0.4, 0.3, 0.5), days)["estimate"] == pytest.approx(root, abs=1e-6)


def test_with_one_travel_time_it_is_the_index():
    found = numbers(summary(0.64, 0.49, 0.81), np.full(9, 2.0))
    assert [found[key] for key in ("estimate", "lower", "upper")] == pytest.approx([0.8, 0.7, 0.9])


def test_survival_at_a_boundary_gives_a_rate_there():
    high, low = (
        numbers(summary(*each, "boundary"), np.full(9, 2.0)) for each in ((1, 0.81, 1), (0, 0, 0.25))
    )
    assert [high["estimate"], high["lower"], high["upper"]] == pytest.approx([1, 0.9, 1])
    assert [low["estimate"], low["lower"], low["upper"]] == pytest.approx([0, 0, 0.5])


def test_its_intervals_hold_the_truth():
    random, held = np.random.default_rng(2), []
    for _ in range(300):
        days, alive = (each[:, 0] for each in run(500, random))
        limits = beta.ppf([0.025, 0.975], alive.sum() + 0.5, 500.5 - alive.sum())
        found = numbers(summary(alive.mean(), *limits), np.sort(days[alive == 1]))
        held.append(found["lower"] <= DAILY <= found["upper"])
    assert 0.92 <= np.mean(held) <= 0.99


def test_a_fit_gives_it_beside_the_index_which_is_too_low():
    result = fit(study(2000), {"method": "ml", "detection": {"fixed": 1}}).result
    assert [each["id"] for each in result["estimates"]] == list(range(len(result["estimates"])))
    for reach in ("R to A", "A to B"):
        daily, index = (row(result, name, reach) for name in ("daily_survival", "survival_per_day"))
        assert index["upper"] < 0.87 < daily["lower"] < DAILY < daily["upper"] < 0.92


def test_it_is_withheld_where_times_are_few_or_cut_short():
    def reasons(size, shares):
        plan = plan_fit(study(size), {"method": "ml", "detection": {"fixed": 1}})
        plan.model.exposure = Exposure(np.tile(shares, (size, 1)), np.zeros((size, 3), bool))
        estimates = [each.heading() | summary(0.6, 0.5, 0.7) for each in plan.quantities]
        return [each.get("reason_code") for each in daily_survival(plan, estimates)]

    assert reasons(100, [1, 1, 0.9]) == [None, "times_cut_short"]
    assert reasons(4, [1, 1, 1]) == ["no_travel_time"] * 2
    assert not daily_survival(plan_fit(replace(study(50), ready_made=True), {}), [])
