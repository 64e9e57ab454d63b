import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from apps.survival.engine.fitting import fit
from apps.survival.fits.ready_made import read_histories
from tests.survival.engine.made_up import chain, cohort, network, row, silenced

QUICK = {"chains": 2, "draws": 100}
YEARS = chain(
    *(
        cohort(year=year, fork_length_mm=length, tag_model=tag)
        for year in ("2020", "2021")
        for length, tag in ((131.0, "V8"), (150.0, "V9"), (142.0, "V9"))
    )
)


def fitted(data, **spec):
    result = fit(data, spec).result
    json.dumps(result, allow_nan=False)
    return result


@pytest.mark.parametrize(
    ("prior", "log_density"),
    [
        ("beta(1, 1)", lambda x: stats.logistic.logpdf(x)),
        ("beta(8, 2)", lambda x: stats.beta.logpdf(expit(x), 8, 2) + stats.logistic.logpdf(x)),
        ("normal(1, 0.5)", lambda x: stats.norm.logpdf(x, 1, 0.5)),
        ("logistic(-1, 0.3)", lambda x: stats.logistic.logpdf(x, -1, 0.3)),
        ("weak(2)", lambda x: stats.norm.logpdf(x, 0, 2)),
    ],
)
def test_with_known_detection_one_line_gives_the_exact_posterior(prior, log_density):
    survival = {"formula": "~ 1", "priors": {"intercept": prior}}
    result = fitted(chain(cohort({"1": 4, "0": 8})), survival=survival, detection={"fixed": 1}, draws=3000)
    grid = np.linspace(-8, 8, 8001)
    shares = np.cumsum(np.exp(log_density(grid)) * stats.binom.pmf(4, 12, expit(grid)))
    found = row(result, "survival", "R to A")
    assert [found["lower"], found["estimate"], found["upper"]] == pytest.approx(
        expit(np.interp([0.025, 0.5, 0.975], shares / shares[-1], grid)), abs=0.015
    )


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("halfnormal(0.7)", stats.halfnorm(scale=0.7)),
        ("exponential(2)", stats.expon(scale=0.5)),
        ("uniform(0.5, 2)", stats.uniform(0.5, 1.5)),
    ],
)
def test_a_standard_deviation_has_the_exact_posterior(prior, density):
    heard = {"2020": 2, "2021": 5, "2022": 9}
    study = chain(*(cohort({"1": count, "0": 10 - count}, year=year) for year, count in heard.items()))
    survival = {"formula": "~ 0 + (1 | year)", "priors": {"sd": prior}}
    (found,) = fitted(study, survival=survival, detection={"fixed": 1}, draws=3000)["coefficients"]
    sds, effects = (each.ppf((np.arange(500) + 0.5) / 500) for each in (density, stats.norm))
    chances = expit(np.outer(sds, effects))
    weights = np.prod([stats.binom.pmf(count, 10, chances).mean(axis=1) for count in heard.values()], axis=0)
    assert found["mean"] == pytest.approx(np.average(sds, weights=weights), abs=0.03)


def test_adding_lines_does_not_kill_fish():
    result = fitted(chain(cohort({"1" * 20: 50})))
    assert row(result, "cumulative_survival", "R to T")["estimate"] > 0.9


def test_flat_priors_give_the_means_of_jags_for_the_lemhi(data):
    folder = data / "reference" / "lemhi_chinook_bayes"
    expected = json.loads((folder / "expected.json").read_text())["models"][0]["posterior"]
    means = {each["parameter"]: each["mean"] for each in expected}
    flat = {"priors": {"coefficients": "beta(1, 1)"}}
    result = fitted(read_histories((folder / "histories.csv").read_bytes()), survival=flat, detection=flat)
    for line in range(2, 6):
        found = [row(result, "survival", f"{line - 1} to {line}"), row(result, "detection", str(line))]
        found.append(row(result, "cumulative_survival", f"1 to {line}"))
        assert [each["mean"] for each in found] == pytest.approx(
            [means[f"{name}[{line}]"] for name in ("phi", "p", "survship")], abs=0.02
        )
    assert row(result, "survival", "5 to 6")["estimate"] is None


@pytest.mark.parametrize(
    "spec",
    [
        {},
        {"preset": "chaput", "sentinel": {"C": 0.44}} | QUICK,
        {"survival": [{"where": {"to": "A"}, "formula": "~ scale(fork_length_mm)"}]} | QUICK,
    ],
)
def test_the_written_specification_repeats_the_fit(spec):
    first = fitted(YEARS, **spec)
    assert fitted(YEARS, **json.loads(json.dumps(first["spec"]))) == first


def test_the_seed_decides_the_draws():
    first, again, other = (fitted(chain(), seed=seed, **QUICK)["estimates"] for seed in (5, 5, 6))
    assert first == again != other


def test_coefficients_and_odds_ratios_are_in_the_users_units():
    lengths = np.array([120.0, 140.0, 160.0])
    heard = np.round(5000 * expit(-6 + 0.045 * lengths)).astype(int).tolist()
    study = chain(*(cohort({"1": n, "0": 5000 - n}, mm=mm) for n, mm in zip(heard, lengths, strict=True)))
    spec = {"survival": "~ mm", "detection": {"fixed": 1}, "odds_ratios": {"mm": [135, 160]}}
    result = fitted(study, **spec, at={"mm": 150})
    assert [each["estimate"] for each in result["coefficients"]] == pytest.approx([-6, 0.045], rel=0.01)
    assert result["odds_ratios"][0]["estimate"] == pytest.approx(np.exp(25 * 0.045), rel=0.01)
    assert logit(row(result, "survival", "R to A")["estimate"]) == pytest.approx(0.75, abs=0.01)


def test_an_estimate_that_rests_on_a_sentinel_test_is_borrowed():
    result = fitted(chain(), sentinel={"C": 0.44})
    assert [each["status"] for each in result["estimates"] if each["quantity"] == "survival"] == [
        "estimated",
        "estimated",
        "borrowed",
    ]


def test_fixed_values_multiply_up_without_sampling():
    result = fitted(chain(), survival={"fixed": 0.8}, detection={"fixed": 0.7})
    found = row(result, "cumulative_survival", "R to C")
    assert (found["estimate"], found["se"], found["status"]) == (pytest.approx(0.512), 0, "fixed")


def test_a_value_that_no_coefficient_moves_is_fixed():
    study = chain(cohort(x=0.0), cohort(x=1.0))
    result = fitted(study, survival="~ 0 + x", at={"x": 0})
    assert (row(result, "survival", "R to A")["estimate"], row(result, "survival", "R to A")["status"]) == (
        0.5,
        "fixed",
    )
    assert result["diagnostics"]["converged"]


def test_estimates_are_provisional_while_fish_could_still_arrive():
    fish = [replace(each, pending=("B",) * (each.history == "100")) for each in cohort()]
    result = fitted(chain(fish), **QUICK)
    assert "provisional" not in row(result, "survival", "R to A")
    assert row(result, "survival", "A to B")["provisional"]
    assert row(result, "cumulative_survival", "R to B")["provisional"]


class TestRates:
    @staticmethod
    def timed(histories):
        """The first three fish arrive at A after 1, 2 and 6 days, stay half a day, and go on to B."""
        fish = cohort(histories)
        for index, (first, second) in enumerate([(1, 3), (2, 6), (6, 18)]):
            arrivals = {"B": second} | ({"A": first} if fish[index].history[0] == "1" else {})
            departures = {line: day + 0.5 for line, day in arrivals.items()}
            fish[index] = replace(fish[index], arrivals=arrivals, departures=departures)
        return chain(fish, km=[10, 20, 5])

    histories = ["111", "111", "110", "100", "101", "000"]

    @pytest.mark.parametrize(("way", "days"), [("arrival", (2, 4)), ("departure", (3, 5.5))])
    def test_per_day_and_per_km_are_roots_of_survival(self, way, days):
        result = fitted(self.timed(self.histories), travel_time=way, **QUICK)
        for place, own_days, km in zip(("R to A", "A to B"), days, (10, 20), strict=True):
            survival = row(result, "survival", place)["estimate"]
            rates = [row(result, f"survival_per_{unit}", place)["estimate"] for unit in ("day", "km")]
            assert rates == pytest.approx([survival ** (1 / own_days), survival ** (1 / km)], rel=1e-4)

    def test_a_rate_across_a_silent_line_covers_both_reaches(self):
        result = fitted(self.timed([f".{each[1:]}" for each in self.histories]), **QUICK)
        assert row(result, "survival_per_day", "R to B")["days"] == 6
        assert row(result, "survival_per_km", "R to B")["km"] == 30

    def test_the_table_of_migration_has_days_and_speeds(self):
        result = fitted(self.timed(self.histories), **QUICK)
        found = result["migration"][1]
        assert (found["from"], found["to"], found["km"], found["fish_timed"]) == ("A", "B", 20, 3)
        assert found["days"] == pytest.approx({"median": 4, "p5": 2.2, "p95": 11.2})
        assert found["km_per_day"]["median"] == 5
        assert found["survival"]["lowest"] == row(result, "survival", "A to B")["estimate"]

    def test_a_rivers_row_in_that_table_holds_only_its_own_groups(self):
        cohorts = [cohort(site="R", river="r", release_group="early")]
        cohorts.append(cohort(silenced(2, mark="0"), site="S", river="s", release_group="late"))
        study = network([("R", "A"), ("S", "A"), ("A", "B"), ("B", "C")], *cohorts)
        result = fitted(study, survival="~ 0 + reach:release_group", **QUICK)
        (found,) = (each for each in result["migration"] if (each["to"], each["river"]) == ("B", "r"))
        own = row(result, "survival", "A to B", release_group="early")["estimate"]
        assert found["survival"] == {"lowest": own, "highest": own}

    def test_a_formula_per_km_is_raised_to_each_reachs_length(self):
        result = fitted(self.timed(self.histories), per_km=True, survival="~ 1", **QUICK)
        per_km = expit(result["coefficients"][0]["estimate"])
        assert row(result, "survival_per_km", "A to B")["estimate"] == pytest.approx(per_km, rel=1e-5)
        assert row(result, "cumulative_survival", "R to C")["estimate"] == pytest.approx(per_km**35, rel=1e-3)


def test_a_survival_shared_with_a_pending_reach_is_provisional():
    animals = cohort({"111": 5, "110": 40, "100": 3, "010": 2})
    data = chain([replace(each, pending=("C",) * (each.history[2] == "0")) for each in animals])
    for formula, expected in (("~ 1", True), ("~ reach", False)):
        result = fit(data, {"survival": formula, "detection": "~ line", "draws": 20}).result
        assert row(result, "survival", "R to A").get("provisional", False) is expected


def test_a_rate_that_is_zero_in_every_draw_does_not_stop_convergence():
    result = fit(chain(km=[1e-6, 1, 1]), {}).result
    assert row(result, "survival_per_km", "R to A")["upper"] == 0
    assert result["diagnostics"]["converged"]
