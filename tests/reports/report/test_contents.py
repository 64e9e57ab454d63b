from dataclasses import replace

from apps.reports.report.document import Chapter, Listing, Pointer, arranged
from apps.reports.report.drawing import PAGE_HEIGHT_PX, PAGE_WIDTH_PX, drawing
from apps.reports.report.writing import report_html
from apps.survival.results.document import table
from apps.survival.results.headline import headline_of
from apps.survival.wording import group_of, place_of, shown
from smoltweb.drawing.canvas import Figure, Panel
from tests.reports.report.conftest import ML, words
from tests.survival.conftest import LOWER


def test_an_empty_study_has_a_report_that_says_there_is_no_fit(study):
    report = report_html(study, None)
    assert "No fit." in words(report, "header") and "No fish has been recorded" in words(report)
    assert 'id="methods"' not in report and "<script" not in report


def test_every_estimate_reason_and_warning_is_in_it(stocked, false_hit, finished):
    fit = finished()
    report = report_html(stocked, fit)
    text, rows = words(report), fit.result["estimates"]
    assert headline_of(fit.result).sentence in words(report, "answer")
    for row in rows:
        entered, said = str(row.get("fish_entered", "")), shown(row)
        cells = " ".join(filter(None, [place_of(row), group_of(row), entered, said.estimate, said.interval]))
        assert cells in text and row.get("reason", "") in text
    assert any(row.get("reason") for row in rows) and fit.result["warnings"]
    assert all(warning in words(report, "checks") for warning in fit.result["warnings"])
    assert not any(word in words(report, "header") for word in ("Stale", "Simulated", "Provisional", "Not "))
    assert LOWER in text and LOWER not in report


def test_exclusions_have_their_reasons(stocked, false_hit, decide):
    decide("2021-1", "exclude")
    text = words(report_html(stocked, None), "data")
    assert "97 detections" in text
    assert "93 accepted, 1 held for review and 0 rejected" in text
    assert "2021-23 Sea 2021-05-01 12:01 1 held" in text
    assert "2021-1 Excluded Seen decider" in text and "2021-1 Excluded in review: Seen" in text


def test_a_stale_fit_says_so_at_the_top_and_over_todays_data(stocked, finished, decide):
    fit = finished()
    decide("2021-1", "exclude")
    report = report_html(stocked, fit)
    assert "Stale." in words(report, "header")
    assert all("The fit is of older data" in words(report, part) for part in ("design", "data", "migration"))
    assert "which the fit did not give" in words(report, "checks")


def test_a_provisional_fit_of_simulated_data_says_both(stocked, finished):
    stocked.deployments.update(end=None)
    stocked.simulated = True
    stocked.save()
    stocked.begin_change()
    top = words(report_html(stocked, finished()), "header")
    assert "Provisional." in top and "Simulated data." in top


def test_visits_are_screened_as_the_fit_chose(stocked, false_hit, finished):
    report = report_html(stocked, finished(ML | {"screening": "none"}))
    assert "0 held for review" in words(report, "data") and "as the fit chose" in words(report, "data")
    assert "not as the fit chose" in words(report, "migration")


def test_long_tables_go_to_the_appendix_and_leave_a_pointer():
    short, long = (table("T", [{"a": 1}] * rows) for rows in (3, 56))
    body, appendix = arranged([Chapter("s", "S", [long, short])], Chapter("appendix", "Appendix"))
    assert body.blocks == [Pointer(Listing(long, "A1")), Listing(short, "1")]
    assert appendix.blocks == [Listing(long, "A1")]


def test_tall_figures_are_parted_into_pages_and_lose_no_row():
    names = [f"Reach {at // 7}, 2010" if at % 7 == 0 else str(2010 + at % 7) for at in range(140)]
    listed = Figure([[Panel(y={"tickvals": [*range(140)], "ticktext": names})]], "", panel_height=140 * 19)
    panels = replace(listed, rows=[[Panel(f"P{at}")] for at in range(14)], panel_height=190)
    windows, pages = (drawing("f", "F", each, False).sheets for each in (listed, panels))
    ranges = [plot.figure["layout"]["yaxis"]["range"] for plot in windows]
    assert [at for end, start in ranges for at in range(int(start + 0.5), int(end + 0.5))] == [*range(140)]
    assert all(names[int(start + 0.5)].startswith("Reach") for _, start in ranges)
    assert sum(len(plot.figure["data"]) for plot in pages) == 14
    for plot in (*windows, *pages):
        assert plot.print_scale > 0.6 and plot.width * plot.print_scale <= PAGE_WIDTH_PX + 1
        assert plot.figure["layout"]["height"] * plot.print_scale <= PAGE_HEIGHT_PX + 1
