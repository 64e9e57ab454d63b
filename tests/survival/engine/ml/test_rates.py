"""The bootstrap of survival per km and per day."""

from dataclasses import replace

import numpy as np
import pytest

from apps.survival.engine.ml.bootstrap import pairings
from apps.survival.engine.ml.bootstrap.rates import FISH_STREAM, bootstrap
from apps.survival.engine.ml.bootstrap.resampling import Resampler
from apps.survival.engine.ml.estimates import estimates
from apps.survival.engine.ml.fitted import fit_model
from tests.survival.engine.made_up import chain, cohort, row
from tests.survival.engine.ml.plain import simulate

KM = [4, 12, 30]


def timed(fish, spread=0.5):
    """Each fish takes about 2 days over a reach, and lingers a day at a line that hears it."""
    random = np.random.default_rng(3)
    histories = simulate(random, [0.8] * 3, [0.7] * 3, fish)
    animals = []
    for each in cohort([history for history, count in histories.items() for _ in range(count)]):
        days = np.cumsum(2 * random.lognormal(-(spread**2) / 2, spread, 3) + [0, 1, 1])
        arrivals = {
            line: day for line, day, mark in zip("ABC", days, each.history, strict=True) if mark == "1"
        }
        animals.append(replace(each, arrivals=arrivals, departures={k: v + 1 for k, v in arrivals.items()}))
    return chain(animals, km=KM)


def rates(data, **spec):
    fitted = fit_model(data, {"method": "ml", **spec})
    return fitted, {"estimates": bootstrap(fitted, fitted.options)["rates"]}


def test_pairings_are_those_of_the_whole_table(monkeypatch):
    monkeypatch.setattr(pairings, "PAIRS_AT_ONCE", 500)
    random = np.random.default_rng(1)
    survival, days = np.append(random.beta(5, 2, 200), [0, 1]), random.gamma(4, size=150).round(1) + 0.1
    table = survival ** (1 / days[:, None])
    limits = np.quantile(table, [0.025, 0.975], method="inverted_cdf")
    assert pairings.summarise_pairings(survival, days) == pytest.approx(
        [table.mean(), table.std(ddof=1), *limits]
    )


def test_each_resample_is_a_whole_fit_of_those_fish():
    """With so few fish, some resamples cannot tell survival from detection."""
    data = chain(cohort({"110": 5, "100": 3, "010": 2, "111": 1, "000": 3}), km=KM)
    fitted, result = rates(data, bootstrap=40)
    resampler, random = Resampler(fitted, [0]), np.random.default_rng([1, FISH_STREAM])
    found = {"R to A": [], "A to B": []}
    for _ in range(40):
        drawn = zip(data.animals, resampler.draw(random).astype(int).tolist(), strict=True)
        again = replace(data, animals=tuple(replace(each, freq=count) for each, count in drawn if count))
        whole = {"estimates": estimates(fit_model(again, {"method": "ml"}))}
        for place, values in found.items():
            values.append(row(whole, "survival_per_km", place)["estimate"])
    for place, values in found.items():
        own, known = row(result, "survival_per_km", place), [each for each in values if each is not None]
        assert own["resamples_failed"] == 40 - len(known)
        assert (own["estimate"], own["se"]) == pytest.approx(
            (np.mean(known), np.std(known, ddof=1)), abs=1e-5
        )
    assert "could not be estimated in" in own["note"]
    assert row(result, "survival_per_km", "B to C")["status"] == "not_estimable"


def test_release_groups_keep_their_sizes():
    data = chain(cohort(release_group="early"), cohort({"111": 2, "100": 1}, release_group="late"), km=KM)
    drawn = Resampler(fit_model(data, {"method": "ml"}), [0]).draw(np.random.default_rng(1))
    assert (drawn[:-2].sum(), drawn[-2:].sum()) == (41, 3)


def test_errors_are_the_delta_methods_on_large_data():
    histories = simulate(np.random.default_rng(1), [0.8] * 3, [0.7] * 3, 5000)
    fitted, result = rates(chain(cohort(histories), km=KM), bootstrap=1000, c_hat=4)
    for place in ("R to A", "A to B"):
        own, delta = (
            row(each, "survival_per_km", place) for each in (result, {"estimates": estimates(fitted)})
        )
        assert own["se"] == pytest.approx(delta["se"], rel=0.07)
        for key in ("estimate", "lower", "upper"):
            assert own[key] == pytest.approx(delta[key], abs=0.3 * delta["se"])
        assert (own["id"], own["interval"], "c-hat" in own["note"]) == (delta["id"], "bootstrap", True)


@pytest.mark.parametrize(("travel_time", "typical"), [("arrival", np.median), ("departure", np.mean)])
def test_the_error_per_day_holds_that_of_the_travel_time(travel_time, typical):
    data = timed(600, spread=1.2)
    fitted, result = rates(data, bootstrap=600, travel_time=travel_time, detection="~ 1")
    start = "departures" if travel_time == "departure" else "arrivals"
    times = [
        each.arrivals["B"] - getattr(each, start)["A"] for each in data.animals if each.history[:2] == "11"
    ]
    random, survival = np.random.default_rng(5), row({"estimates": estimates(fitted)}, "survival", "A to B")
    days = typical(random.choice(times, (4000, len(times))), axis=1)
    plain = random.normal(survival["estimate"], survival["se"], 4000) ** (1 / days)
    own = row(result, "survival_per_day", "A to B")
    assert own["fish_timed"] == len(times)
    assert own["estimate"] == pytest.approx(plain.mean(), abs=0.15 * plain.std())
    assert own["se"] == pytest.approx(plain.std(), rel=0.1)


def test_a_boundary_keeps_its_profile_interval():
    own = row(rates(chain(cohort({"111": 20}), km=KM), bootstrap=20)[1], "survival_per_km", "R to A")
    assert (own["estimate"], own["interval"]) == (pytest.approx(1), "profile")
    assert own["lower"] < 0.99


def test_it_is_seeded_and_needs_a_rate():
    data = timed(60)
    assert (
        rates(data, bootstrap=20)[1] == rates(data, bootstrap=20)[1] != rates(data, bootstrap=20, seed=2)[1]
    )
    assert {each["status"] for each in rates(chain(), bootstrap=20)[1]["estimates"]} == {"not_estimable"}
