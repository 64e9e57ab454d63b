from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from apps.survival.engine.fitting import fit
from benchmarks.fits.checks import pooled, with_lengths
from benchmarks.fits.ordinary_studies import FEATURES, Features, simulate
from tests.survival.engine.made_up import chain, cohort, row
from tests.survival.engine.ml.published import published

ML = {"method": "ml"}
BOTH = pytest.mark.parametrize("method", ["ml", "bayes"])


def study(name, seed=1):
    return simulate(FEATURES[name], np.random.default_rng(seed))[0]


def failures(data, spec):
    """By name. Each is a warning too, once."""
    result = fit(data, spec).result
    found = {each["name"]: each["message"] for each in result["checks"] if not each["passed"]}
    assert all(result["warnings"].count(message) == 1 for message in found.values())
    return found


def names(data, spec):
    return [each["name"] for each in fit(data, spec).result["checks"]]


@BOTH
def test_a_right_model_passes_every_check(method):
    result = fit(study("batches"), {"method": method}).result
    assert [(each["name"], each["passed"]) for each in result["checks"]] == [
        (name, True)
        for name in ("convergence", "silent_lines", "groups", "known_fish", "histories", "release_tests")
    ]
    assert "failed_check" not in result["warning_codes"]


def test_covariates_silent_lines_and_removals_are_no_misfit_among_many_fish():
    data = with_lengths(np.random.default_rng(1), 4000)
    assert failures(data, ML | {"survival": "~ reach + length", "detection": "~ line + length"}) == {}


@pytest.mark.parametrize(
    ("name", "method", "advice"),
    [
        ("years", "ml", '"year" to the survival'),
        ("rivers", "ml", '"river" to the survival'),
        ("species", "bayes", '"species" to the survival'),
        ("tag models", "ml", '"tag_model" to the detection'),
        ("rivers heard", "ml", '"river" to the detection'),
        ("batches", "bayes", '"(1 | release_batch)" to the survival'),
        ("handling", "ml", '"newly_released" to the survival'),
        ("routes", "ml", '"reach:year" to the route'),
    ],
)
def test_a_pooled_formula_is_told_its_missing_term(name, method, advice):
    assert advice in failures(study(name), pooled(FEATURES[name]) | {"method": method})["groups"]


def test_the_advice_names_the_group_and_mends_the_fit():
    spec = ML | pooled(FEATURES["species"])
    assert "fish of species trout survived worse" in failures(study("species"), spec)["groups"]
    assert failures(study("species"), spec | {"survival": "~ reach + species"}) == {}


@BOTH
def test_shoals_fail_on_their_histories(method):
    assert "shoals" in failures(study("shoals"), {"method": method})["histories"]


def test_a_c_hat_in_use_is_allowed_for_unless_it_is_severe():
    pairs, _ = simulate(Features(fish=2000, reaches=7, shoal=2), np.random.default_rng(1))
    assert "histories" in failures(pairs, ML)
    assert failures(pairs, ML | {"c_hat": 2}) == {}
    assert "c-hat of 15.00" in failures(pairs, ML | {"c_hat": 15})["histories"]


def test_releases_tests_find_handling_that_the_model_lacks():
    message = failures(study("handling"), ML | pooled(FEATURES["handling"]))["release_tests"]
    assert "test 3" in message and "at B" in message
    assert failures(study("handling"), ML) == {}


@pytest.mark.parametrize(
    ("histories", "words"),
    [
        ({"101": 40, "100": 12, "001": 9, "000": 10}, "49 are known to have passed it"),
        ({"100": 60, "000": 10}, "60 were known to be in the reach above it"),
    ],
)
def test_a_line_that_heard_nobody_in_one_year_fails(histories, words):
    good = cohort({"111": 40, "110": 8, "101": 6, "011": 7, "100": 6, "000": 8}, year="2020")
    message = failures(chain(good, cohort(histories, year="2021")), ML)["silent_lines"]
    assert f"Line B was listening but heard no fish of year 2021, though {words}." in message


@pytest.mark.parametrize("histories", [{"1.1": 40, "1.0": 12, "0.1": 9}, {"101": 2, "100": 1, "000": 1}])
def test_a_line_that_was_not_listening_or_had_few_fish_to_hear_passes(histories):
    assert "silent_lines" not in failures(chain(cohort(year="2020"), cohort(histories, year="2021")), ML)


def test_a_line_whose_download_is_awaited_passes():
    late = [replace(each, pending=("B", "C")) for each in cohort({"100": 60, "000": 10}, year="2021")]
    assert "silent_lines" not in failures(chain(cohort(year="2020"), late), ML)


def test_an_estimate_below_the_fish_known_to_have_arrived_fails():
    data = chain(cohort({"111": 60, "110": 10, "101": 10, "011": 10, "000": 10}))
    spec = ML | {"survival": [{"where": {"to": ["A"]}, "fixed": 0.5}, {"formula": "~ reach"}]}
    assert "0.50, yet 90 of the 100 fish released" in failures(data, spec)["known_fish"]
    assert "known_fish" not in failures(data, ML)


def test_checks_that_the_data_cannot_make_are_left_out():
    assert names(chain(cohort({"1": 30, "0": 10})), ML) == ["convergence", "silent_lines"]


@pytest.mark.slow
def test_thousands_of_histories_are_pooled_and_still_tested():
    features = Features(fish=60_000, reaches=13, survival=3, tags_heard=(-1,))
    data, spec = simulate(features, np.random.default_rng(1))[0], ML | {"goodness_of_fit": []}
    assert len(data.animals) > 5000
    assert failures(data, spec) == {}
    assert "histories" in failures(
        replace(data, animals=tuple(replace(each, freq=2 * each.freq) for each in data.animals)), spec
    )


def test_a_set_is_checked_by_its_best_model():
    spec = ML | {"models": {"survival": ["~ 1", "~ reach"], "detection": ["~ line"]}}
    assert '"species"' in failures(study("species"), spec)["groups"]


def test_multistate_histories_are_checked(data):
    geese, _ = published(data / "reference" / "geese_multistate")
    spec = ML | {"survival": "~ state", "detection": "~ 1", "route": "~ 0 + state:to_state"}
    assert "histories" in names(geese, spec)


def released(site, handling, **covariates):
    """The expected histories of 600 fish, where a reach is survived at 0.9 and a line hears 0.8."""
    start, counts = "RABCD".index(site), {}
    for marks in map("".join, product("01", repeat=5 - start)):
        alive, dead = 1 - handling, handling
        for mark in marks:
            alive, dead = 0.9 * alive * (0.2, 0.8)[int(mark)], 0 if int(mark) else dead + 0.1 * alive
        if fish := round(600 * (alive + dead)):
            counts["0" * start + marks] = fish
    return cohort(counts, site, **covariates)


def test_handling_that_differs_by_year_fails_and_the_advice_mends_it():
    years = {"2020": 0, "2021": 0.35}
    data = chain(
        *(released("R", 0, year=year) + released("B", loss, year=year) for year, loss in years.items())
    )
    assert failures(data, ML) == {}
    alike = ML | {"survival": "~ 0 + reach:year + newly_released"}
    assert '"reach:newly_released:year" to the survival' in failures(data, alike)["groups"]
    mended = ML | {"survival": "~ 0 + reach:year + newly_released + reach:newly_released:year"}
    assert failures(data, mended) == {}
    passing = row(fit(data, mended).result, "survival", "B to C", year="2020")
    assert passing["estimate"] == pytest.approx(0.9, abs=0.01)


def test_handling_that_differs_by_site_is_not_told_to_add_the_term_that_it_has():
    data = chain(released("R", 0), released("A", 0), released("C", 0.35))
    assert failures(data, ML) == {}
    alike = ML | {"survival": "~ 0 + reach + newly_released"}
    assert '"reach:newly_released" to the survival' in failures(data, alike)["groups"]
