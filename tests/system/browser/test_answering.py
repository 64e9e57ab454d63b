"""Files that wait for a person, answered in a browser through a real worker."""

from playwright.sync_api import expect

from tests.ingest.samples import FISH, STUDY
from tests.ingest.uploads.test_waiting import bad_fish
from tests.system.browser.browsing import drop, serious_findings, sign_in, wait_for_uploads, wait_for_workers
from tests.system.browser.test_uploading import PHONE
from tests.system.sites import PASSWORD, USER


def written(folder, files):
    folder.mkdir()
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def test_a_study_is_zoned_corrected_twice_and_put_back(site, page, tmp_path):
    site.api("POST", "studies/", 201, json={"slug": "bush", "name": "Bush"})
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/bush/")
    summary, listed = page.locator("#recent-summary"), page.locator("#recent")
    drop(page, written(tmp_path / "first", STUDY))
    wait_for_uploads(page)
    expect(summary).to_have_text("3 of 5 files loaded; 2 need you")
    expect(page.locator("#next-steps")).to_contain_text("What this study still needs")
    page.get_by_label("Which time zone did the crew write").first.fill("Europe/London")
    page.keyboard.press("Enter")
    wait_for_workers(page)
    expect(summary).to_have_text("5 of 5 files loaded")
    expect(page.locator("#totals")).to_contain_text("2 fish, 2 lines, 2 receivers, 5 detections")
    expect(page.locator("#totals")).to_contain_text("Times are in Europe/London")
    expect(page.locator("#attention")).to_be_visible()

    first = site.get("studies/bush/fish/")["results"][0]
    site.api("PATCH", f"studies/bush/fish/{first['id']}/", json={"fork_length_mm": 151})
    late = FISH.replace("150", "155").replace("05-01", "05-03")
    files = {"a": late, "b": FISH.replace("150,F", "151,M"), "c": bad_fish(5)}
    drop(page, written(tmp_path / "second", files))
    expect(summary).to_contain_text("0 of 3 files loaded")
    wait_for_workers(page)
    expect(listed.locator(".edited")).to_contain_text(f"Edited by {USER}")
    expect(listed).to_contain_text("the capture histories of 2 fish")
    expect(listed).to_contain_text("and 2 more")
    assert serious_findings(page) == []
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    listed.locator(".held button").first.dblclick()
    expect(summary).to_have_text("1 of 3 files loaded; 2 need you")
    listed.get_by_role("button", name="Save these changes").click()
    expect(listed).to_contain_text("The last answer saved nothing yet. The study has changed")
    listed.get_by_role("link", name="b.csv").click()
    page.get_by_role("button", name="Save these changes").click()
    page.get_by_role("link", name="Undo this upload").click()
    expect(page.get_by_role("row").filter(has_text="Fork length (mm)")).to_contain_text("155")
    assert serious_findings(page) == []

    page.goto(f"{site.address}/studies/bush/uploads/")
    page.get_by_role("link", name="fish.csv").first.click()
    page.get_by_text("Read it again with another date order").click()
    page.get_by_role("link", name="Overwrite with this sheet’s values").click()
    page.get_by_role("button", name="Overwrite these values").click()
    expect(page.get_by_role("heading", name="What changed")).to_be_visible()
    assert site.get(f"studies/bush/fish/{first['id']}/")["fork_length_mm"] == 150
