"""A made-up study with an island and a dam, from its sheets to its figures."""

import pytest
from playwright.sync_api import expect

from tests.survival.island_study import AT_THE_DAM, MILL_SHARE, sheets
from tests.system.browsing import drawn_violins, sign_in
from tests.system.fit_parts import open_part
from tests.system.sites import PASSWORD, USER, Site


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.add_user()
    try:
        site.start()
        site.upload_study("island", sheets(), "UTC")
        yield site
    finally:
        site.stop()


def label(page, words):
    return page.locator("#figure-network[data-drawn=done] .textpoint").filter(has_text=words)


def test_a_forked_study_goes_from_its_sheets_to_its_figures(site, page):
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/island/fits/new/")
    page.get_by_text("Write formulas").click()
    page.get_by_label("Survival formula", exact=True).fill("~ reach * origin")
    page.get_by_label("Route formula").fill("~ to + fork_length_mm")
    page.get_by_role("button", name="Start the fit").click()

    open_part(page, "On the river")
    expect(label(page, "dam, 1 km")).to_contain_text("(2 values)")
    expect(label(page, "6 km")).to_contain_text("not estimable")
    share = label(page, "head pond").text_content().removeprefix("Route ")[:2]
    assert int(share) / 100 == pytest.approx(MILL_SHARE, abs=0.06)
    for origin, truth in AT_THE_DAM.items():
        before = label(page, "dam, 1 km").text_content()
        page.locator("#figure-network").get_by_label("Show").select_option(f"origin {origin}")
        expect(label(page, "dam, 1 km")).not_to_have_text(before)
        assert float(label(page, "dam, 1 km").text_content()[:4]) == pytest.approx(truth, abs=0.1)

    open_part(page, "Routes")
    expect(page.locator("#routes")).to_contain_text("Fork to Join via Mill pond")
    assert drawn_violins(page, "route") == 2
    open_part(page, "Rates")
    assert drawn_violins(page, "survival_by_reach_type") == 2 * 6
    open_part(page, "By reach")
    expect(page.locator("#figure-survival_by_group[data-drawn=done] .errorbar")).to_have_count(2 * 6)
    open_part(page, "Effects")
    expect(page.locator("#figure-covariate_curves[data-drawn=done]")).to_contain_text("Route share")
