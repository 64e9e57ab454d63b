"""The defaults, and the settings behind an HTTPS proxy. The tests send what a proxy would."""

import http.client
import json
import re
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import psutil
import pytest

from tests.faults.servers import free_port
from tests.system.sites import COMMAND, PASSWORD, USER, Site
from tests.waiting import PATIENCE_SECONDS, wait_for

PUBLIC = "https://smolts.example.org:8443"
CLIENT = "192.0.2.7"
# The first address is the client's own claim, and the last is what the proxy saw.
FORWARDED = {"X-Forwarded-Proto": "https", "X-Forwarded-For": f"198.51.100.1, {CLIENT}"}


class Visitor:
    def __init__(self, site, headers, source="127.0.0.1"):
        self.port, self.headers, self.source, self.cookies = site.port, headers, source, SimpleCookie()

    def ask(self, path, form=None):
        headers = {**self.headers, "Cookie": "; ".join(f"{k}={v.value}" for k, v in self.cookies.items())}
        if form is not None:
            form = urlencode({**form, "csrfmiddlewaretoken": self.cookies["csrftoken"].value})
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        with closing(
            http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE_SECONDS, (self.source, 0))
        ) as web:
            web.request("GET" if form is None else "POST", path, form, headers)
            reply = web.getresponse()
            reply.text = reply.read().decode()
        for cookie in reply.headers.get_all("Set-Cookie", []):
            self.cookies.load(cookie)
        return reply

    def submit(self, path, **form):
        self.ask(path)
        return self.ask(path, form)


pytestmark = pytest.mark.slow


@contextmanager
def serving(site):
    folder, site.port = site.folder, free_port()
    with (folder / "out").open("w") as out, (folder / "log").open("w") as log:
        command = [COMMAND, "serve", "--no-workers", "--port", str(site.port)]
        site.server = subprocess.Popen(command, env=site._environment, stdout=out, stderr=log)
    try:
        wait_for(lambda: "smoltweb is at" in site.printed or not site.is_serving)
        assert site.is_serving, site.log
        yield site
    finally:
        site.stop()
    assert site.server.returncode == 0


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with serving(Site.ready(tmp_path_factory.mktemp("plain"))) as site:
        yield site


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    with serving(Site(tmp_path_factory.mktemp("proxied"), SMOLTWEB_URL=PUBLIC)) as site:
        yield site


def address_seen_by_the_lockout(site, visitor):
    visitor.submit("/accounts/login/", username="nobody", password="wrong")
    with closing(sqlite3.connect(site.folder / "data folder/smoltweb.sqlite3")) as database:
        [(address,)] = database.execute("SELECT ip_address FROM axes_accessattempt")
    return address


def test_by_default_it_listens_on_loopback_and_no_workers_means_none(plain):
    sockets = psutil.Process(plain.server.pid).net_connections()
    assert [each.laddr for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", plain.port)]
    assert plain.descendants() == []


def test_by_default_debug_is_off_and_other_names_are_refused(plain):
    missing = Visitor(plain, {}).ask("/no-such-page/")
    assert missing.status == 404
    assert "URLconf" not in missing.text
    assert Visitor(plain, {"Host": "elsewhere.example.org"}).ask("/accounts/login/").status == 400


def test_each_site_generates_a_private_secret_of_its_own(plain, proxied):
    files = [site.folder / "data folder/secret_key" for site in (plain, proxied)]
    assert len({file.read_text() for file in files}) == 2
    assert all(len(file.read_text()) >= 50 and file.stat().st_mode & 0o077 == 0 for file in files)


def test_by_default_forwarded_headers_are_not_believed(plain):
    assert address_seen_by_the_lockout(plain, Visitor(plain, FORWARDED)) == "127.0.0.1"


def test_the_deployment_check_is_clean(proxied):
    printed = proxied.run("check", "--deploy", "--fail-level", "WARNING")
    assert printed == "System check identified no issues (1 silenced).\n"  # HSTS preloading


def test_debug_is_refused_on_a_public_site(tmp_path):
    with pytest.raises(AssertionError, match="SMOLTWEB_DEBUG shows"):
        Site(tmp_path, SMOLTWEB_URL=PUBLIC, SMOLTWEB_DEBUG="1").run("check")


def test_plain_http_is_redirected_except_for_the_health_check(proxied):
    reply = Visitor(proxied, {}).ask("/manual/?a=1")
    assert (reply.status, reply.headers["Location"]) == (301, f"{PUBLIC}/manual/?a=1")
    assert json.loads(Visitor(proxied, {}).ask("/healthz").text) == {"status": "ok"}


def test_only_the_proxy_is_believed(proxied):
    assert Visitor(proxied, FORWARDED).ask("/manual/").status == 200
    assert Visitor(proxied, FORWARDED, source="127.0.0.2").ask("/manual/").status == 301


def test_the_lockout_sees_the_client_behind_the_proxy(proxied):
    assert address_seen_by_the_lockout(proxied, Visitor(proxied, {**FORWARDED, "Origin": PUBLIC})) == CLIENT


def test_links_and_cookies_are_right_even_if_the_proxy_changes_the_host(proxied):
    visitor = Visitor(proxied, {**FORWARDED, "Origin": PUBLIC})
    [first] = re.findall(rf"Make the first account at {PUBLIC}(/\S+)", proxied.log)
    reply = visitor.submit(first, username=USER, password1=PASSWORD, password2=PASSWORD)
    assert reply.status == 302
    assert reply.headers["Strict-Transport-Security"] == "max-age=31536000; includeSubDomains"
    assert visitor.cookies["sessionid"]["secure"] is visitor.cookies["csrftoken"]["secure"] is True

    assert f"{PUBLIC}/accounts/password/" in visitor.submit("/accounts/users/", username="crew").text
    assert proxied.run("password_link", "crew").startswith(f"{PUBLIC}/accounts/password/")

    visitor.headers["Origin"] = "https://elsewhere.example.org"
    assert visitor.submit("/accounts/users/", username="another").status == 403
