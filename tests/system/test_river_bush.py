"""Real studies from files to estimates: by command, over REST and in a browser."""

import json

import pytest
from playwright.sync_api import expect

from tests.system.browsing import drawn_violins, sign_in
from tests.system.fit_parts import open_part
from tests.system.sites import LONG_FIT, PASSWORD, USER, Site
from tests.system.studies import detections, heard, survivals

ZONE = "Europe/London"
HEARD_IN_2014 = {"A1": 10, "A2": 32, "A3": 31, "A4": 28}


@pytest.fixture(scope="module")
def site(data, tmp_path_factory):
    return Site(tmp_path_factory.mktemp("bush"))


@pytest.fixture(scope="module")
def served(site):
    site.add_user()
    try:
        site.start()
        yield site
    finally:
        site.stop()


@pytest.fixture
def files(data):
    return sorted((data / "studies" / "river_bush_2014").iterdir())


def check_2014(result):
    assert result["diagnostics"]["converged"]
    reaches = survivals(result)
    last = reaches.pop(("A3", "A4"))
    assert (last["status"], last["estimate"]) == ("not_estimable", None)
    assert [row["status"] for row in reaches.values()] == ["estimated"] * 4
    assert reaches["A2", "A3"]["estimate"] == pytest.approx(31 / 32, abs=0.03)


def test_2014_by_command(site, data):
    site.run("load", "bush-2014", data / "studies" / "river_bush_2014", "--timezone", ZONE)
    assert heard(site.json("histories", "bush-2014")) == HEARD_IN_2014
    check_2014(site.json("fit", "bush-2014"))


def test_2018_gives_one_survival_across_the_line_that_has_no_download(site, data):
    site.run("load", "bush-2018", data / "studies" / "river_bush_2018", "--timezone", ZONE)
    result = site.json("fit", "bush-2018")
    reaches = survivals(result)
    assert result["diagnostics"]["converged"]
    assert reaches["A1", "A3"]["status"] == "estimated"
    for row in (reaches["A1", "A2"], reaches["A2", "A3"], detections(result)["A2"]):
        assert (row["status"], row["estimate"], row["lower"]) == ("not_estimable", None, None)


def test_2014_over_rest(served, files):
    served.upload_study("rest", {path.name: path.read_bytes() for path in files}, ZONE)
    assert heard(served.get("studies/rest/histories/")) == HEARD_IN_2014
    check_2014(served.succeeded(served.queue("studies/rest/fits/", json={"spec": {}}))["result"])


def test_2014_in_a_browser_from_sign_in_to_violins(page, served, files):
    sign_in(page, served, USER, PASSWORD)
    page.get_by_role("link", name="New study").click()
    page.locator("[name=name]").fill("River Bush")
    page.locator("[name=slug]").fill("browser")
    page.locator("[name=timezone]").fill(ZONE)
    page.get_by_role("button", name="Create study").click()

    page.locator(".is-live").get_by_label("Choose files").set_input_files(files)
    expect(page.locator("#tray .badge.succeeded")).to_have_count(len(files))
    page.get_by_role("link", name="Open the dashboard").click()
    expect(page.locator("#fish-heard tbody th")).to_have_text(list(HEARD_IN_2014))
    expect(page.locator("#fish-heard tbody strong")).to_have_text([str(n) for n in HEARD_IN_2014.values()])

    # The default fit could end between two looks at its bar.
    page.get_by_role("link", name="Fit a model").click()
    page.get_by_text("The whole specification").click()
    page.locator("[name=spec]").fill(json.dumps(LONG_FIT))
    page.get_by_role("button", name="Start the fit").click()
    bar = page.get_by_role("progressbar")
    expect(bar).not_to_have_attribute("value", bar.get_attribute("value"))
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("This fit was cancelled")).to_be_visible()

    page.get_by_role("link", name="Survival", exact=True).click()
    page.get_by_role("link", name="Fit a model").click()
    page.get_by_role("button", name="Start the fit").click()
    assert drawn_violins(page, "survival") == 4
    open_part(page, "Detection")
    assert drawn_violins(page, "detection") == 3
    expect(page.locator(".heading .badge")).to_have_text("Converged")
    check_2014(served.get(page.url.removeprefix(f"{served.address}/"))["result"])
    assert served.imported_by_web.isdisjoint({"pymc", "pytensor", "numba", "nutpie"})
