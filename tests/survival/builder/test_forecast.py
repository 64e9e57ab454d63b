from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

from django.core.cache import cache

from apps.survival.builder import forecast_cache
from apps.survival.builder.forecast import forecast
from apps.survival.engine.design.data import Animal, FitData, digest_of
from apps.survival.engine.fitting import fit
from apps.tracks.rules.records import ReachRecord

NEW = "/studies/bush/fits/new/"
PREVIEW = f"{NEW}preview/"


def test_the_forecast_counts_what_the_fit_leaves_without_a_number(forked):
    spec = {"method": "ml", "survival": "~ reach + reach_type", "goodness_of_fit": []}
    found, rows = forecast(forked, spec), fit(forked, spec).result["estimates"]
    statuses = [row["status"] for row in rows if row["quantity"] in ("survival", "detection", "route")]
    assert found.counts["not_estimable"] == statuses.count("not_estimable") > 0
    assert any("Share detection between the branches" in each.reason for each in found.findings)


def test_a_covariate_that_the_reaches_hide_is_named(forked):
    found = forecast(forked, {"method": "ml", "survival": "~ 0 + reach + km:I(km > 5)"})
    assert found.findings[-1].what == "The effect of reach length on survival"


def test_many_rows_make_a_few_findings():
    places = ["Trap", *"ABCDEF"]
    reaches = tuple(ReachRecord(start, end, 1) for start, end in pairwise(places))
    histories = ["111111", "011111", "101010", "110101", "111100", "111011", "110111", "111110", "000000"]
    whole = [
        Animal("", "Trap", each, {"year": f"{year}"}, 3) for year in range(2010, 2020) for each in histories
    ]

    def with_gap(animal):
        at = 1 + int(animal.covariates["year"]) % 3
        return replace(animal, history=f"{animal.history[:at]}.{animal.history[at + 1 :]}")

    found = forecast(FitData(tuple(places[1:]), reaches, tuple(map(with_gap, whole))), {"method": "ml"})
    assert found.counts["not_estimable"] == sum(each.count for each in found.findings) == 50
    assert len(found.findings) == 3
    assert found.findings[0].what.endswith(", in some years")


def test_the_panel_answers_before_the_forecast_and_keeps_it_until_the_study_changes(
    stocked, browser_as, decide
):
    analyst, ticked = browser_as("analyst"), {"survival_on": "fork_length_mm"}
    first = analyst.post(PREVIEW, ticked).text
    assert "depends on fork length" in first and "Working out" in first
    assert "Sea is the last line" in analyst.post(PREVIEW, ticked | {"check": 1}).text
    assert "48 fish" in analyst.post(PREVIEW, ticked).text
    decide("2021-0", "exclude")
    assert "Working out" in analyst.post(PREVIEW, ticked).text
    assert browser_as("viewer").post(PREVIEW, ticked).status_code == 403


def test_the_button_checks_without_javascript_and_starts_nothing(stocked, browser_as):
    analyst = browser_as("analyst")
    page = analyst.post(NEW, {"check": 1, "survival_on": "fork_length_mm"}).text
    assert "Sea is the last line" in page and 'value="fork_length_mm" checked' in page
    assert "<b>Lower" not in page
    assert "Did you mean &quot;reach&quot;" in analyst.post(NEW, {"check": 1, "survival": "~ raech"}).text
    row = {"fixed_1_place": '["detection", "Sea"]', "fixed_1_year": "2022", "fixed_1_value": "0.9"}
    page = analyst.post(NEW, {"check": 1, **row}).text
    assert page.count("selected>Detection at Sea<") == page.count("selected>2022<") == 1
    assert not stocked.fits.exists()


def test_an_empty_study_says_why_it_cannot_be_fitted(study, browser_as):
    assert "no fish to fit" in browser_as("analyst").post(NEW, {"check": 1}).text


def test_a_waiting_forecast_is_dropped_when_its_page_asks_again(study):
    latest = f"builder-latest:{digest_of('page')}"
    with ThreadPoolExecutor() as threads, forecast_cache.WORKING:
        first = threads.submit(forecast_cache.latest_forecast, study, None, {}, "page")
        while not (cache.get(latest) or first.done()):
            pass
        cache.set(latest, "a later request's")
        assert first.result(timeout=60) is None


def test_a_remedy_follows_the_cause_and_not_a_lines_name():
    places = ["Trap", "last line", "B", "C"]
    reaches = tuple(ReachRecord(start, end, 1) for start, end in pairwise(places))
    animals = tuple(Animal("", "Trap", each, {}, 5) for each in (".11", ".10", ".01", ".00"))
    silent = forecast(FitData(tuple(places[1:]), reaches, animals), {"method": "ml"}).findings
    remedies = {each.reason.split(". ", 1)[-1] for each in silent if each.reason.startswith("last line")}
    assert any("across the gap" in each for each in remedies)
    assert not any("To part them" in each for each in remedies)


def test_a_missing_covariate_points_to_its_field(stocked, browser_as):
    stocked.fish.filter(fish_id="2021-0").update(fork_length_mm=None)
    stocked.begin_change()
    panel = browser_as("analyst").post(PREVIEW, {"survival_on": "fork_length_mm", "check": 1}).text
    assert 'href="#id_missing"' in panel
