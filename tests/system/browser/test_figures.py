"""figures.js by itself, as in the offline report: no site is needed."""

import csv
import json
from pathlib import Path

import plotly
from django.conf import settings
from django.utils.html import json_script
from playwright.sync_api import expect

from smoltweb.common.spreadsheets import csv_lines
from smoltweb.drawing.canvas import Figure, Panel, text, with_table
from tests.system.browser.browsing import (
    serious_findings,
)

NAME = "=<b>Weir</b>"
CELLS = [NAME, " +x", "-1.5", "-1e3", "@a", "\tb", 'a "b", c', "two\nlines", "Å", -2, 0.25, None]


def figure_of(slots):
    panel = Panel(NAME, traces=[{"type": "bar", "name": text(NAME), "x": [0, 1], "y": [3, 4]}])
    panel.label_slots([NAME] * slots)
    return Figure([[panel]], "Fish")


def test_a_figure_is_named_downloads_by_keyboard_and_says_when_it_scrolls_or_fails(page, tmp_path):
    given = {
        "counts": with_table(figure_of(2), ["=Name"], [[cell] for cell in CELLS]).as_json(),
        "wide": figure_of(60).as_json(),
    }
    scripts = [Path(plotly.__file__).parent / "package_data/plotly.min.js"]
    scripts.append(Path(settings.STATICFILES_DIRS[0]) / "smoltweb/figures.js")
    (tmp_path / "page.html").write_text(
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Figures</title><main><h1>Counts</h1>'
        '<div class="figure" data-name="counts" data-figure-json="counts"></div></main>'
        + "".join(json_script(figure, name) for name, figure in given.items())
        + '<script type="application/json" id="cut">{</script>'
        + "".join(f'<script src="{path.as_uri()}"></script>' for path in scripts),
        encoding="utf-8",
    )
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "page.html").as_uri())

    def downloaded(kind, name):
        with page.expect_download() as download:
            page.get_by_role("button", name=f"Download {kind}: {name}").press("Enter")
        assert download.value.suggested_filename == f"{name.lower()}.{kind.lower()}"
        return Path(download.value.path()).read_bytes()

    counts = page.get_by_role("figure", name="Counts")
    expect(counts).to_have_attribute("data-drawn", "done")
    expect(counts.locator(".xtick").first).to_have_text(NAME)
    expect(counts.get_by_text("Scroll sideways")).to_be_hidden()
    assert downloaded("PNG", "Counts").startswith(b"\x89PNG")
    assert b"<svg" in (svg := downloaded("SVG", "Counts")) and b"<b>Weir" not in svg
    by_the_server = "".join(csv_lines(["=Name"], [[cell] for cell in CELLS[:-1]]))
    assert downloaded("CSV", "Counts").decode() == by_the_server + "\r\n"

    swapped = "".join(
        f'<div data-name="{name}" data-label="{name.title()}" data-figure-json="{name}"></div>'
        for name in ("wide", "cut")
    )
    page.evaluate(f"document.querySelector('main').insertAdjacentHTML('beforeend', {json.dumps(swapped)})")
    page.dispatch_event("main", "htmx:afterSettle")
    expect(page.get_by_role("figure", name="Wide").get_by_text("Scroll sideways")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("could not be drawn")
    rows = list(csv.reader(downloaded("CSV", "Wide").decode().splitlines()))
    assert rows == [["series", "x", "y"], [f"'{NAME}", "0", "3"], [f"'{NAME}", "1", "4"]]
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert serious_findings(page) == []
