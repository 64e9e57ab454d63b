import pytest

from apps.reports.report.drawing import PAGE_HEIGHT_PX, PAGE_WIDTH_PX
from apps.reports.report.writing import write_report
from tests.reports.report.conftest import finished, stocked  # noqa: F401
from tests.survival.conftest import LOWER
from tests.system.browser.browsing import (
    serious_findings,
)

MARKUP = "</script><!--<img src=x onerror=document.title=1>"


@pytest.fixture
def report(stocked, finished, tmp_path):  # noqa: F811
    """Made before the browser starts, since Django will not query beside its event loop."""
    stocked.places.filter(name="Upper").update(name=MARKUP)
    stocked.name = MARKUP
    stocked.save()
    stocked.begin_change()
    write_report(stocked, finished(name=MARKUP), tmp_path / "report.html")
    return (tmp_path / "report.html").as_uri()


def test_the_file_draws_offline_keeps_names_as_text_and_fits_the_page(report, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(report)
    page.locator(".figure:not([data-drawn=done], [data-drawn=failed])").first.wait_for(state="detached")
    assert page.locator(".figure[data-drawn=done]").count() == page.locator("figure").count() >= 5
    assert asked == [report]
    assert page.locator("h1").inner_text() == MARKUP and page.title() == f"{MARKUP}: report"
    assert page.locator("img, details, [href]:not([href^='#'], [href^='data:'])").count() == 0
    river = page.locator(".figure").first.text_content()
    assert "</script>" in river and LOWER in river
    assert serious_findings(page) == []

    page.emulate_media(media="print")
    page.set_viewport_size({"width": PAGE_WIDTH_PX + 5, "height": 900})
    for plot in page.locator(".figure .svg-container").all():
        box = plot.evaluate("each => each.getBoundingClientRect().toJSON()")
        assert box["right"] <= PAGE_WIDTH_PX + 6 and box["height"] <= PAGE_HEIGHT_PX + 1
    assert page.evaluate("document.documentElement.scrollWidth") <= PAGE_WIDTH_PX + 5
