"""Held visits, settled in a browser by keyboard and in bulk."""

from playwright.sync_api import expect

from tests.system.browser.browsing import sign_in
from tests.system.sites import PASSWORD, USER
from tests.tracks.review.samples import FILES


def test_the_queue_is_emptied_by_keyboard_and_in_bulk(site, page):
    def press(*keys):
        page.wait_for_load_state()
        for key in keys:
            page.keyboard.press(key)

    site.upload_study("bush", FILES, "Europe/London")
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/bush/review/")
    press("j", "j", "k", "x", "Escape", "r", "ArrowDown", "Enter")
    expect(page.get_by_role("status")).to_have_text("Rejected 1 visit.")

    press("o")
    page.locator("#figure-track[data-drawn=done]").wait_for()
    expect(page.locator("#history")).to_contain_text("C: held, so not counted")
    press("a")
    page.keyboard.type("extra rain, a spate")  # each of these letters is a key elsewhere
    press("Enter")
    expect(page.locator("#history")).to_contain_text("C: heard")
    press("n")
    expect(page.get_by_role("heading", level=1)).to_have_text("Fish F4")

    page.get_by_role("link", name="Queue").click()
    page.wait_for_load_state()
    page.get_by_label("Tick every row").check()
    page.get_by_role("radio", name="Accept").check()
    page.get_by_role("button", name="Plausible at this flow").click()
    page.get_by_role("button", name="Save decision").click()
    expect(page.get_by_role("heading", name="Nothing is waiting for review")).to_be_visible()

    made = site.get("studies/bush/decisions/")["results"]
    assert [(each["fish"], each["verdict"], each["line"], each["reason"]) for each in made] == [
        ("F3", "reject", "C", "Code collision"),
        ("F2", "accept", "C", "extra rain, a spate"),
        ("F4", "accept", "C", "Plausible at this flow"),
        ("F1", "accept", "A", "Plausible at this flow"),
    ]
