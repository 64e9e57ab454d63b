"""What is shown of passage times, from results whose numbers are made up."""

import pytest

from apps.reports.report.references import cited_in
from apps.reports.report.sections.timing import passage_times
from apps.survival.engine import FitData, Spell
from apps.survival.figures.catalogue import FIGURES
from apps.survival.results.comparing import rivals
from apps.survival.results.document import Table, Words
from apps.survival.results.headline import headline_of
from apps.survival.results.sections import timing
from apps.survival.season.choosing import choose_model
from tests.figures import records
from tests.survival.results.test_headline import answer, cells, row, year
from tests.survival.timed_rows import timed

NO_DATA = FitData((), (), ())
YEARS = ("2018", "2019", "2020", "2021")


def shown(section, result, drawings=None):
    """Its sentences, and its tables by title."""
    blocks = list(section(result, drawings or {}))
    tables = {
        each.title: [[cell.text for cell in cells] for cells in (each.header, *each.rows)]
        for each in blocks
        if isinstance(each, Table) and each.rows
    }
    return " ".join(each.text for each in blocks if isinstance(each, Words)), tables


def unused(result):
    result["timing"] |= {"used": False, "reason": "Next to no passage was lost.", "corrections": []}
    return result


def unheard(end, arrived):
    return row(end, None, arrived, reason_code="run_not_heard")


def test_the_answer_names_the_causes_and_gives_the_plain_estimate():
    result, _ = timed()
    found = headline_of(result)
    assert "66 survived to Line 4" in found.sentence
    assert found.sentences[1] == (
        "The estimates allow for fish that passed unheard while receivers were out, after their tags’ life "
        "or after a line’s last download. The plain model, which does not, gives 26."
    )
    assert cells(found) == [["200", "66", "53 to 81", "26"]]
    for line in result["timing"]["lines"]:
        line["lost"] |= {"tags": 0.001, "season_end": 0}
    assert "passed unheard while receivers were out. The" in headline_of(result).correction
    assert headline_of(unused(result)).sentences == [found.sentence]


def test_in_season_the_answer_is_a_forecast():
    sentence = headline_of(timed(to_come=True)[0]).sentence
    assert sentence.endswith("66 are expected to survive to Line 4 (95% interval 53 to 81) (provisional).")


def test_a_finished_year_is_no_forecast_because_another_is_under_way():
    result, _ = timed(years=("2021", "2022"), to_come=True)
    result["estimates"][7] |= {"estimate": None, "status": "not_estimable", "reason_code": "run_not_heard"}
    assert "66 survived to Line 4" in headline_of(result).sentence


def test_a_fit_with_no_plain_model_promises_none():
    result, drawings = timed()
    result["timing"]["corrections"] = []
    assert list(timing.corrections(result, drawings)) == []
    assert "plain" not in headline_of(result).correction


def test_where_too_little_was_heard_the_answer_says_so_and_gives_the_minimum():
    assert answer(row("A", 0.9, 170), unheard("B", 39), unheard("Sea", 11)).sentences == [
        "Of every 100 fish released at Trap, 90 survived to A (95% interval 80 to 100) and at least 5 "
        "reached Sea; too little of the run was heard to estimate survival to B, which at least 19 reached."
    ]


def test_fish_that_have_not_yet_come_are_no_total_kill():
    found = answer(
        *year("2020", row("A", 0.9, 170), row("B", 0.7, 130)),
        *year("2021", row("A", 0.8, 150), unheard("B", 0)),
    )
    assert found.sentences == [
        "Of every 100 fish released at Trap, 70 survived to B (95% interval 60 to 80), depending on year; "
        "for 2021 too little of the run was heard to estimate survival to B."
    ]
    assert cells(found)[1][-1] == "too little of the run heard; to A, 80 (70 to 90)"


def test_tables_set_plain_beside_corrected_with_the_causes_and_the_losses():
    result, _ = timed()
    result["timing"]["corrections"][0]["plain"] = dict.fromkeys(("estimate", "lower", "upper"))
    header, first, *_, last = shown(timing.corrections, result)[1].popitem()[1]
    assert header[3:] == ["Change", "Gaps", "Tag life", "Season’s end"]
    assert first[1:4] == ["none", "0.900 (0.854 to 0.949)", ""]
    assert last[1:] == ["0.262 (0.134 to 0.512)", "0.656 (0.531 to 0.810)", "+0.394", *["+0.131"] * 3]
    lost = shown(timing.losses, result)[1]["Passages lost"]
    assert [each[0] for each in lost] == ["Line", "Line 2", "Line 3", "Line 4"]
    assert lost[-1][1:] == ["20%", "20%", "20%", "40%"]


def test_a_test_that_corrected_nothing_keeps_its_curves_and_its_figure():
    result, drawings = timed()
    unused(result)
    assert [*timing.corrections(result, drawings), *timing.losses(result, drawings)] == []
    assert next(timing.not_used(result)).text.endswith("Next to no passage was lost.")
    words, tables = shown(timing.tag_life, result, drawings)
    assert tables["Tag-life curves, the best first"][1] == ["Weibull, chosen", "310.50", "0.00", "scale 28"]
    assert "No estimate was corrected" in words and FIGURES["tag_life"].applies(result, drawings)


def test_arrivals_have_local_times_and_shade_the_gaps_that_are_in_view():
    figure = FIGURES["arrivals"].draw(*timed()).as_json()
    out, fewer = figure["data"][:2]
    assert (out["name"], out["x"][1:3]) == ("Not listening", ["2021-05-10 21:00", "2021-05-14 21:00"])
    assert (fewer["name"], len(out["x"]), len(fewer["x"])) == ("Some receivers out", 5, 5)
    assert [each["Fish heard"] for each in records(figure)[:30]] == timed()[1]["arrivals"][0]["heard"]


def test_a_large_study_draws_what_lost_most_and_its_tables_have_all():
    outcome = timed(lines=20, years=YEARS)
    figures = {name: FIGURES[name].draw(*outcome) for name in ("arrivals", "corrections", "tag_life")}
    titles = {panel.title for panels in figures["arrivals"].rows for panel in panels}
    assert titles == {f"Line {at}, {year}" for at in (18, 19, 20) for year in YEARS}
    drawn = {name: figure.as_json(width=358) for name, figure in figures.items()}
    assert (len(records(drawn["arrivals"])), len(records(drawn["corrections"]))) == (80 * 30, 80)
    assert max(each["layout"]["meta"]["least_width"] for each in drawn.values()) <= 358


def test_a_note_keeps_clear_of_a_long_legend():
    def is_below(lines):
        figure = FIGURES["tag_life"].draw(*timed(lines)).as_json("Simulated data", 880)
        return figure["layout"]["annotations"][0]["y"] == 0

    assert (is_below(2), is_below(6)) == (False, True)


def test_the_methods_say_only_what_was_done():
    result, _ = timed()
    two = FitData((), (), (), listening={"A": (Spell(0, 1, 2), Spell(1, 2, 1))})
    text = " ".join(passage_times(result, two))
    told = (
        "50 test tags, of which 48 failed",
        "by AIC, was Weibull",
        "some of its receivers",
        "and tag life.",
    )
    assert all(phrase in text for phrase in told) and "censored" not in text
    assert [entry.split(",")[0] for entry in cited_in(text)] == ["Hance", "Perry"]
    result["timing"] |= {"tag_life": [], "censored_fish": 12}
    text = " ".join(passage_times(result, NO_DATA))
    assert "12 fish were censored" in text and not any(phrase in text for phrase in told)
    assert "12 fish were censored" in shown(timing.tag_life, result)[0]
    assert list(passage_times(unused(result), NO_DATA)) == []


@pytest.mark.parametrize("spec", [{"method": "ml"}, {"chains": 2, "draws": 100}])
def test_a_timed_fit_is_not_ranked_against_a_plain_one(fitted, browser_as, spec):
    plain, other = fitted(spec, "Plain"), fitted(spec, "Timed")
    plain.study.fits.update(converged=True)
    assert rivals(plain) == [other]
    other.result["timing"] = timed()[0]["timing"] | {"corrections": []}
    other.save(update_fields=["result"])
    assert rivals(plain) == rivals(other) == []
    page = (
        browser_as("viewer").get("/studies/bush/fits/compare/", {"first": plain.pk, "second": other.pk}).text
    )
    assert "neither AICc nor LOO can rank them" in page and "“Timed” allows for passages" in page


def test_the_run_still_to_come_is_on_the_dashboard_and_in_season(stocked, fitted, browser_as, api_as):
    stocked.deployments.update(end=None)
    stocked.begin_change()
    fit = fitted({"method": "ml"})
    fit.result["timing"] = timed(years=("2021", "2022"), to_come=True)[0]["timing"] | {"corrections": []}
    fit.save()
    choose_model(fit, None)
    viewer, api = browser_as("viewer"), api_as("viewer")
    for address in ("/studies/bush/", "/studies/bush/season/"):
        page = viewer.get(address).text
        assert all(each in page for each in ("still to come in 2022", "20%", "11 Jun", "rise or fall"))
        assert "look dead" not in page.partition("Provisional")[2]
    coming = fit.result["timing"]["lines"][-3:]
    assert api.get("/api/v1/studies/bush/season/").json()["still_to_come"] == coming
    for chosen, lines in (("2021", []), ("2022", coming)):
        found = api.get("/api/v1/studies/bush/dashboard/", {"year": chosen}).json()
        assert found["survival"]["still_to_come"] == lines
