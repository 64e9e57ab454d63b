"""A set of models by maximum likelihood, from the form to its page."""

import pytest
from playwright.sync_api import expect

from tests.system.browsing import sign_in
from tests.system.fit_parts import open_part
from tests.system.sites import PASSWORD, USER, Site
from tests.system.studies import MADE_UP


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.add_user()
    try:
        site.start()
        site.upload_study("made-up", MADE_UP | {"reaches.csv": "from,to,km\nTrap,A,4\nA,B,9\nB,C,2\n"}, "UTC")
        yield site
    finally:
        site.stop()


def test_a_set_of_models_is_fitted_from_the_form(site, page):
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/made-up/fits/new/")
    expect(page.get_by_text("Goodness of fit and c-hat")).to_be_hidden()
    page.get_by_role("radio", name="Maximum likelihood").check()
    expect(page.get_by_text("A sentinel tag or range test")).to_be_hidden()
    page.get_by_text("Write formulas").click()
    page.get_by_label("Survival formula", exact=True).fill("~ 1\n~ raech")
    page.get_by_role("button", name="Start the fit").click()
    expect(page.get_by_role("alert")).to_contain_text('Did you mean "reach"')

    page.get_by_label("Survival formula", exact=True).fill("~ 1\n~ reach")
    page.get_by_role("button", name="Start the fit").click()
    open_part(page, "Likelihood and models")
    expect(page.locator("#models table").first.locator("tbody tr")).to_have_count(2)
    parts = {"By reach": "survival", "Detection": "detection", "On the river": "survival_by_distance"}
    for part, name in parts.items():
        open_part(page, part)
        expect(page.locator(f"#figure-{name}[data-drawn=done] .errorbar").first).to_be_attached()

    page.get_by_role("link", name="Fit again").click()
    expect(page.get_by_label("Survival formula", exact=True)).to_have_value("~ 1\n~ reach")
    expect(page.get_by_role("radio", name="Maximum likelihood")).to_be_checked()
