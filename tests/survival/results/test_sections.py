"""The page, the terminal and the report show the same sections of real results."""

import html
import re

import numpy as np
import pytest

from apps.jobs.models import Job
from apps.reports.report.writing import report_html
from apps.survival import engine
from apps.survival.engine import FitData, provisional_warnings
from apps.survival.figures.catalogue import FIGURES, figure_names
from apps.survival.fits.creating import store_fit
from apps.survival.results import page
from apps.survival.results.contents import PART_OF, parts_of
from apps.survival.results.document import Plot, Table
from apps.survival.results.sections import timing
from apps.survival.results.terminal import readable
from benchmarks.fits.ordinary_studies import FEATURES, simulate
from tests.compatibility.recorded_fits import read_recorded
from tests.survival.pages import every_part
from tests.survival.timed_rows import timed


@pytest.fixture
def recorded(study):
    """A recorded fit, stored in the study."""

    def stored(name):
        case = read_recorded()["cases"][name]
        outcome = case["outcome"]
        fit = store_fit(
            study,
            case["spec"],
            FitData.from_json(case["data"]),
            study.revision,
            result=outcome["result"] | {"versions": {}},
            drawings=outcome["drawings"],
            loo=outcome["loo"] or None,
            converged=outcome["result"]["diagnostics"]["converged"],
        )
        Job.objects.filter(pk=fit.job_id).update(status=Job.Status.SUCCEEDED)
        return study.fits.get(pk=fit.pk)

    return stored


def blocks_of(result, drawings, kind):
    parts = parts_of(result, drawings).values()
    blocks = (block for part in parts for section in part.sections for block in section.blocks())
    return [block for block in blocks if isinstance(block, kind)]


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", markup, flags=re.S)).split())


@pytest.mark.parametrize(
    "name", ["chain-bayes", "chain-ml-tests", "chain-ml-set", "fork-ml", "multistate-ml"]
)
def test_every_table_and_figure_is_in_each_rendering(name, recorded, browser_as, monkeypatch):
    monkeypatch.setattr(page, "ROWS_PER_PAGE", 1000)
    fit = recorded(name)
    pages, report = every_part(browser_as("viewer"), fit), report_html(fit.study, fit)
    on_page, on_paper, printed = plain(pages), plain(report), " ".join(readable(fit.result).split())
    for table in blocks_of(fit.result, fit.drawings, Table):
        for row in table.rows:
            cells = " ".join(cell.text for cell in row if cell.text)
            shown = [on_paper, *([printed] if table.in_terminal else [])]
            is_tiles = page.paged(table, "", None, is_open=True).is_tiles
            assert all(cells in each for each in shown)
            assert all(cell.text in on_page for cell in row) if is_tiles else cells in on_page
            assert all(cell.note in each for cell in row for each in (on_page, *shown))
    for plot in blocks_of(fit.result, fit.drawings, Plot):
        assert f'-fit-{fit.pk}-{plot.name}"' in pages and plot.caption in on_page
        assert (f'-{plot.name}" data-label' in report) != plot.is_detail


def test_every_figure_has_a_place_and_every_quantity_a_part():
    placed = set()
    outcomes = [case["outcome"] for case in read_recorded()["cases"].values()]
    handled = simulate(FEATURES["handling"], np.random.default_rng(1))[0]
    for outcome in (*outcomes, vars(engine.fit(handled, {"method": "ml"}))):
        result, drawings = outcome["result"], outcome["drawings"]
        names = [plot.name for plot in blocks_of(result, drawings, Plot) if plot.question is None]
        assert sorted(names) == sorted(figure_names(result, drawings))
        placed.update(names)
        for row in result["estimates"]:
            assert PART_OF.get(row["quantity"], row["quantity"]) in parts_of(result, drawings)
    for section in (timing.corrections, timing.losses, timing.tag_life):
        placed.update(block.name for block in section(*timed()) if isinstance(block, Plot))
    assert placed == FIGURES.keys()


def test_a_long_table_is_paged(recorded, browser_as):
    fit, viewer = recorded("chain-bayes"), browser_as("viewer")
    last = [row for row in fit.result["estimates"] if row["quantity"] == "survival_per_km"][-1]
    rows = sum(row["quantity"] == "survival_per_km" for row in fit.result["estimates"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "ROWS_PER_PAGE", rows - 1)
        first = viewer.get(fit.get_absolute_url(), {"part": "rates"}).text
        following = html.unescape(re.search(r'href="([^"#]*)[^"]*">Next', first)[1])
        second = viewer.get(fit.get_absolute_url() + following).text
    assert f"{rows} to {rows} of {rows}" in second and f"1 to {rows - 1} of {rows}" in first
    assert f"{last['from']} to {last['to']}" in second


@pytest.mark.parametrize("has_codes", [True, False])
def test_the_page_says_each_warning_once_whatever_its_words(recorded, browser_as, has_codes):
    fit = recorded("fork-bayes")
    fit.result["estimates"][0]["provisional"] = True
    (provisional,) = provisional_warnings(fit.result["estimates"])
    fit.result["warnings"] = ["The chains disagree.", "Two rivers converge here.", provisional]
    del fit.result["warning_codes"], fit.result["checks"]  # which releases up to 0.2.0 did not store
    if has_codes:
        fit.result["warning_codes"] = ["not_converged", "data", "provisional"]
        fit.result["checks"] = [{"name": "convergence", "passed": False, "message": "The chains disagree."}]
    fit.save()
    reply = browser_as("viewer").get(fit.get_absolute_url())
    assert not fit.converged and reply.context["headline"].failures == ["The chains disagree."]
    assert reply.context["warnings"] == ["Two rivers converge here."]
    assert reply.text.count("Provisional.") == 1 and provisional not in reply.text
