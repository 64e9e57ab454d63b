"""A reply that comes late must not undo, or hold up, what a person has done since."""

import os
import signal
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.ingest.mappings.samples import TAGGING
from tests.ingest.uploads.test_dropzone import NO_ZONE
from tests.system.browser.browsing import sign_in, wait_for_uploads
from tests.system.sites import PASSWORD, USER, Site
from tests.system.studies import WITH_A_DAM

STUDY = "studies/weir/"
CHOOSE_STATIONS_ON_ARRIVAL = """() => document.addEventListener("htmx:afterSwap", () => setTimeout(() => {
  const kind = document.getElementById("kind");
  kind.value = "stations";
  kind.dispatchEvent(new Event("change", { bubbles: true }));
}), { once: true })"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site.ready(tmp_path_factory.mktemp("late")) as site:
        site.start()
        site.upload_study("weir", WITH_A_DAM, "UTC")
        yield site


@pytest.fixture(scope="module")
def two_fits(site):
    for spec in ({"draws": 200}, {"method": "ml"}):
        site.succeeded(site.queue(f"{STUDY}fits/", json={"spec": spec}))


@pytest.fixture(scope="module")
def unmatched(site):
    return site.ended(site.queue(f"{STUDY}uploads/", files={"file": ("tagging.csv", TAGGING)}))["id"]


@pytest.fixture
def visit(site, page):
    sign_in(page, site, USER, PASSWORD)
    return lambda path: page.goto(f"{site.address}/{STUDY}{path}")


@pytest.fixture
def kind(unmatched, visit, page):
    visit(f"uploads/{unmatched}/columns/")
    return page.get_by_label("It holds")


@contextmanager
def overtaken(page, address, action):
    """The request that `action` makes is answered only after the block."""
    held = []
    page.route(address, lambda route: route.continue_() if held else held.append(route))
    with page.expect_request(address):
        action()
    yield
    held[0].continue_()
    expect(page.locator(".htmx-request")).to_have_count(0)


def test_the_columns_to_match_are_those_of_the_last_kind_chosen(kind, page):
    with overtaken(page, "**/columns/?*", lambda: kind.select_option("reaches")):
        kind.select_option("stations")
    expect(kind).to_have_value("stations")
    expect(page.get_by_label("Latitude", exact=True)).to_be_visible()


def test_a_kind_chosen_just_as_a_reply_arrives_is_followed(kind, page):
    page.evaluate(CHOOSE_STATIONS_ON_ARRIVAL)
    kind.select_option("reaches")
    expect(page.get_by_label("Latitude", exact=True)).to_be_visible()


def test_matches_that_are_about_to_be_replaced_cannot_be_changed_or_loaded(kind, page):
    load = page.get_by_role("button", name="Save and load the file")
    with overtaken(page, "**/columns/?*", lambda: kind.select_option("reaches")):
        expect(load).to_be_hidden()
    expect(load).to_be_visible()


def test_the_model_is_described_as_last_ticked(visit, page):
    visit("fits/new/")
    panel = page.locator("#panel")
    expect(panel).to_contain_text("C is the last line")
    place = page.get_by_label("Fix", exact=True).first
    with overtaken(page, "**/preview/", lambda: place.select_option(label="Detection at C")):
        page.get_by_label("At", exact=True).first.fill("0.9")
        expect(panel).to_contain_text("Detection at C is fixed at 0.9")
    expect(panel).to_contain_text("Detection at C is fixed at 0.9")


def test_the_answer_is_to_the_last_question_asked(two_fits, visit, page):
    visit("fits/1/?part=questions")
    first = page.get_by_role("button", name="How do the types of reach differ?")
    with overtaken(page, "**/*?ask=*", first.click):
        page.get_by_role("button", name="What do the dams cost?").click()
        expect(page.locator("#answer")).to_contain_text("From Trap to B, survival is 0.6")
    expect(page.locator("#answer")).to_contain_text("From Trap to B, survival is 0.6")


def test_the_report_of_the_fit_chosen_before_is_not_offered(two_fits, visit, page):
    visit("report/?fit=1")
    download = page.get_by_role("link", name="Download the report")
    with overtaken(
        page, "**/report/?fit=2", lambda: page.get_by_label("The fit to report").select_option("2")
    ):
        expect(download).to_be_hidden()
    expect(download).to_have_attribute("href", f"/api/v1/{STUDY}report.html?fit=2")


def test_an_answer_about_a_file_does_not_wait_behind_the_trays_polling(site, page):
    sign_in(page, site, USER, PASSWORD)

    def choose(name, text):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        page.locator(".is-live").get_by_label("Choose files").set_input_files(file)

    # A study of its own, since the tray also lists the files that other tests leave refused.
    site.api("POST", "studies/", 201, json={"slug": "tray", "name": "Tray", "timezone": "UTC"})
    page.goto(f"{site.address}/studies/tray/uploads/new/")
    choose("own.csv", NO_ZONE.format(101))
    wait_for_uploads(page)
    zone = page.get_by_label("Which zone was the receiver’s clock in?")
    (worker,) = site.descendants("--queue uploads")
    os.kill(worker, signal.SIGSTOP)  # so that the list goes on polling
    try:
        choose("spare.csv", "station,line\nA2,A\n")
        expect(page.locator("#recent-summary")).to_contain_text("0 of 2 files loaded")
        with overtaken(page, "**/recent/", lambda: zone.fill("UTC")):
            zone.press("Enter")
            expect(zone).to_have_count(0)
    finally:
        os.kill(worker, signal.SIGCONT)
    expect(page.locator("#recent-summary")).to_have_text("2 of 2 files loaded")
