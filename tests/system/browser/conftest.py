import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.system.sites import Site

# For anything but a job, which `wait_for_workers` waits for.
PAGE_SECONDS = 20

# What htmx logs when a later request replaces an earlier one. A real failure also logs another event.
GIVING_WAY = ("htmx:afterRequest", "htmx:sendAbort")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture
def site(tmp_path):
    with Site.ready(tmp_path) as site:
        site.start()
        yield site


@pytest.fixture
def page():
    """A page in Chromium. The test fails on an error in its console, or a request to another host."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("no chromium on PATH")
    faults = []

    def is_elsewhere(url):
        return urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname != "127.0.0.1"

    def refuse(route):
        faults.append(f"a request to {route.request.url}")
        route.abort()

    def note_error(message):
        if message.type == "error" and not message.text.startswith(GIVING_WAY):
            faults.append(message.text)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        page = browser.new_page()
        page.set_default_timeout(PAGE_SECONDS * 1000)
        expect.set_options(timeout=PAGE_SECONDS * 1000)
        page.route(is_elsewhere, refuse)
        page.on("console", note_error)
        page.on("pageerror", lambda error: faults.append(str(error)))
        yield page
        browser.close()
    assert faults == []
