from datetime import UTC, datetime

import pytest

from apps.ingest.uploads.loading import load_paths
from apps.reports.report.references import cited_in
from apps.reports.report.sections.methods import methods
from apps.reports.report.writing import report_html
from tests.reports.report.conftest import ML, words
from tests.survival import island_study
from tests.survival.conftest import QUICK
from tests.survival.fits.test_uploaded_histories import uploaded

SEA_FIXED = [{"where": {"line": ["Sea"]}, "fixed": 0.9}]
SET = {"survival": ["~ 1", "~ reach"], "detection": ["~ 1"]}
CHANGES = [
    ({"survival": "~ reach + fork_length_mm"}, "depends on reach and fork length"),
    ({"per_km": True}, "to the power of its length"),
    ({"detection": SEA_FIXED}, "at Sea is fixed at 0.9"),
    ({"unheard": "drop"}, "(6) were left out, and each of the others entered"),
    ({"unheard": "drop_first_reach_fixed"}, "fixed at 1 (Gibson et al. 2015)"),
    ({"unheard": "drop"}, "That left 42 in the fit."),
    ({"c_hat": 2}, "c-hat of 2.00, chosen by the analyst"),
    ({"intervals": "profile"}, "and 95% intervals by profile likelihood"),
    ({"goodness_of_fit": ["bootstrap"], "simulations": 10}, "of the deviance (10 simulations)"),
    ({"goodness_of_fit": []}, "c-hat was not estimated."),
    ({"bootstrap": 20}, "20 bootstrap resamples"),
    ({"travel_time": "departure"}, "mean time from departure"),
    ({"models": SET}, "The 2 models were fitted by maximum likelihood and ranked by AICc"),
    ({"models": SET, "c_hat": 1.5}, "ranked by QAICc"),
    ({"preset": "gibson", "simulations": 10}, "adapted from a published analysis (Gibson et al. 2015)"),
    ({"preset": "seymour", "simulations": 10, "bootstrap": 10}, "from the Seymour River steelhead study"),
    ({"screening": {"rule": "min_lag", "min_lag_seconds": 10**6}}, "within 1,000,000 seconds"),
    ({"screening": {"fastest_m_s": 2.5}}, "above 2.5 m/s"),
    ({"screening": "none"}, "No rule screened them"),
]


def said(fit):
    return " ".join(methods(fit))


def authors(text):
    return {entry.split(",")[0] for entry in cited_in(text)}


@pytest.mark.slow
def test_each_choice_of_a_fit_changes_its_methods(stocked, finished, tmp_path_factory):
    # Second hits, so that the minimum-lag rule leaves some fish heard.
    path = tmp_path_factory.mktemp("more") / "more.csv"
    hits = [f"2021-05-0{2 + at}T12:01Z,R{at},A69-1601-202100" for at in range(3)]
    path.write_text("\n".join(["time,receiver,tag", *hits]))
    load_paths(stocked, [path])
    plain = said(finished())
    for change, phrase in CHANGES:
        fit = finished(ML | change)
        assert phrase in words(report_html(stocked, fit), "methods") and phrase not in plain, change


def test_the_default_models_terms_averaging_and_checks_are_told(stocked, finished):
    for number, fish in enumerate(stocked.fish.order_by("fish_id")):
        fish.tag.model = ("V5", "V7")[number % 2]
        fish.tag.save()
    stocked.begin_change()
    fit = finished()
    fit.result["fit"]["batch_sd"] = 0.4
    fit.result["checks"] = [{"name": "groups", "passed": False, "message": "Try a term for origin."}]
    fit.result["warnings"].append("Try a term for origin.")
    text = said(fit)
    for phrase in ("depends on tag model", "averaged over tag model", "between them of 0.40", "It failed a"):
        assert phrase in text
    assert "not inflated" not in text
    fit.save()
    report = report_html(stocked, fit)
    assert "Try a term for origin." in words(report, "answer") and report.count("Try a term for origin.") == 1


def test_likelihood_cites_only_what_it_used(stocked, finished):
    fit = finished(ML | {"goodness_of_fit": ["fletcher"], "survival": "~ 1", "detection": "~ 1"})
    text = said(fit)
    assert authors(text) == {"Cormack", "Jolly", "Seber", "Fletcher", "Lam", "Harris", "Virtanen"}
    assert "48 tagged fish" in text and "with 2 parameters" in text and "prior" not in text.lower()
    assert f"SciPy {fit.result['versions']['scipy']}" in text


def test_a_bayesian_fit_gives_its_priors_draws_and_verdict(stocked, finished):
    spec = {"preset": "chaput", "sentinel": {"Sea": 0.44}, "seed": 7, **QUICK}
    fit = finished(spec)
    report = report_html(stocked, fit)
    text = words(report, "methods")
    for phrase in ("beta(4.4, 5.6)", "Normal(0, 2)", "2 chains of 100 draws", "seed 7", "did not converge"):
        assert phrase in text
    assert f"R-hat {fit.result['diagnostics']['max_rhat']:.4f}" in text
    assert "default model" not in text and "likelihood" not in text
    assert {"Chaput", "Hoffman", "Vehtari", "Abril-Pla"} <= authors(text)
    assert not {"Burnham", "Gibson", "Stich", "Green"} & authors(text)
    assert "Not converged." in words(report, "header") and "95% prediction" in words(report, "checks")


def test_inclusion_is_told_with_both_its_priors(stocked, finished):
    marked = {"survival": ["fork_length_mm"], "narrow": "normal(0, 0.3)"}
    fit = finished({"survival": "~ fork_length_mm", "detection": "~ 1", "inclusion": marked, **QUICK})
    report = report_html(stocked, fit)
    assert "(Green 1995), under the priors logistic(0, 1) and normal(0, 0.3)" in words(report, "methods")
    assert f"fork_length_mm {fit.result['inclusion'][0]['flat']:.3f}" in words(report, "estimates")


@pytest.mark.parametrize(("eaten", "phrase"), [("cut", "was cut at that time"), ("as_heard", "(Gibson et")])
def test_eaten_and_excluded_fish_are_told(stocked, finished, decide, eaten, phrase):
    decide("2021-0", "eaten", datetime(2021, 5, 3, tzinfo=UTC))
    decide("2021-1", "exclude")
    text = said(finished(ML | {"eaten": eaten}))
    assert "47 tagged fish" in text and "1 fish was excluded" in text and "1 was judged" in text
    assert phrase in text and ("Gibson" in text) == (eaten == "as_heard")


def test_fish_that_lack_a_covariate_are_counted_apart_from_the_unheard(stocked, finished):
    stocked.fish.filter(fish_id__in=["2021-0", "2021-23"]).update(fork_length_mm=None)
    stocked.begin_change()
    text = said(finished(ML | {"survival": "~ fork_length_mm", "missing": "drop", "unheard": "drop"}))
    assert "release (6)" in text and "covariate (1)" in text and "That left 41" in text


def test_the_methods_stay_as_they_were_when_the_data_change(stocked, finished, decide):
    fit = finished()
    before = said(fit)
    decide("2021-1", "exclude")
    assert said(stocked.fits.get()) == before


def test_a_forked_river_is_no_cormack_jolly_seber_model(study, finished, tmp_path):
    for name, sheet in island_study.sheets().items():
        (tmp_path / name).write_text(sheet)
    load_paths(study, [tmp_path])
    report = report_html(study, finished(ML | {"bootstrap": 10}))
    text = words(report, "methods")
    assert "multinomial logit for routes" in text and "heard it last" in text and "Cormack" not in text
    assert "Fork to Mill pond" in words(report, "estimates") and "Stich, D.S." in words(report, "references")


def test_uploaded_histories_with_states_claim_no_screening(study, finished):
    content = b"AAB 20;\nABB 10;\nA0B 6;\nBBA 12;\nBA0 9;\nB00 7;\nA00 8;\n"
    report = report_html(study, finished(histories=uploaded(study, content, groups="")))
    text = words(report, "methods")
    assert "72 animals, with 3 occasions and 2 states, were read from birds.inp" in text
    assert "Brownie" in text and "visit" not in text and "Stich" not in text
    assert "Uploaded histories." in words(report, "header")
    assert all(
        "not the uploaded histories" in words(report, part) for part in ("design", "data", "migration")
    )


def test_a_result_from_before_screening_says_that_nothing_was_screened(stocked, finished):
    fit = finished(QUICK)
    for key in ("screening", "eaten", "unheard", "travel_time"):
        fit.result["spec"].pop(key)
    for key in ("screening", "questions"):
        fit.result.pop(key)
    fit.data.pop("screening")
    fit.screening, fit.drawings = (
        None,
        {k: v for k, v in fit.drawings.items() if k not in ("river", "curves")},
    )
    text = words(report_html(stocked, fit), "methods")
    assert "Detections were not screened" in text and "visit" not in text
