"""From an empty site to a report, in the browser alone: no command but `serve`, and no JSON."""

import re

import pytest
from playwright.sync_api import expect

from tests.ingest.samples import VUE_HEADER
from tests.system.browsing import drop
from tests.system.sites import PASSWORD, USER, Site

# In the bay, two minutes after its release far up the river.
IMPOSSIBLE_HIT = f"{VUE_HEADER}2018-04-25 11:55:00,VR2W-124015,A69-1303-4333\n"


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    try:
        site.start()
        yield site
    finally:
        site.stop()


def open_tab(page, name):
    page.get_by_role("navigation", name="Study").get_by_role("link", name=name).click()


def test_river_bush_goes_from_its_folder_to_its_report(site, page, data, tmp_path):
    (tmp_path / "made-up.csv").write_text(IMPOSSIBLE_HIT)
    page.goto(re.search(r"Make the first account at (\S+)", site.log)[1])
    page.get_by_label("Username").fill(USER)
    for field in page.locator("[type=password]").all():
        field.fill(PASSWORD)
    page.get_by_role("button", name="Make account").click()

    page.get_by_role("link", name="Make a study").click()
    page.get_by_label("Name", exact=True).fill("River Bush 2018")
    page.get_by_label("Time zone").fill("Europe/London")
    page.get_by_role("button", name="Create study").click()
    drop(page, data / "studies" / "river_bush_2018", tmp_path / "made-up.csv")
    expect(page.locator("#tray-summary")).to_have_text("13 of 13 files loaded")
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
    page.get_by_role("button", name="Start the fit").click()
    answer = page.locator("#headline .fit-lead")
    expect(answer).to_contain_text(re.compile(r"Of every 100 fish released, \d+ to \d+ survived to A5"))
    expect(page.get_by_text("Converged", exact=True)).to_be_visible()
    said = answer.inner_text()

    page.get_by_role("link", name="Report this fit").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    download.value.save_as(tmp_path / "report.html")
    site.stop()
    page.goto((tmp_path / "report.html").as_uri())
    page.locator(".figure[data-drawn=done]").first.wait_for()
    for words in (said, "Too soon after release", "made-up.csv", "fork length", "PyMC"):
        expect(page.locator("body")).to_contain_text(words)
