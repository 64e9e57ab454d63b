"""A crew's own sheet, matched to ours in a browser."""

import pytest
from playwright.sync_api import expect

from tests.ingest.mappings.samples import TAGGING
from tests.system.browsing import sign_in
from tests.system.sites import PASSWORD, USER, Site

PHONE = {"width": 390, "height": 844}


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.add_user()
    try:
        site.start()
        yield site
    finally:
        site.stop()


def test_a_sheet_is_matched_previewed_and_loaded_on_a_phone(site, page, tmp_path):
    site.api("POST", "studies/", 201, json={"slug": "bush", "name": "Bush", "timezone": "Europe/London"})
    sheet = tmp_path / "tagging.csv"
    sheet.write_text(TAGGING)
    page.set_viewport_size(PHONE)
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/bush/uploads/new/")
    page.locator(".is-live").get_by_label("Choose files").set_input_files(sheet)
    page.get_by_role("link", name="Match its columns").click()

    page.get_by_label("It holds").select_option("reaches")
    expect(page.get_by_label("Length in km", exact=True)).to_be_visible()
    page.get_by_label("It holds").select_option("fish")
    preview = page.locator("#preview")
    expect(preview).to_contain_text("Give a column or a fixed value for: release_site, release_time.")
    page.locator("#id_release_site").select_option(label="One value for all rows…")
    page.get_by_label("Release site of all rows").fill("Trap")
    page.keyboard.press("Enter")  # which must not load it yet
    page.locator("#id_release_time").select_option("Day")
    page.locator("#id_release_time-time_column").select_option("Hour")
    page.locator("#id_tag-cut_at").fill("_")
    page.get_by_label("Surgeon").check()
    page.get_by_label("Where the column").first.select_option("Fate")
    page.get_by_label("is", exact=True).first.fill("died")
    expect(preview).to_contain_text("2 rows, with 0 errors.")
    expect(preview).to_contain_text("2018-04-25 12:45:00 BST")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    page.get_by_label("Name of this mapping").fill("Tagging")
    page.get_by_role("button", name="Save and load the file").click()
    expect(page.get_by_text("This row was left out")).to_be_visible()
    page.get_by_role("link", name="Saved mappings").click()
    expect(page.get_by_role("link", name="Tagging")).to_be_visible()
    fish = site.get("studies/bush/fish/")["results"]
    assert sorted((each["codes"], each["mass_g"], each["covariates"]) for each in fish) == [
        (["A69-1303-101"], 31, {"Surgeon": "AB"}),
        (["A69-1303-102"], 34.5, {"Surgeon": "CD"}),
    ]
