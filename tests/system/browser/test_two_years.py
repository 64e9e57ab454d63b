"""River Bush's two folders, whose arrays are numbered afresh, dropped on one study and then dropped again."""

from collections import Counter

import pytest
from playwright.sync_api import expect

from tests.system.browser.browsing import drop, sign_in, wait_for_uploads, wait_for_workers
from tests.system.sites import PASSWORD, USER
from tests.system.test_river_bush import ZONE

FILES = {"2014": 4, "2018": 12}
HEARD = {"2014": [10, 32, 31, 28], "2018": [22, 34, 30, 24, 7]}


def heard_by_year(histories):
    heard = Counter(
        (fish["covariates"]["year"], line) for fish in histories["fish"] for line in fish["heard"]
    )
    return {year: [heard[year, line] for line in histories["lines"] if heard[year, line]] for year in HEARD}


@pytest.mark.parametrize("years", [("2014", "2018"), ("2018", "2014")], ids="-".join)
def test_each_year_is_heard_as_it_is_alone_and_a_second_drop_changes_nothing(site, page, data, years):
    site.api("POST", "studies/", 201, json={"slug": "bush", "name": "Bush", "timezone": ZONE})
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/bush/")
    summary = page.locator("#recent-summary")
    folders = [data / "studies" / f"river_bush_{year}" for year in years]
    for year, folder in zip(years, folders, strict=True):
        drop(page, folder)
        wait_for_uploads(page)
        expect(summary).to_contain_text(f"of {FILES[year]} files")
        wait_for_workers(page)
        expect(summary).to_have_text(f"{FILES[year]} of {FILES[year]} files loaded")
    histories, uploads = site.get("studies/bush/histories/"), site.get("studies/bush/uploads/")
    assert heard_by_year(histories) == HEARD
    expect(page.locator("#totals")).to_contain_text(f"{len(histories['fish'])} fish")
    starts = [reach["from"] for reach in histories["reaches"]]
    assert len(starts) == len(set(starts))  # no fork

    drop(page, *folders)
    expect(summary).to_have_text("16 of 16 files loaded")
    expect(page.locator("#recent").get_by_text("Already loaded")).to_have_count(16)
    assert (site.get("studies/bush/histories/"), site.get("studies/bush/uploads/")) == (histories, uploads)
