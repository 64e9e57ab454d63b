"""A question of a finished fit, from its button to its figure."""

import pytest
from playwright.sync_api import expect

from tests.system.browsing import drawn_violins, sign_in
from tests.system.sites import PASSWORD, USER, Site
from tests.system.studies import MADE_UP

REACHES = "from,to,km,reach_type\nTrap,A,9,free_flowing\nA,B,2,dam\nB,C,2,free_flowing\n"


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.add_user()
    try:
        site.start()
        site.upload_study("made-up", MADE_UP | {"reaches.csv": REACHES}, "UTC")
        yield site
    finally:
        site.stop()


def test_the_cost_of_a_dam_is_asked_for_and_drawn(site, page):
    spec = {"draws": 200, "questions": [{"ask": "by_reach_type"}]}
    fit = site.succeeded(site.queue("studies/made-up/fits/", json={"spec": spec}))
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/made-up/fits/{fit['id']}/?part=questions")
    expect(page.locator("#questions")).to_contain_text(fit["result"]["questions"][0]["sentence"])
    page.get_by_role("button", name="What do the dams cost?").click()
    expect(page.locator("#answer")).to_contain_text("From Trap to B, survival is 0.6")
    assert drawn_violins(page, "question-new") == 3
    assert not {"pymc", "pytensor", "nutpie"} & site.imported_by_web
