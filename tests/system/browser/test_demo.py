import re

import pytest
from playwright.sync_api import expect

from tests.system.browser.browsing import (
    drawn_violins,
    sign_in,
)
from tests.system.sites import Site


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("demo")) as site:
        site.start("demo")
        yield site


@pytest.fixture(scope="module")
def fit(demo):
    demo.token = demo.run("token", "demo").strip()
    (only,) = demo.get("studies/demo/fits/")["results"]
    return demo.succeeded(f"studies/demo/fits/{only['id']}/")


def test_the_demo_serves_a_simulated_study_whose_fit_converges(demo, fit):
    assert demo.get("studies/demo/")["simulated"]
    assert (fit["converged"], fit["stale"]) == (True, False)


def test_the_printed_sign_in_leads_to_violins(page, demo, fit):
    sign_in(page, demo, *re.search(r"Sign in as (\w+) with the password (\w+)", demo.printed).groups())
    page.get_by_role("link", name="Gannet Gulf smolts").click()
    page.get_by_role("link", name=fit["name"]).click()
    expect(page.get_by_text("Simulated data").first).to_be_visible()
    assert drawn_violins(page, "survival") > 20


def test_a_result_survives_a_change_to_a_narrow_window(page, demo, fit):
    sign_in(page, demo, *re.search(r"Sign in as (\w+) with the password (\w+)", demo.printed).groups())
    page.get_by_role("link", name="Gannet Gulf smolts").click()
    page.get_by_role("link", name=fit["name"]).click()
    drawn_violins(page, "survival")
    figure = page.locator("#figure-survival")
    drawing = figure.locator("svg.main-svg").first
    page.set_viewport_size({"width": 390, "height": 800})
    expect(drawing).to_have_attribute("width", re.compile(r"^3\d\d\b"))
    drawn_violins(page, "survival")
    assert figure.locator(".figure-plot").bounding_box()["height"] == drawing.bounding_box()["height"]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_estuary_has_a_queue_proposals_and_survival_three_ways(page, demo, fit):
    (view,) = demo.get("studies/demo-estuary/survival-views/")["results"]
    demo.succeeded(f"studies/demo-estuary/survival-views/{view['id']}/")
    sign_in(page, demo, *re.search(r"Sign in as (\w+) with the password (\w+)", demo.printed).groups())
    page.get_by_role("link", name="Osprey Estuary smolts and bass").click()
    page.wait_for_url("**/demo-estuary/")
    study = page.url
    for path, words in {
        "review/": "Held visit",
        "predation/": "It clusters with tagged predators",
        f"survival-views/{view['id']}/": "Histories cut",
    }.items():
        page.goto(study + path)
        expect(page.get_by_text(words).filter(visible=True).first).to_be_visible()
