"""Real studies from their files to their results, in the browser alone."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.ingest.samples import VUE_HEADER
from tests.system.browser.browsing import (
    drawn_violins,
    drop,
    open_part,
    run_fit,
    sign_in,
    start_fit,
    wait_for_uploads,
)
from tests.system.sites import LONG_FIT, PASSWORD, USER, Site
from tests.system.test_river_bush import HEARD_IN_2014, ZONE, check_2014
from tests.waiting import PATIENCE_SECONDS

# In the bay, two minutes after its release far up the river.
IMPOSSIBLE_HIT = f"{VUE_HEADER}2018-04-25 11:55:00,VR2W-124015,A69-1303-4333\n"


@pytest.fixture
def empty_site(tmp_path):
    with Site(tmp_path) as site:
        site.start()
        yield site


def open_tab(page, name):
    page.get_by_role("navigation", name="Study").get_by_role("link", name=name).click()


def test_river_bush_goes_from_its_folder_to_its_report(empty_site, page, data, tmp_path):
    (tmp_path / "made-up.csv").write_text(IMPOSSIBLE_HIT)
    page.goto(re.search(r"Make the first account at (\S+)", empty_site.log)[1])
    page.get_by_label("Username").fill(USER)
    for field in page.locator("[type=password]").all():
        field.fill(PASSWORD)
    page.get_by_role("button", name="Make account").click()

    page.get_by_role("link", name="Make a study").click()
    page.get_by_label("Name", exact=True).fill("River Bush 2018")
    page.get_by_label("Time zone").fill("Europe/London")
    page.get_by_role("button", name="Create study").click()
    drop(page, data / "studies" / "river_bush_2018", tmp_path / "made-up.csv")
    wait_for_uploads(page)
    expect(page.locator("#recent-summary")).to_have_text("13 of 13 files loaded")
    page.get_by_role("link", name="Open the dashboard").click()

    page.get_by_role("link", name="Settle held visits").click()
    page.get_by_role("row").filter(has_text="Held visit").filter(has_text="4333").get_by_role(
        "checkbox"
    ).check()
    page.get_by_role("radio", name="Reject").check()
    page.get_by_label("Reason").fill("Too soon after release")
    page.get_by_role("button", name="Save decision").click()
    expect(page.get_by_role("status")).to_have_text("Rejected 1 visit.")

    open_tab(page, "Dashboard")
    page.get_by_role("link", name="Fit a model").first.click()
    page.get_by_role("region", name="Survival").get_by_role("checkbox", name="Fork length").check()
    expect(page.locator("#panel")).to_contain_text("depends on fork length")
    run_fit(page)
    answer = page.locator("#headline .fit-lead")
    expect(answer).to_contain_text(re.compile(r"Of every 100 fish released, \d+ to \d+ survived to A5"))
    expect(page.get_by_text("Converged", exact=True)).to_be_visible()
    said = answer.inner_text()

    page.get_by_role("link", name="Report this fit").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    download.value.save_as(tmp_path / "report.html")
    empty_site.stop()
    page.goto((tmp_path / "report.html").as_uri())
    page.locator(".figure[data-drawn=done]").first.wait_for()
    for words in (said, "Too soon after release", "made-up.csv", "fork length", "PyMC"):
        expect(page.locator("body")).to_contain_text(words)


def test_river_bush_2014_goes_from_sign_in_to_violins(site, page, data):
    files = sorted((data / "studies" / "river_bush_2014").iterdir())
    sign_in(page, site, USER, PASSWORD)
    page.get_by_role("link", name="New study").click()
    page.locator("[name=name]").fill("River Bush")
    page.locator("[name=slug]").fill("browser")
    page.locator("[name=timezone]").fill(ZONE)
    page.get_by_role("button", name="Create study").click()

    page.locator(".is-live").get_by_label("Choose files").set_input_files(files)
    wait_for_uploads(page)
    expect(page.locator("#recent .badge.succeeded")).to_have_count(len(files))
    page.get_by_role("link", name="Open the dashboard").click()
    expect(page.locator("#fish-heard tbody th")).to_have_text(list(HEARD_IN_2014))
    expect(page.locator("#fish-heard tbody strong")).to_have_text([str(n) for n in HEARD_IN_2014.values()])

    # The default fit could end between two looks at its bar.
    page.locator("#latest-survival").get_by_role("link", name="Fit a model").click()
    page.get_by_text("The whole specification").click()
    page.locator("[name=spec]").fill(json.dumps(LONG_FIT))
    start_fit(page)
    bar = page.get_by_role("progressbar")
    expect(bar).not_to_have_attribute("value", bar.get_attribute("value"), timeout=PATIENCE_SECONDS * 1000)
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("This fit was cancelled")).to_be_visible()

    page.get_by_role("link", name="Survival", exact=True).click()
    page.get_by_role("link", name="Fit a model").click()
    run_fit(page)
    assert drawn_violins(page, "survival") == 4
    open_part(page, "Detection")
    assert drawn_violins(page, "detection") == 3
    expect(page.locator(".heading .badge")).to_have_text("Converged")
    check_2014(site.get(page.url.removeprefix(f"{site.address}/"))["result"])
    assert site.imported_by_web.isdisjoint({"pymc", "pytensor", "numba", "nutpie"})
