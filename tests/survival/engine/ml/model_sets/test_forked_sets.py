import json
from dataclasses import replace

import numpy as np
import pytest

from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.bootstrap.rates import FISH_STREAM
from apps.survival.engine.ml.bootstrap.resampling import Resampler
from apps.survival.engine.ml.estimates import estimates
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.engine.spec.errors import SpecError
from apps.survival.fits.ready_made import read_histories
from apps.survival.wording import key_of
from tests.survival.engine.forks.rivers import ISLAND, study
from tests.survival.engine.forks.test_multistate import FEW
from tests.survival.engine.made_up import row
from tests.survival.engine.ml.forked_fish import BRANCHES_ALIKE, island, seymours_question, simulated
from tests.survival.engine.ml.groups_of_fish import model, of_the_model

SHARED = {"method": "ml", "detection": BRANCHES_ALIKE}


def via(rows, line):
    (found,) = (each for each in rows if each["quantity"] == "route_survival" and each["via"] == line)
    return found


def holds(interval, truth):
    return interval["interval"] == "bootstrap" and interval["lower"] < truth < interval["upper"]


@pytest.mark.slow
@pytest.mark.parametrize(("below_c", "best"), [(0.8, "routes alike"), (0.5, "by route")])
def test_seymours_question_is_answered_with_and_without_a_true_difference(below_c, best):
    result = fit(island(1, 600, below_c), seymours_question()).result

    json.dumps(result, allow_nan=False)
    assert result["models"][0]["survival"] == best
    assert result["bootstrap_model"] == "S(by route) p(branches alike)"
    resampled = {"estimates": result["rates"]}
    assert holds(row(resampled, "route", "A to B"), 0.6)
    assert holds(row(resampled, "survival", "C to D"), below_c)
    assert holds(via(result["rates"], "B"), 0.9 * 0.8)
    assert holds(via(result["rates"], "C"), 0.9 * below_c)
    reaches, routes = result["route_differences"]
    assert (routes["of"], routes["minus"]) == ("A to D via B", "A to D via C")
    assert holds(reaches, 0.8 - below_c)
    assert holds(routes, 0.9 * (0.8 - below_c))
    assert holds(routes, 0) == (below_c == 0.8)
    assert row(result, "survival_per_day", "A to B")["status"] == "not_estimable"  # no fish was timed


def test_each_resample_of_a_fork_is_a_whole_fit_of_those_fish():
    data = island(2, 60, 0.5)
    result = fit(data, SHARED | {"bootstrap": 15}).result
    resampler, random = Resampler(fit_model(data, SHARED), [0]), np.random.default_rng([1, FISH_STREAM])
    found = []
    for _ in range(15):
        drawn = zip(data.animals, resampler.draw(random).astype(int).tolist(), strict=True)
        again = replace(data, animals=tuple(replace(each, freq=count) for each, count in drawn if count))
        rows = estimates(fit_model(again, SHARED))
        found.append(via(rows, "B")["estimate"] - via(rows, "C")["estimate"])

    own = result["route_differences"][1]
    assert (own["estimate"], own["se"]) == pytest.approx((np.mean(found), np.std(found, ddof=1)), abs=1e-4)


@pytest.mark.parametrize("per_km", [False, True])
def test_a_model_that_ties_the_routes_gives_no_difference(per_km):
    data = study(ISLAND, simulated(1, 300), km={reach: 1 + index for index, reach in enumerate(ISLAND)})
    result = fit(data, SHARED | {"survival": "~ 1", "per_km": per_km, "bootstrap": 10}).result

    assert ["ties these two" in each["reason"] for each in result["route_differences"]] == [True, True]


def test_branches_with_their_own_detection_give_only_the_difference_below_their_lines():
    reaches, routes = fit(island(1, 600), {"method": "ml", "bootstrap": 20}).result["route_differences"]

    assert (reaches["status"], routes["status"]) == ("estimated", "not_estimable")


def two_years():
    early = simulated(1, 500, year="2020")
    return study(
        ISLAND, early + simulated(2, 500, 0.7, share={("A", "B"): 0.5, ("A", "C"): 0.5}, year="2021")
    )


def test_a_set_of_routes_averages_each_models_own_shares_and_sums():
    models = {"survival": ["~ reach", "~ reach + year"], "route": ["~ 1", "~ year"]}
    spec = {"method": "ml", "detection": "~ 1", "models": models}
    result = fit(two_years(), spec).result

    assert len({each["name"] for each in result["models"]}) == 4
    assert {each["route"] for each in result["models"]} == {"~ 1", "~ year"}
    weight = sum(each["weight"] for each in result["models"] if each["route"] == "~ year")
    assert {"on": "route", "term": "year", "weight": pytest.approx(weight), "models": 2} in result[
        "term_weights"
    ]
    assert via([each for each in result["estimates"] if each["by"] == {"year": "2021"}], None)["estimate"]
    for each in (each for each in of_the_model(result) if each["quantity"] != "survival_per_day"):
        own = [
            one["weight"] * other["estimate"]
            for one in result["models"]
            for other in one["estimates"]
            if key_of(other | {"by": {}}) == key_of(each | {"by": {}})
            and other["by"].items() <= each["by"].items()
        ]
        assert (len(own), sum(own)) == (4, pytest.approx(each["estimate"], abs=1e-6))
    assert fit(two_years(), result["spec"]).result["estimates"] == result["estimates"]
    last = result["models"][-1]
    assert fit_model(two_years(), last["spec"]).maximum.neg2lnl == pytest.approx(last["neg2lnl"])


def test_a_fixed_share_holds_in_every_model():
    fixed = [{"where": {"to": "C"}, "fixed": 0.3}]
    result = fit(two_years(), SHARED | {"route": fixed, "models": {"route": ["~ 1", "~ year"]}}).result

    assert row(result, "route", "A to B")["estimate"] == pytest.approx(0.7)


def test_reaches_are_marked_shared_only_if_every_model_shares_them():
    apart = ["~ 1", {"where": {"from": "A", "to": "B"}, "fixed": 0.7}]
    spec = {"method": "ml", "detection": "~ 1", "models": {"survival": ["~ 1", apart]}}

    assert "shared" not in row(fit(island(1, 300), spec).result, "survival", "A to C")


def two_sites(below_c):
    upper = simulated(1, 800, release_site="R")
    return study(ISLAND, upper + simulated(2, 800, below_c, site="A", release_site="A"))


@pytest.mark.parametrize(("below_c", "fair"), [(0.8, True), (0.4, False)])
def test_pooling_is_tested_in_a_corridor_that_forks(below_c, fair):
    spec = {"method": "ml", "preset": "seymour", "c_hat": 1, "bootstrap": 0}
    pooling = fit(two_sites(below_c), spec).result["pooling"]

    assert (pooling["line"], pooling["fair"]) == ("A", fair)


def test_gibsons_set_keeps_years_apart_and_withholds_the_last_line_below_a_fork():
    result = fit(two_years(), {"method": "ml", "preset": "gibson", "as_published": True, "c_hat": 1}).result

    assert result["spec"]["route"] == [{"formula": "~ 0 + reach:year"}]
    assert row(result, "cumulative_survival", "R to D", year="2020")["status"] == "estimated"
    assert row(result, "cumulative_survival", "R to E", year="2020")["status"] == "not_estimable"


@pytest.mark.parametrize(
    ("data", "more", "message"),
    [
        (two_sites(0.8), {"pool_from": "B"}, "on one branch"),
        (read_histories(FEW), {"pool_from": 2}, "not for multistate"),
        (two_years(), {"models": {"route": ["~ 1", "~ yer"]}}, r"models.route\[1\]"),
        (two_years(), {"route": "~ 1", "models": {"route": ["~ year"]}}, "lists route too"),
        (read_histories(b"ch\n110\n101\n"), {"models": {"route": ["~ 1"]}}, "no fish meets a fork"),
    ],
)
def test_mistakes_in_a_set_are_refused_by_their_place(data, more, message):
    with pytest.raises(SpecError, match=message):
        fit(data, {"method": "ml", **more})


def test_a_share_has_a_curve_against_a_covariate():
    fish = []
    for x in range(4):
        share = 1 / (1 + np.exp(0.5 - 0.6 * x))
        fish += simulated(x, 3000, share={("A", "B"): 1 - share, ("A", "C"): share}, x=float(x))
    curves = fit(study(ISLAND, fish), SHARED | {"route": "~ x"}).drawings["curves"]

    (curve,) = (each for each in curves if each["to"] == "C")
    assert curve["estimate"] == pytest.approx(1 / (1 + np.exp(0.5 - 0.6 * np.array(curve["x"]))), abs=0.02)


def test_what_rests_on_shared_survival_is_still_borrowed_once_averaged():
    models = {"survival": ["~ 0 + reach"], "route": ["~ 1", "~ year"]}
    result = fit(two_years(), {"method": "ml", "detection": "~ 1", "models": models}).result
    share = row(result, "route", "A to B", year="2020")

    assert (share["status"], share["reason_code"]) == ("borrowed", "shared_survival")
    assert (
        share["reason"] == row(model(result, "S(~ 0 + reach) p(~ 1) Psi(~ 1)"), "route", "A to B")["reason"]
    )
    assert row(result, "survival", "B to D")["status"] == "estimated"
