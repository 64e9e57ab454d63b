"""The checks and c-hat of whole fits to simulated seasons with gaps."""

from dataclasses import replace

import pytest

from apps.survival.engine import fit
from benchmarks.fits.seasons import SEASONS, simulate

ML = {"method": "ml"}


def flood(seed=1, fish=900, **more):
    return simulate(replace(SEASONS["flood"], fish=fish, **more), seed).data


def in_shoals(data, size):
    return replace(data, animals=tuple(replace(each, freq=size) for each in data.animals))


def two_groups(seed=1, **more):
    """The second differs as `more` says."""
    studies = {"a": flood(seed, 450), "b": flood(seed + 1000, 450, **more)}
    animals = tuple(
        replace(each, name=name + each.name, covariates={"release_group": name})
        for name, data in studies.items()
        for each in data.animals
    )
    return replace(studies["a"], animals=animals)


def deafened(data, line):
    """Its records still say that it listened."""
    at = data.lines.index(line)

    def unheard(animal):
        times = {
            key: {name: time for name, time in getattr(animal, key).items() if name != line}
            for key in ("arrivals", "departures")
        }
        return replace(animal, history=f"{animal.history[:at]}0{animal.history[at + 1 :]}", **times)

    return replace(data, animals=tuple(map(unheard, data.animals)))


def failures(result):
    return {each["name"] for each in result["checks"] if not each["passed"]}


def test_a_flood_fails_the_plain_fit_and_not_the_timed_one():
    data = flood(fish=2000)
    # Fixed, or the check would depend on where the optimiser stops along the last line's ridge.
    detection = [{"where": {"line": "L5"}, "fixed": 0.8}, {"where": "elsewhere", "formula": "~ 0 + line"}]
    assert "groups" in failures(fit(data, ML | {"timing": False, "detection": detection}).result)
    result = fit(data, ML).result
    assert not failures(result)
    assert result["fit"]["deviance"] is None
    residuals, *others = result["goodness_of_fit"]["tests"]
    assert (residuals["name"], residuals["p_value"] > 0.05) == ("residuals", True)
    assert [each["name"] for each in others if '"timing": false' in each["reason"]] == ["release", "fletcher"]


def test_shoals_fail_a_check_and_give_a_c_hat():
    data = in_shoals(flood(fish=400), 4)
    assert "histories" in failures(fit(data, ML).result)
    assert 2 < fit(data, ML | {"c_hat": "median"}).result["fit"]["c_hat"] < 8


def test_groups_that_differ_are_found():
    data = two_groups(survival=(0.75, 0.7, 0.65, 0.65, 0.8))
    assert "groups" in failures(fit(data, ML | {"survival": "~ reach", "detection": "~ line"}).result)


def test_a_dead_line_is_found():
    assert "silent_lines" in failures(fit(deafened(flood(), "L2"), ML).result)


@pytest.mark.parametrize("spec", [{"preset": "gibson"}, {"preset": "seymour", "bootstrap": 10}])
def test_a_presets_c_hat_comes_from_the_residuals(spec):
    result = fit(in_shoals(flood(fish=300), 2), spec).result
    assert result["timing"]["used"]
    assert result["fit"]["c_hat"] == result["goodness_of_fit"]["tests"][0]["c_hat"] > 1


def test_the_posterior_predicts_the_counts():
    result = fit(flood(), {"chains": 2, "draws": 300}).result
    assert not failures(result) - {"convergence"}
    assert all(each["lower"] <= each["heard"] <= each["upper"] for each in result["counts"])
    assert result["loo"]["unreliable_fish"] == 0
