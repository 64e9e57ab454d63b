from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import expit, logit

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.quantities import WITHOUT_DRAWS
from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.estimates import estimates, values
from apps.survival.engine.ml.fitted import fit_model
from apps.tracks.rules.records import EventRecord
from tests.survival.engine.forks import rivers
from tests.survival.engine.forks.rivers import ISLAND, LONG_ISLAND
from tests.survival.engine.made_up import implied_prior, row, statuses

SURVIVAL = dict(zip(ISLAND, (0.9, 0.8, 0.8, 0.9, 0.6, 0.85), strict=True))
ROUTE = {("A", "B"): 0.7, ("A", "C"): 0.3}
DETECTION = {"A": 0.8, "B": 0.6, "C": 0.6, "D": 0.7, "E": 0.9}
SHARED = [{"where": {"line": ["B", "C"]}, "formula": "~ 1"}]
AROUND = 0.8 * (0.7 * 0.9 + 0.3 * 0.6)


def island(fish=1_000_000, **more):
    return rivers.study(ISLAND, rivers.expected_fish(ISLAND, SURVIVAL, ROUTE, DETECTION, fish), **more)


def by_ml(data, **spec):
    return {"estimates": estimates(fit_model(data, {"method": "ml", **spec}))}


def by_route(result):
    return {each["via"]: each for each in result["estimates"] if each["quantity"] == "route_survival"}


def test_an_island_gives_back_its_shares_and_its_survival_by_route_and_over_all_routes():
    result = by_ml(island(), detection=SHARED)

    for quantity, place, truth in [
        ("route", "A to B", 0.7),
        ("route", "A to C", 0.3),
        ("survival", "A to C", 0.8),
        ("survival", "C to D", 0.6),
        ("detection", "C", 0.6),
        ("cumulative_survival", "R to C", 0.9 * 0.8),
        ("cumulative_survival", "R to D", 0.9 * AROUND),
        ("survival_times_detection", "D to E", 0.85 * 0.9),
    ]:
        assert row(result, quantity, place)["estimate"] == pytest.approx(truth, abs=1e-4)
    routes = {via: each["estimate"] for via, each in by_route(result).items()}
    assert routes == pytest.approx({"B": 0.72, "C": 0.48, None: AROUND}, abs=1e-4)
    assert row(result, "survival", "A to B")["shared"]
    assert row(result, "cumulative_survival", "R to C")["on_branch"]
    assert row(result, "cumulative_survival", "R to E")["status"] == "not_estimable"


def test_a_posterior_agrees_with_maximum_likelihood_where_fish_are_many():
    data = island(20_000)
    result, top = fit(data, {"detection": SHARED}).result, by_ml(data, detection=SHARED)

    assert result["diagnostics"]["converged"]
    modelled = [each for each in result["estimates"] if each["quantity"] not in WITHOUT_DRAWS]
    for drawn, best in zip(modelled, top["estimates"], strict=True):
        assert drawn["status"] == best["status"]
        if best["estimate"] is not None:
            assert drawn["estimate"] == pytest.approx(best["estimate"], abs=0.2 * best["se"])
            assert drawn["se"] == pytest.approx(best["se"], rel=0.1)
    assert all(each["lower"] <= each["heard"] <= each["upper"] for each in result["counts"])
    assert [each["released"] for each in result["counts"]] == [result["fit"]["fish"]] * 5
    assert result["loo"]["p_loo"] == pytest.approx(9, abs=1)
    again = fit(data, result["spec"]).result
    assert [each["estimate"] for each in again["estimates"]] == [
        each["estimate"] for each in result["estimates"]
    ]


def test_one_line_on_each_branch_cannot_tell_route_from_detection_and_the_reason_has_the_remedy():
    result = by_ml(island())

    for quantity, place in [("route", "A to B"), ("detection", "B"), ("survival", "A to B")]:
        found = row(result, quantity, place)
        assert found["status"] == "not_estimable"
        assert "Share detection between the branches, or add a line" in found["reason"]
    assert row(result, "survival", "B to D")["estimate"] == pytest.approx(0.9, abs=1e-4)
    assert row(result, "cumulative_survival", "R to D")["estimate"] == pytest.approx(0.9 * AROUND, abs=1e-4)


def test_a_second_line_on_each_branch_is_a_remedy_but_survival_from_the_fork_stays_shared():
    detection = {**DETECTION, "C": 0.4, "B2": 0.5, "C2": 0.8}
    data = rivers.study(
        LONG_ISLAND, rivers.expected_fish(LONG_ISLAND, rivers.uniform(LONG_ISLAND, 0.9), ROUTE, detection)
    )

    assert row(by_ml(data), "route", "A to C")["estimate"] == pytest.approx(0.3, abs=1e-4)
    assert set(statuses(data, {"survival": "~ 0 + from:to"}, "route").values()) == {"not_estimable"}


@pytest.mark.parametrize("seed", range(25))
def test_what_is_estimable_is_what_the_chances_of_all_histories_determine(seed):
    random = np.random.default_rng(seed)
    reaches = rivers.random_river(random)
    lines = rivers.lines_of(reaches)
    silent = [line for line in lines[1:] if random.random() < 0.12]
    animals = []
    for site in ("R", "T"):
        detection = {line: 0.5 * (line not in silent) for line in lines}
        chances = rivers.history_chances(reaches, site, rivers.uniform(reaches, 0.5), {}, detection)
        animals += rivers.animals_of(
            reaches, site, {heard: int(each > 0) for heard, each in chances.items()}, silent
        )
    spec = {"method": "ml", "detection": ["~ 0 + line", "~ 1"][seed % 3 == 0]}
    fitted = fit_model(rivers.study(reaches, animals), spec)
    model, point = fitted.model, random.normal(0, 0.5, fitted.model.size)

    def slopes(direction):
        found = []
        for fish in (0, len(animals) - 1):
            chances = rivers.chances_of(model, fish, point + 1e-30j * direction)
            found += rivers.history_chances(reaches, animals[fish].release_site, *chances).values()
        return np.imag(found) * 1e30

    _, sizes, directions = np.linalg.svd(np.array([slopes(each) for each in np.eye(model.size)]).T)
    rank = int((sizes > 1e-9).sum())
    moved = [
        (values(fitted, point + 1e-6 * each) - values(fitted, point - 1e-6 * each)) / 2e-6
        for each in directions[rank:]
    ]
    is_free = np.abs([np.zeros(len(fitted.plan.quantities)), *moved]).max(axis=0) > 1e-6
    assert fitted.parameters == rank
    for quantity, free in zip(fitted.plan.quantities, is_free, strict=True):
        if quantity.cause == "shared_survival":  # withheld, where it is, for what it would assume
            assert not free
        elif quantity.kind != "survival_per_day" and "listening" not in quantity.reason:
            assert (quantity.status == "not_estimable") == free, (quantity.kind, quantity.label())
        assert not (free and quantity.status != "not_estimable")


@pytest.mark.parametrize("seed", range(12))
def test_cumulative_survival_and_its_gradient_are_those_of_a_sum_over_paths(seed):
    random = np.random.default_rng(seed)
    reaches = rivers.random_river(random)
    data = rivers.study(reaches, rivers.animals_of(reaches, "R", {frozenset(): 1}))
    plan = plan_fit(data, {"survival": "~ 0 + from:to"})
    point, direction = random.normal(size=(2, plan.model.size))
    survival, route, _ = rivers.chances_of(plan.model, 0, point + 1e-30j * direction)
    own = [each for each in plan.quantities if each.kind == "cumulative_survival"]
    products = plan.cells.products([each.cells for each in own])
    matrix = plan.cells.rows.matrix[products.cells]

    for quantity, log, slope in zip(
        own, products.logs(matrix @ point), products.gradients(matrix, point) @ direction, strict=True
    ):
        ends = quantity.end.split(" or ")
        ways = {
            tuple(path[: k + 1])
            for path in rivers.paths(reaches, "R")
            for k in range(len(path))
            if path[k][1] in ends
        }
        shares = [np.prod([route.get(reach, 1) for reach in way]) for way in ways]
        expected = np.log(
            np.dot(shares, [np.prod([survival[reach] for reach in way]) for way in ways]) / sum(shares)
        )
        assert (log, slope) == pytest.approx((expected.real, expected.imag * 1e30), abs=1e-10)


@pytest.mark.slow
def test_the_profile_interval_of_a_sum_over_routes_is_where_the_likelihood_has_fallen():
    fitted = fit_model(island(300), {"method": "ml", "detection": SHARED, "intervals": "profile"})
    result, surface = {"estimates": estimates(fitted)}, fitted.surface

    for found in (row(result, "cumulative_survival", "R to D"), row(result, "route", "A to B")):

        def fall(value, index=found["id"]):
            held = {"type": "eq", "fun": lambda point: values(fitted, surface.basis @ point)[index] - value}
            best = minimize(
                lambda point: -surface.value_and_gradient(point)[0],
                fitted.maximum.point,
                constraints=held,
                tol=1e-9,
            )
            return best.fun - fitted.maximum.neg2lnl / 2 - 3.841459 / 2

        assert found["upper"] == pytest.approx(
            brentq(fall, found["estimate"], found["estimate"] + 0.15, xtol=1e-4), abs=3e-4
        )


def test_reaches_that_leave_a_fork_share_a_survival_over_their_mean_length():
    km = {**rivers.uniform(ISLAND, 1.0), ("A", "B"): 2.0, ("A", "C"): 6.0}
    shared = by_ml(island(km=km), detection=SHARED, per_km=True)
    apart = build_model(island(km=km), {"survival": "~ to", "per_km": True})

    assert row(shared, "survival", "A to C")["estimate"] == pytest.approx(0.8, abs=1e-4)
    assert row(shared, "survival_per_km", "A to B")["estimate"] == pytest.approx(0.8**0.25, abs=1e-4)
    assert apart.lengths[1:3].tolist() == [2, 6]


def test_routes_whose_survival_is_all_fixed_give_a_fixed_sum():
    spec = {"survival": {"where": {"from": ["A", "B", "C"]}, "fixed": 1}}

    assert set(statuses(island(), spec, "route_survival").values()) == {"fixed"}


def years(route_of, survival_of=lambda _: SURVIVAL, fish=200_000):
    return [
        animal
        for year in range(2010, 2014)
        for animal in rivers.expected_fish(
            ISLAND, survival_of(year), route_of(year), DETECTION, fish, year=str(year), flow=year - 2010.0
        )
    ]


def rising(year):
    return {("A", "B"): expit(1 - 0.5 * (year - 2010)), ("A", "C"): expit(0.5 * (year - 2010) - 1)}


@pytest.mark.parametrize(("reference", "slope"), [("B", 0.5), ("C", -0.5)])
def test_a_route_formula_is_against_the_first_listed_route(reference, slope):
    data = rivers.study(ISLAND, years(rising), references={"A": reference})
    spec = {
        "method": "ml",
        "survival": "~ reach",
        "detection": "~ line",
        "route": "~ flow",
        "at": {"flow": 0},
    }
    fitted = fit_model(data, spec | {"detection": [*SHARED, {"where": "elsewhere", "formula": "~ line"}]})

    assert fitted.maximum.coefficients[fitted.model.columns["route"][1]] == pytest.approx(slope, abs=1e-3)
    assert row({"estimates": estimates(fitted)}, "route", "A to C")["estimate"] == pytest.approx(
        expit(-1), abs=1e-3
    )


def test_a_new_year_has_shares_too():
    result = fit(
        rivers.study(ISLAND, years(rising, fish=300)), {"detection": SHARED, "route": "~ 1 + (1 | year)"}
    ).result
    shares = [each for each in result["estimates"] if each["quantity"] == "route"]

    assert [each.get("predictive", False) for each in shares] == [False] * 4 + [True] + [False] * 4 + [True]
    assert [a["mean"] + b["mean"] for a, b in zip(shares[:5], shares[5:], strict=True)] == pytest.approx(
        [1] * 5, abs=1e-5
    )


def test_the_default_prior_treats_three_routes_alike_whichever_is_the_reference():
    reaches = [("R", "A"), ("R", "B"), ("R", "C")]
    model = build_model(rivers.study(reaches, rivers.animals_of(reaches, "R", {frozenset("A"): 1})), {})
    _, covariance = implied_prior(model, "route")

    differences = [
        covariance[a, a] + covariance[b, b] - 2 * covariance[a, b] for a, b in ((0, 1), (0, 2), (1, 2))
    ]
    assert differences == pytest.approx([4.5] * 3)


def test_a_dated_event_is_a_covariate_of_its_reach_in_its_years():
    data = rivers.study(
        ISLAND, years(rising, lambda year: SURVIVAL | {("C", "D"): 0.9 if year in (2011, 2012) else 0.6})
    )
    reaches = [
        replace(each, events=(EventRecord("shutdown", 2011, 2012),) * (each.start == "C"))
        for each in data.reaches
    ]
    detection = [*SHARED, {"where": "elsewhere", "formula": "~ line"}]
    spec = {"method": "ml", "survival": "~ reach + shutdown", "detection": detection, "route": "~ flow"}
    fitted = fit_model(replace(data, reaches=tuple(reaches)), spec)
    result = {"estimates": estimates(fitted)}

    assert fitted.maximum.coefficients[fitted.model.columns["survival"][-1]] == pytest.approx(
        logit(0.9) - logit(0.6), abs=2e-3
    )
    by_year = [row(result, "survival", "C to D", year=str(year))["estimate"] for year in range(2010, 2014)]
    assert by_year == pytest.approx([0.6, 0.9, 0.9, 0.6], abs=1e-3)
    assert row(result, "survival", "B to D")["estimate"] == pytest.approx(0.9, abs=1e-3)
