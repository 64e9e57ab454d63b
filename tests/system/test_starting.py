"""From an empty site to a drawn river, with a real dropped folder and a real worker."""

from playwright.sync_api import expect

from tests.ingest.uploads.test_dropzone import FOLDER, NO_ZONE
from tests.system.axe import serious_findings
from tests.system.browsing import drop, sign_in
from tests.system.sites import PASSWORD, USER
from tests.system.test_mapping import site  # noqa: F401


def test_a_dropped_folder_is_loaded_answered_and_drawn(site, page, tmp_path):  # noqa: F811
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
    expect(page.locator("#tray-summary")).to_have_text("5 of 6 files loaded; 1 needs you")
    expect(page.locator("#tray")).to_contain_text("and 83 more")
    expect(page.locator("#river-drawing[data-drawn=done]")).to_contain_text("2 released")
    assert serious_findings(page) == []
    page.get_by_label("Which zone was the receiver’s clock in?").fill("UTC")
    page.keyboard.press("Enter")
    expect(page.locator("#tray-summary")).to_have_text("6 of 6 files loaded")
    expect(page.get_by_role("link", name="Open the dashboard")).to_be_visible()
