"""Deviance and the tests of fit: against MARK and RELEASE, listed histories, and known overdispersion."""

import json
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from apps.survival.engine.checks.cohorts import Cohorts
from apps.survival.engine.checks.release import independence
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.engine.ml.gof.deviance import deviance
from apps.survival.engine.ml.gof.goodness import goodness_of_fit
from apps.survival.engine.ml.gof.simulating import Simulator
from apps.survival.engine.spec.ml_options import TESTS
from benchmarks.fits import overdispersion
from tests.survival.engine.made_up import MIXED, chain, cohort, network, silenced
from tests.survival.engine.ml.plain import neg2lnl, simulate
from tests.survival.engine.ml.published import published, specification

CONSTANT = {"survival": "~ 1", "detection": "~ 1"}


def fitted(data, **spec):
    return fit_model(data, {"method": "ml", **spec})


def verdict(name, data, **spec):
    return overdispersion.tests_of(data, **spec | {"goodness_of_fit": [name]})[name]


def block(data, progress=lambda *_: None, **spec):
    model = fitted(data, **spec)
    return goodness_of_fit(model, model.options, progress)


@pytest.mark.parametrize(("name", "count"), [("dipper", 15), ("penobscot_atlantic_salmon", 7)])
def test_deviance_and_fletchers_c_hat_are_marks(data, name, count):
    fish, expected = published(data / "reference" / name)
    models = [each for each in expected["models"] if "deviance" in each]
    assert len(models) == count
    for known in models:
        groups = known.get("groups", expected.get("model_setup", {}).get("groups"))
        spec = specification(known["model"], expected) | {"groups": groups, "goodness_of_fit": ["fletcher"]}
        model = fit_model(fish, spec | {"parameters": known.get("npar_MARK", known.get("npar_RMark"))})
        value, df = deviance(model, groups)
        assert value == pytest.approx(known["deviance"], abs=0.01), known["model"]
        if "fletcher_chat" in known:
            (own,) = goodness_of_fit(model, model.options)[0]["tests"]
            assert (df, own["df"]) == (known["deviance_df"], known["pearson_df"])
            has_covariate = not known["neg2lnL_saturated"]
            assert own["c_hat"] == pytest.approx(known["fletcher_chat"], abs=1e-3 if has_covariate else 1e-5)
            assert has_covariate or own["statistic"] == pytest.approx(known["pearson_chisq"], rel=1e-3)


def test_tests_2_and_3_are_releases(data):
    fish, expected = published(data / "reference" / "rmark_example_simulated")
    known = expected["goodness_of_fit"]
    own = verdict("release", fish, groups=known["groups"])
    for mine, theirs in zip([*own["components"], own], known["tests"], strict=True):
        assert mine["df"] == theirs["df"]
        assert mine["statistic"] == pytest.approx(theirs["chi2"], abs=0.02)
        assert mine["p_value"] == pytest.approx(theirs["p"], abs=0.001)


def test_sparse_columns_are_pooled_and_two_by_two_tables_are_exact():
    wide = independence([(30, 50), (10, 9), (4, 3), (1, 0), (0, 0), (0, 1)])
    assert wide.table == [[30, 10, 5], [50, 9, 4]]
    assert wide.statistic == pytest.approx(stats.chi2_contingency(wide.table).statistic)
    small = independence([(1, 0), (6, 2), (1, 6)])  # equal rows, so that every two-sided rule agrees
    assert (small.table, small.df) == ([[7, 1], [2, 6]], 1)
    assert stats.chi2.sf(small.statistic, 1) == pytest.approx(stats.fisher_exact(small.table).pvalue)
    assert 1e4 < independence([(9000, 100), (100, 9000)]).statistic < 1e5
    assert independence([(3, 0), (4, 0)]) is None


def test_release_tables_of_a_single_release():
    two, three = verdict("release", chain())["components"]
    assert [(each["name"], each["line"], each["table"]) for each in two["tables"] + three["tables"]] == [
        ("2.C", "A", [[5, 2], [15, 4]]),
        ("3.SR", "B", [[3, 2], [9, 6]]),
    ]


def test_merging_rivers_are_tested_together_and_a_silent_line_apart():
    reaches = [("R", "A"), ("S", "B"), ("A", "C"), ("B", "C"), ("C", "D")]
    left = {history[0] + "0" + history[1:]: fish for history, fish in MIXED.items()}
    right = {"0" + history: fish for history, fish in MIXED.items()}
    data = network(reaches, cohort(left), cohort(right, "S"), cohort(silenced(3, left)))
    two, three = verdict("release", data)["components"]
    assert [(each["line"], each["table"]) for each in two["tables"] + three["tables"]] == [
        ("A", [[5, 2], [15, 4]]),
        ("B", [[5, 2], [15, 4]]),
        ("C", [[6, 4], [18, 12]]),
    ]


def listed(cohorts, survival, detection, parameters):
    """Deviance, its df and Fletcher's c-hat, from every history of each cohort."""
    value = pearson = ratios = possible = 0
    for histories in cohorts:
        size, pattern = sum(histories.values()), next(iter(histories))
        chances = [0 if mark == "." else p for mark, p in zip(pattern, detection, strict=True)]
        for marks in product(*("." if mark == "." else "01" for mark in pattern)):
            expected = size * np.exp(-neg2lnl({marks: 1}, survival, chances) / 2)
            if expected > 1e-100:
                fish, possible = histories.get("".join(marks), 0), possible + 1
                pearson, ratios = pearson + (fish - expected) ** 2 / expected, ratios + fish / expected
                value += 2 * fish * np.log(max(fish, 1) / expected)
    free = possible - len(cohorts)
    c_hat = pearson / (free - parameters) / (1 + (ratios - possible) / free)
    return value, sum(map(len, cohorts)) - len(cohorts) - parameters, c_hat


def test_silent_lines_and_fixed_values_against_a_list_of_histories():
    random = np.random.default_rng(1)
    whole, other = (simulate(random, [0.85] * 5, [0.6, 0.6, 1, 0.6, 0.6], 80) for _ in range(2))
    cohorts = [whole, silenced(1, other), silenced(4, other)]
    spec = {"survival": "~ 1", "detection": ["~ 1", {"where": {"line": ["C"]}, "fixed": 1}]}
    data = chain(*map(cohort, cohorts))
    model = fitted(data, **spec)
    survival, p = expit(model.maximum.coefficients)
    own = (*deviance(model, ()), verdict("fletcher", data, **spec)["c_hat"])
    assert own == pytest.approx(listed(cohorts, [survival] * 5, [p, p, 1, p, p], 2))


def test_a_category_of_the_model_always_splits_the_saturated_model():
    model = fitted(chain(cohort(sex="f"), cohort({"111": 30, "100": 2}, sex="m")), survival="~ sex")
    assert deviance(model, ()) == deviance(model, ["sex"])


def with_removals(seed, fish):
    """A third of the fish heard at B are taken out there."""
    random = np.random.default_rng(seed)
    histories = Counter(simulate(random, [0.9] * 4, [0.6] * 4, fish))
    for history in [each for each in histories if each[1] == "1"]:
        taken = int(random.binomial(histories[history], 1 / 3))
        histories.update({history: -taken, history[:2] + "..": taken})
    return +histories


def test_removed_fish_stay_in_their_cohort_and_are_no_misfit():
    data = chain(cohort(with_removals(1, 6000)))
    value, df = deviance(fitted(data, **CONSTANT), ())
    assert df == 18 - 1 - 2 - 1  # histories, less the cohort, the parameters and the rate of removal
    assert stats.chi2.sf(value, df) > 0.05
    tests = overdispersion.tests_of(data, **CONSTANT, simulations=50)
    assert tests["fletcher"]["df"] == df
    assert [tests[name]["c_hat"] for name in ("fletcher", "bootstrap")] == pytest.approx(
        [value / df] * 2, rel=0.15
    )
    assert tests["release"]["p_value"] > 0.05


@pytest.mark.parametrize("c", [1, 2, 2.6])
def test_simulated_counts_have_the_models_mean_and_c_times_its_variance(c):
    histories = with_removals(2, 500)
    model = fitted(chain(cohort(histories)), **CONSTANT)
    simulator, random = Simulator(model, Cohorts(model.model, ())), np.random.default_rng(1)
    tallies = [simulator.histories(random, c) for _ in range(800)]
    assert {each.fish.sum() for each in tallies} == {500}
    survival, p = expit(model.maximum.coefficients)
    kept = 1 - sum(n for key, n in histories.items() if "." in key) / sum(
        n for key, n in histories.items() if key[1] == "1"
    )
    chance = kept * np.exp(-neg2lnl({"0110": 1}, [survival] * 4, [p] * 4) / 2)
    counts = [each.fish[(each.heard == [0, 1, 1, 0]).all(axis=1)].sum() for each in tallies]
    assert np.mean(counts) == pytest.approx(500 * chance, rel=0.04)
    assert np.var(counts) == pytest.approx(c * 500 * chance * (1 - chance), rel=0.15)


@pytest.mark.parametrize("shoal", [1, 2])
@pytest.mark.parametrize(("names", "count"), [(["release", "fletcher"], 20), (["bootstrap", "median"], 3)])
def test_c_hat_is_near_1_alone_and_near_2_in_pairs(shoal, names, count):
    """RELEASE has few degrees of freedom, so it takes more studies to see its mean."""
    studies = [overdispersion.simulate(seed, 20_000, 7, 0.55, shoal) for seed in range(count)]
    tests = [overdispersion.tests_of(each, goodness_of_fit=names, simulations=40) for each in studies]
    for name in names:
        assert np.mean([each[name]["c_hat"] for each in tests]) == pytest.approx(shoal, rel=0.2), name


def test_thirty_five_lines_are_too_sparse_for_the_quick_tests():
    tests = overdispersion.tests_of(overdispersion.simulate(1, 150, 35, 0.8, 1), simulations=10, **CONSTANT)
    assert tests["fletcher"]["df"] == 2**35 - 1 - 2
    assert all(tests[name]["caution"] for name in ("release", "fletcher"))
    assert [tests[name]["c_hat"] for name in ("bootstrap", "median")] == pytest.approx([1, 1], abs=0.2)
    json.dumps(tests, allow_nan=False)


def test_a_freak_history_is_named_and_warned_of():
    histories = simulate(np.random.default_rng(1), [0.95] * 6, [0.95] * 6, 300) | {"000001": 3}
    found, c_hat = block(chain(cohort(histories)), c_hat="fletcher", **CONSTANT)
    assert c_hat == pytest.approx(3, abs=0.2)
    assert "000001" in found["warnings"][-1]


def test_simulated_tests_leave_out_a_covariate_of_each_fish_and_say_so():
    fish = [cohort(simulate(np.random.default_rng(n), [0.9] * 4, [0.7] * 4, 40), size=n) for n in range(4)]
    spec = {"detection": "~ 1", "simulations": 20}
    own = overdispersion.tests_of(chain(*fish), survival="~ reach + scale(size)", **spec)
    plain = overdispersion.tests_of(chain(*fish), survival="~ reach", **spec)
    for name in ("bootstrap", "median"):
        assert own[name]["c_hat"] == pytest.approx(plain[name]["c_hat"], rel=1e-4)
        assert "without its terms in size" in own[name]["meaning"]


@pytest.mark.parametrize(
    "histories", [{"111": 20}, {"000": 5}, {"1": 4, "0": 2}, {"11": 5, "10": 2, "01": 1}]
)
def test_too_little_data_gives_reasons_and_no_correction(histories):
    found, c_hat = block(chain(cohort(histories)), goodness_of_fit=list(TESTS), c_hat="median")
    assert [(each["c_hat"], bool(each["reason"])) for each in found["tests"]] == [(None, True)] * 4
    assert c_hat == 1
    assert "No c-hat came from median c-hat" in found["warnings"][0]


def test_the_chosen_c_hat_is_used_but_never_below_1():
    found, c_hat = block(chain(), c_hat="release", goodness_of_fit=[])
    assert (found["tests"][0]["c_hat"] < 1, c_hat) == (True, 1)
    found, c_hat = block(overdispersion.simulate(1, 2000, 5, 0.6, 2), c_hat="fletcher")
    assert c_hat == found["tests"][1]["c_hat"] > 1
    assert "QAICc" in found["meaning"]
    assert block(chain(), c_hat=1.5)[1] == 1.5


def test_simulations_are_seeded_and_report_progress():
    data, seen = overdispersion.simulate(1, 500, 4, 0.6, 2), []
    spec = {"goodness_of_fit": ["bootstrap", "median"], "simulations": 20}
    first = block(data, lambda done, _: seen.append(done), **spec)
    assert first == block(data, **spec) != block(data, seed=2, **spec)
    assert len(seen) > 40
    assert seen == sorted(seen)


def test_freq_is_that_many_fish():
    singly = chain([replace(each, freq=1) for each in cohort() for _ in range(each.freq)])
    together, apart = (
        overdispersion.tests_of(each, simulations=10, **CONSTANT) for each in (chain(), singly)
    )
    for name in TESTS:
        assert together[name]["c_hat"] == pytest.approx(apart[name]["c_hat"], rel=1e-4)


def test_fish_left_out_as_unheard_are_named_as_a_cause_of_misfit():
    assert "were left out" in block(chain(), unheard="drop_first_reach_fixed")[0]["meaning"]
    assert "were left out" not in block(chain(), unheard="drop")[0]["meaning"]


def test_the_bootstrap_needs_no_degrees_of_freedom():
    """Where lines miss few fish, few histories occur. The deviance is still that of all that could."""
    histories = {"11111": 40, "11110": 6, "11100": 5, "11000": 7, "10000": 4, "00000": 9, "10011": 3}
    tests = overdispersion.tests_of(chain(cohort(histories)), simulations=50)
    assert (tests["bootstrap"]["df"], tests["bootstrap"]["p_value"] < 0.05) == (0, True)
    assert tests["bootstrap"]["c_hat"] > 2 and "rough" in tests["bootstrap"]["caution"]
    assert "only 7 distinct histories" in tests["median"]["reason"]


def test_a_fixed_first_reach_is_no_effect_of_age():
    assert "since_release" in verdict("release", chain(), survival="~ since_release")["meaning"]
    assert "since_release" not in verdict("release", chain(), unheard="drop_first_reach_fixed")["meaning"]
