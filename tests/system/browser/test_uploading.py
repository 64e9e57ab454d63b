"""Files go from a browser through a real worker: a crew's own sheet, and a dropped folder."""

from playwright.sync_api import expect

from tests.ingest.mappings.samples import TAGGING
from tests.ingest.uploads.test_dropzone import FOLDER, NO_ZONE
from tests.system.browser.browsing import drop, serious_findings, sign_in, wait_for_uploads
from tests.system.sites import PASSWORD, USER

PHONE = {"width": 390, "height": 844}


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


def test_a_dropped_folder_is_loaded_answered_and_drawn(site, page, tmp_path):
    # More files than one request, or one reading of a folder, can hold.
    notes = {f"bush/notes/{at}.md": "A note" for at in range(101)}
    for name, text in (FOLDER | notes | {"bush/own.csv": NO_ZONE.format(101)}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    sign_in(page, site, USER, PASSWORD)
    page.get_by_role("link", name="Make a study").click()
    page.get_by_label("Name", exact=True).fill("Bush")
    page.get_by_label("Time zone").fill("Europe/London")
    page.get_by_role("button", name="Create study").click()

    drop(page, tmp_path / "bush")
    wait_for_uploads(page)
    expect(page.locator("#recent-summary")).to_have_text("5 of 6 files loaded; 1 needs you")
    expect(page.locator("#recent")).to_contain_text("and 83 more")
    expect(page.locator("#river-drawing[data-drawn=done]")).to_contain_text("2 released")
    assert serious_findings(page) == []
    page.get_by_label("Which zone was the receiver’s clock in?").fill("UTC")
    page.keyboard.press("Enter")
    expect(page.locator("#recent-summary")).to_have_text("6 of 6 files loaded")
    expect(page.get_by_role("link", name="Open the dashboard")).to_be_visible()
