import re

import pytest
from django.conf import settings
from django.test import Client

from smoltweb.settings.security import tile_origins


def policy(reply):
    return {name: rest for name, *rest in map(str.split, reply["Content-Security-Policy"].split(";"))}


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/accounts/me/",
        "/manual/",
        "/api/v1/docs/",
        "/absent/",
        "/accounts/users/",
        "/static/smoltweb/icon.svg",
    ],
)
def test_a_page_runs_only_the_sites_own_files(path, browser_as):
    rules = policy(browser_as("crew").get(path))
    assert rules["script-src"] == rules["form-action"] == ["'self'"]
    for name in ("default-src", "object-src", "base-uri", "frame-ancestors"):
        assert rules[name] == ["'none'"]


def test_only_the_admin_may_evaluate_text(browser_as):
    browser = browser_as("crew")
    for path in ("/admin/", "/admin/studies/station/", "/admin/field/bush/"):
        assert set(policy(browser.get(path))["script-src"]) == {"'self'", "'unsafe-eval'"}
    assert policy(browser.get("/"))["script-src"] == ["'self'"]


def test_a_server_error_and_a_refused_form_carry_it(db, monkeypatch):
    monkeypatch.setattr("apps.accounts.views.SignIn.get", lambda *_: 1 / 0)
    client = Client(raise_request_exception=False, enforce_csrf_checks=True)
    for reply, status in [(client.get("/accounts/login/"), 500), (client.post("/accounts/login/"), 403)]:
        assert (reply.status_code, policy(reply)["script-src"]) == (status, ["'self'"])


def test_no_template_but_the_downloaded_report_has_inline_script():
    inline = re.compile(r"<script(?![^>]*\bsrc=)|\s(on[a-z]+|hx-on[\w:-]*)=|javascript:")
    pages = settings.TEMPLATES[0]["DIRS"][0].rglob("*.html")
    assert [page.name for page in pages if inline.search(page.read_text())] == ["file.html"]


@pytest.mark.parametrize(
    ("template", "origins"),
    [
        ("https://tiles.example.org/{z}/{x}/{y}.png?key=secret", ["https://tiles.example.org"]),
        ("http://127.0.0.1:81?z={z}&x={x}&y={y}", ["http://127.0.0.1:81"]),
        ("https://example.org; script-src */{z}", []),
        ("", []),
    ],
)
def test_only_the_tiles_host_is_added(template, origins):
    assert tile_origins(template) == origins
