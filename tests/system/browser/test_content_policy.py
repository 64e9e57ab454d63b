"""What the content security policy could break. The `page` fixture fails on anything that it blocks."""

from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.system.browser.browsing import (
    sign_in,
)
from tests.system.browser.test_dashboard import FILES
from tests.system.sites import PASSWORD, USER, Site


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/png")
        self.send_header("Access-Control-Allow-Origin", "*")
        self.end_headers()
        Image.new("RGB", (256, 256), "green").save(self.wfile, "png")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("policy")
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        Thread(target=tiles.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.png"
        with Site.ready(folder, SMOLTWEB_MAP_TILES=address) as site:
            site.start()
            site.upload_study("bush", FILES, "UTC")
            yield site
        tiles.shutdown()


@pytest.fixture
def visit(site, page):
    sign_in(page, site, USER, PASSWORD)
    return lambda path: page.goto(site.address + path)


def test_the_map_draws_its_tiles_and_downloads_with_them(visit, page):
    visit("/studies/bush/")
    figure = page.locator("#figure-map[data-drawn=done]")
    expect(figure.locator("image").first).to_be_attached()
    saved = {}
    for kind in ("SVG", "PNG"):
        with page.expect_download() as download:
            figure.get_by_role("button", name=f"Download {kind}").click()
        saved[kind] = download.value.path()

    assert "data:image/png" in saved["SVG"].read_text()
    colours = Image.open(saved["PNG"]).convert("RGB").getcolors(2**24)
    assert any(
        green > red + 50 and green > blue + 50 and count > 1000 for count, (red, green, blue) in colours
    )


def test_a_route_can_be_tried_from_the_api_page(visit, page):
    visit("/api/v1/docs/")
    page.locator("#operations-studies-studies_create .opblock-summary-control").click()
    page.get_by_role("button", name="Try it out").click()
    page.locator("textarea.body-param__text").fill('{"slug": "weir", "name": "Weir", "timezone": "UTC"}')
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("201")


def test_the_admin_completes_a_name(visit, page):
    visit("/admin/studies/fish/1/change/")
    page.locator(".field-tag .select2-selection").click()
    expect(page.locator(".select2-results__option")).to_contain_text(["1601-1", "1601-2"])
