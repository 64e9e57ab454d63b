"""The default fit of an ordinary study holds the truth, by both methods. The studies are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import binomtest

from apps.survival.engine import Animal, SpecError, check_spec, fit
from apps.survival.engine.design import batches
from benchmarks.fits.coverage import QUANTITIES, held
from benchmarks.fits.ordinary_studies import FEATURES, Features, simulate
from tests.survival.engine.forks import rivers
from tests.survival.engine.made_up import chain, cohort, row

METHODS = pytest.mark.parametrize("method", ["bayes", "ml"])
POOLED = {"survival": "~ reach", "detection": "~ line"}


def study(name, seed=1, **changes):
    return simulate(replace(FEATURES[name], **changes), np.random.default_rng(seed))


def rows(result, quantity):
    return [
        each for each in result["estimates"] if each["quantity"] == quantity and not each.get("predictive")
    ]


def errors(result, truth):
    """Of each estimate, in its standard errors."""
    keys = (
        (each, (quantity, each["from"], each["to"], frozenset(each["by"].items())))
        for quantity in QUANTITIES
        for each in rows(result, quantity)
    )
    return [
        abs(each["estimate"] - truth[key]) / each["se"] for each, key in keys if each["se"] and key in truth
    ]


def formulas(data, **spec):
    model = check_spec(data, spec)
    return [design.coverage.blocks[0].formula.text for design in model.designs.values()]


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize(
    "name", ["species", "tag models", "rivers heard", "handling", "routes", "dam at a fork"]
)
def test_with_many_fish_the_default_gives_the_truth(name, method):
    data, truth = study(name, fish=6000)
    result = fit(data, {"method": method}).result

    assert result["diagnostics"]["converged"]
    assert len(found := errors(result, truth)) >= 8
    assert max(found) < 3.5


@pytest.mark.parametrize("name", ["tag models", "handling"])
def test_a_formula_of_the_users_gains_no_terms_and_misses_it(name):
    data, truth = study(name, fish=6000)

    assert formulas(data, **POOLED) == list(POOLED.values())
    assert max(errors(fit(data, {"method": "ml", **POOLED}).result, truth)) > 4


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize("name", ["years", "rivers"])
def test_good_and_bad_cohorts_are_not_pulled_together(name, method):
    data, truth = study(name)
    result = fit(data, {"method": method}).result

    assert np.mean(held(result, truth, "cohort_survival")) >= 0.9
    assert np.mean(held(result, truth, "survival")) >= 0.9


def test_intervals_allow_for_batches_and_the_estimate_is_that_of_the_fish_released():
    data, truth = study("batches", fish=12_000)
    result, pooled = fit(data, {}).result, fit(data, POOLED).result
    ours, theirs = (row(each, "cohort_survival", "R to D") for each in (result, pooled))

    assert all(held(result, truth, "cohort_survival"))
    assert ours["se"] > 5 * theirs["se"]
    assert ours["estimate"] == pytest.approx(theirs["estimate"], abs=0.01)
    assert result["spec"]["average_over"] == ["release_batch"]


def test_a_small_simple_study_keeps_a_simple_model():
    assert (
        formulas(study("plain")[0]) == formulas(study("plain", batches=2)[0]) == ["~ 0 + reach", "~ 0 + line"]
    )


def test_tag_models_enter_only_where_one_cohort_has_two():
    apart = chain(cohort(year="2020", tag_model="V7"), cohort(year="2021", tag_model="V9"))

    assert "tag_model" not in formulas(apart, method="ml")[1]
    assert formulas(study("tag models")[0], method="ml")[1] == "~ 0 + line + C(tag_model, sum)"


def test_fish_with_no_species_or_tag_model_are_a_kind_of_their_own():
    data = chain(cohort(species="salmon", tag_model=7.0), cohort(species="trout"), cohort(tag_model=9.0))
    result = fit(data, {"method": "ml"}).result

    assert {each["by"]["species"] for each in rows(result, "survival")} == {"salmon", "trout", "not recorded"}
    assert result["fit"]["fish"] == data.freq.sum()
    assert any("species is missing for 41" in each for each in result["warnings"])


def test_no_fish_is_dropped_for_a_tag_model_that_only_the_default_brought_in():
    data = chain(cohort(tag_model="V7"), cohort(tag_model="V9"), cohort())
    result = fit(data, {"method": "ml", "missing": "drop"}).result

    assert result["fit"]["fish"] == fit(data, result["spec"]).result["fit"]["fish"] == 123
    assert check_spec(data, {"detection": "~ tag_model", "missing": "drop"}).data.freq.sum() == 82


@METHODS
def test_there_is_one_row_for_each_cohort_and_the_written_specification_repeats_the_fit(method):
    features = Features(years=2, species=(0, 0), tags_heard=(-1, 1), batches=3, handling=0.2, fish=120)
    data, _ = simulate(features, np.random.default_rng(2))
    result = fit(data, {"method": method} | ({"draws": 100} if method == "bayes" else {})).result

    for quantity, places in (
        ("survival", 5),
        ("detection", 5),
        ("cumulative_survival", 8),
        ("cohort_survival", 8),
    ):
        labels = [
            (each.get("from"), each.get("to") or each["line"], *each["by"].items())
            for each in rows(result, quantity)
        ]
        assert len(labels) == len(set(labels)) == 4 * places
        assert {tuple(each["by"]) for each in rows(result, quantity)} == {("year", "species")}
    assert fit(data, result["spec"]).result["estimates"] == result["estimates"]


def test_handling_is_in_a_fishs_own_first_reach_and_not_in_that_of_passing_fish():
    result = fit(study("handling", fish=60_000)[0], {"method": "ml"}).result
    passing, new = (
        row(result, each, "B to C")["estimate"] for each in ("survival", "survival_after_release")
    )

    assert new / passing == pytest.approx(0.75, abs=0.015)
    assert row(result, "cumulative_survival", "B to C")["estimate"] == pytest.approx(new)


@pytest.mark.slow
@METHODS
def test_handling_that_differs_by_year_does_not_move_the_passing_fishs_survival(method):
    years = {
        "2020": study("handling", fish=6000, handling=1e-9),
        "2021": study("handling", fish=6000, handling=0.35),
    }
    animals = [
        replace(each, covariates={"year": year}) for year, (data, _) in years.items() for each in data.animals
    ]
    result = fit(replace(years["2020"][0], animals=tuple(animals)), {"method": method}).result

    for year, (_, truth) in years.items():
        found = row(result, "survival", "B to C", year=year)
        assert abs(found["estimate"] - truth["survival", "B", "C", frozenset()]) < 3 * found["se"]


def test_detection_is_the_mean_over_the_tags_that_were_released():
    data = study("tag models")[0]
    result = fit(data, {"method": "ml"}).result
    apart = fit(data, {"method": "ml", "detection": "~ 0 + line + C(tag_model, sum)"}).result
    share = np.average([each.covariates["tag_model"] == "V5" for each in data.animals], weights=data.freq)
    weak, strong = (row(apart, "detection", "B", tag_model=each)["estimate"] for each in ("V5", "V7"))

    assert row(result, "detection", "B")["estimate"] == pytest.approx(share * weak + (1 - share) * strong)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["year"], "always given for each year"),
        (["colour"], "not a column"),
        (["mass"], "is a number"),
        ([1], "list of names"),
    ],
)
def test_what_cannot_be_averaged_over_is_refused(names, message):
    data = chain(cohort(year="2020", mass=1.0), cohort(year="2021", mass=2.0))
    with pytest.raises(SpecError, match=message):
        check_spec(data, {"survival": "~ mass", "average_over": names})


@pytest.fixture(scope="module")
def sized():
    """Two years of fish, small and then large, whose survival rises steeply with length."""
    random, animals, truth = np.random.default_rng(3), [], {}
    for year, mean in (("2020", 125), ("2021", 160)):
        lengths = random.normal(mean, 15, 1500).round()
        lives = expit(1.5 + (lengths - 140) / 12)
        heard = np.cumprod(random.random((1500, 3)) < lives[:, None], axis=1) * (
            random.random((1500, 3)) < 0.85
        )
        truth[year] = lengths
        animals += [
            Animal(f"{year}-{index}", "R", "".join(map(str, marks)), {"year": year, "length": length})
            for index, (marks, length) in enumerate(zip(heard, lengths.tolist(), strict=True))
        ]
    return chain(animals), truth


@METHODS
def test_cohort_survival_is_the_mean_over_its_own_fish(sized, method):
    data, lengths = sized
    result = fit(data, {"method": method, "survival": "~ I(length - 140)", "detection": "~ 1"}).result
    intercept, slope = (each["estimate"] for each in result["coefficients"][:2])

    for year, own in lengths.items():
        found = row(result, "cohort_survival", "R to B", year=year)
        assert found["estimate"] == pytest.approx(
            np.mean(expit(intercept + slope * (own - 140)) ** 2), abs=0.002
        )
        assert abs(found["estimate"] - np.mean(expit(1.5 + (own - 140) / 12) ** 2)) < 3 * found["se"]


def test_the_profile_interval_of_a_mean_is_close_to_the_delta_methods(sized):
    spec = {"method": "ml", "survival": "~ length", "detection": "~ 1"}
    delta, profile = (
        row(fit(sized[0], spec | {"intervals": each}).result, "cohort_survival", "R to B", year="2020")
        for each in ("logit", "profile")
    )
    assert [profile["lower"], profile["upper"]] == pytest.approx([delta["lower"], delta["upper"]], abs=0.001)


@METHODS
def test_minimum_survival_counts_the_fish_known_to_have_arrived(method):
    result = fit(chain(), {"method": method}).result

    for line, arrived in (("A", 33), ("B", 26), ("C", 18)):
        found, exact = row(result, "minimum_survival", f"R to {line}"), binomtest(arrived, 41).proportion_ci()
        assert [found[key] for key in ("estimate", "lower", "upper")] == pytest.approx([arrived / 41, *exact])
        assert result["estimates"][found["id"]] is found
    assert row(result, "cohort_survival", "R to C")["status"] == "not_estimable"
    assert row(result, "survival", "B to C")["fish_entered"] == 26


@METHODS
def test_what_rests_on_a_forks_shared_survival_is_borrowed_or_withheld(method):
    alike, unlike = (
        fit(data, {"method": method}).result for data, _ in (study("routes", years=1), study("dam at a fork"))
    )

    for result, status in ((alike, "borrowed"), (unlike, "not_estimable")):
        resting = [
            row(result, "route", "B to Y"),
            row(result, "survival", "B to Y"),
            row(result, "cumulative_survival", "R to Y2"),
        ]
        resting += [each for each in rows(result, "route_survival") if each["via"]]
        safe = [row(result, "survival", "Y to C"), row(result, "cohort_survival", "R to C")]
        safe += [each for each in rows(result, "route_survival") if not each["via"]]
        assert {(each["status"], each["reason_code"]) for each in resting} == {(status, "shared_survival")}
        assert [each["status"] for each in safe] == ["estimated"] * 3


def test_a_share_is_withheld_where_a_route_has_no_line():
    reaches = [("R", "A"), ("A", "B"), ("B", "B2"), ("B2", "D"), ("A", "D"), ("D", "E")]
    routes, heard = {("A", "B"): 0.4, ("A", "D"): 0.6}, dict.fromkeys(rivers.lines_of(reaches), 0.8)
    data = rivers.study(
        reaches, rivers.expected_fish(reaches, rivers.uniform(reaches, 0.9), routes, heard, 5000)
    )

    assert "has no line of its own" in row(fit(data, {"method": "ml"}).result, "route", "A to B")["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 7))
def test_half_a_million_fish_converge(seed):
    data, truth = study("plain", seed, fish=500_000, reaches=6)
    result = fit(data, {"seed": seed}).result

    assert (result["diagnostics"]["converged"], result["diagnostics"]["divergences"]) == (True, 0)
    assert max(errors(result, truth)) < 4
    product = row(fit(data, {"method": "ml"}).result, "survival_times_detection", "E to F")
    assert row(result, "survival_times_detection", "E to F")["estimate"] == pytest.approx(
        product["estimate"], abs=0.2 * product["se"]
    )


def released(*days):
    """So many fish on each day of May."""
    return chain(
        [
            Animal(str(day), "R", "111", freq=fish, released=f"2021-05-{day + 1:02}")
            for day, fish in enumerate(days)
        ]
    )


def test_a_batch_is_a_days_releases_and_a_day_of_few_fish_joins_a_neighbour():
    assert batches.batches_of(released(20, 20)) is batches.batches_of(released(*[1] * 30)) is None
    assert batches.batches_of(released(20, 2, 20, 20, 1)) == [
        "R, 2021-05-01",
        *["R, 2021-05-02 to 2021-05-03"] * 2,
        *["R, 2021-05-04 to 2021-05-05"] * 2,
    ]


def test_very_many_days_are_joined(monkeypatch):
    monkeypatch.setattr(batches, "MOST_BATCHES", 10)

    assert len(set(batches.batches_of(released(*[10] * 30)))) == 10
