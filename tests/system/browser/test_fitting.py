"""Simulated studies, from the form of a fit to its figures and questions."""

import pytest
from playwright.sync_api import expect

from tests.survival.island_study import AT_THE_DAM, MILL_SHARE, sheets
from tests.system.browser.browsing import (
    drawn_violins,
    open_part,
    run_fit,
    serious_findings,
    sign_in,
    start_fit,
)
from tests.system.sites import PASSWORD, USER
from tests.system.studies import MADE_UP, WITH_A_DAM


def label(page, words):
    return page.locator("#figure-network[data-drawn=done] .textpoint").filter(has_text=words)


def test_a_forked_study_goes_from_its_sheets_to_its_figures(site, page):
    site.upload_study("island", sheets(), "UTC")
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/island/fits/new/")
    page.get_by_text("Write formulas").click()
    page.get_by_label("Survival formula", exact=True).fill("~ reach * origin")
    page.get_by_label("Route formula").fill("~ to + fork_length_mm")
    run_fit(page)

    open_part(page, "On the river")
    expect(label(page, "dam, 1 km")).to_contain_text("(2 values)")
    expect(label(page, "6 km")).to_contain_text("not estimable")
    routes = label(page, "Route ").all_text_contents()
    shares = [int(text.removeprefix("Route ")[:2]) / 100 for text in routes]
    assert sorted(shares) == pytest.approx([1 - MILL_SHARE, MILL_SHARE], abs=0.06)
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


def test_the_panel_follows_the_ticks_and_a_fit_comes_back_as_ticks(site, page):
    site.upload_study("island", sheets(), "UTC")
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

    start_fit(page)
    page.goto(f"{site.address}/studies/island/fits/new/?again=1")
    expect(survival.get_by_role("checkbox", name="Fork length")).to_be_checked()
    expect(panel).to_contain_text("Detection at Bay is fixed at 0.9")


def test_a_set_of_models_is_fitted_from_the_form(site, page):
    site.upload_study("made-up", MADE_UP | {"reaches.csv": "from,to,km\nTrap,A,4\nA,B,9\nB,C,2\n"}, "UTC")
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
    run_fit(page)
    open_part(page, "Likelihood and models")
    expect(page.locator("#models table").first.locator("tbody tr")).to_have_count(2)
    parts = {"By reach": "survival", "Detection": "detection", "On the river": "survival_by_distance"}
    for part, name in parts.items():
        open_part(page, part)
        expect(page.locator(f"#figure-{name}[data-drawn=done] .errorbar").first).to_be_attached()

    page.get_by_role("link", name="Fit again").click()
    expect(page.get_by_label("Survival formula", exact=True)).to_have_value("~ 1\n~ reach")
    expect(page.get_by_role("radio", name="Maximum likelihood")).to_be_checked()


def test_the_cost_of_a_dam_is_asked_for_and_drawn(site, page):
    site.upload_study("made-up", WITH_A_DAM, "UTC")
    # Only the paper's own mean takes in the first reach, and this river has no other free one to estimate.
    spec = {"preset": "stich", "as_published": True, "draws": 200, "questions": [{"ask": "by_reach_type"}]}
    fit = site.succeeded(site.queue("studies/made-up/fits/", json={"spec": spec}))
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/made-up/fits/{fit['id']}/?part=questions")
    expect(page.locator("#question-1")).to_contain_text(fit["result"]["questions"][0]["sentence"])
    page.get_by_role("button", name="What do the dams cost?").click()
    expect(page.locator("#answer")).to_contain_text("From Trap to B, survival is 0.6")
    assert drawn_violins(page, "question-new") == 3
    assert not {"pymc", "pytensor", "nutpie"} & site.imported_by_web
