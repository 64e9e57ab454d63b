"""A model is built by ticking, checked, fitted and copied."""

from playwright.sync_api import expect

from tests.system.axe import serious_findings
from tests.system.browsing import sign_in
from tests.system.sites import PASSWORD, USER
from tests.system.test_forked_study import site

__all__ = ["site"]


def test_the_panel_follows_the_ticks_and_a_fit_comes_back_as_ticks(site, page):
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/island/fits/new/")
    panel, survival = page.locator("#panel"), page.get_by_role("region", name="Survival")
    expect(panel).to_contain_text("Bay is the last line")
    page.get_by_role("radio", name="Maximum likelihood").check()
    survival.get_by_role("checkbox", name="Fork length").check()
    page.get_by_label("Fix", exact=True).first.select_option(label="Detection at Bay")
    expect(panel).to_contain_text("give the value to fix it at")
    page.get_by_label("At", exact=True).first.fill("0.9")
    expect(panel).to_contain_text("depends on fork length")
    expect(panel).to_contain_text("1 fixed")
    expect(panel).not_to_contain_text("is the last line")
    assert serious_findings(page) == []

    page.get_by_role("button", name="Start the fit").click()
    page.wait_for_url("**/fits/1/")
    page.goto(f"{site.address}/studies/island/fits/new/?again=1")
    expect(survival.get_by_role("checkbox", name="Fork length")).to_be_checked()
    expect(panel).to_contain_text("Detection at Bay is fixed at 0.9")
