"""One page of every kind, on a phone, in a study whose names are all markup."""

import pytest
from playwright.sync_api import expect

from benchmarks.site.crawling import crawl
from tests.system.browser.browsing import (
    serious_findings,
    sign_in,
)
from tests.system.browser.marked_study import marked, sheets
from tests.system.sites import PASSWORD, USER

WIDTH = 390
ADD_VIEWER = f"from apps.accounts.models import User; User.objects.create_user('vi', password='{PASSWORD}')"
SPECS = [{"chains": 2, "draws": 100}, {"method": "ml", "survival": "~ reach + fork_length_mm"}]
# The admin's other pages are made by the same few templates.
ADMIN = [
    "/admin/",
    "/admin/studies/station/",
    "/admin/studies/fish/1/change/",
    "/admin/changes/marked/",
    "/admin/field/marked/",
    *(f"/admin/field/marked/{step}/" for step in ("deploy", "fish", "downloads", "1/recover")),
]
# The crawl would not come to these: a form leads to the first, and it takes one page of the manual.
UNLINKED = ["/studies/marked/fits/compare/?first=1&second=2", "/manual/", "/manual/reference/api/"]
OPEN_DETAILS = "document.querySelectorAll('details').forEach(each => each.open = true)"
UNSETTLED = ".htmx-request, .htmx-added, [data-figure]:not([data-drawn=done], [data-drawn=failed])"


@pytest.fixture
def site(site):
    site.run("shell", "-c", ADD_VIEWER)
    site.upload_study("marked", sheets(), "UTC")
    site.api("PATCH", "studies/marked/", json={"name": marked("Study")})
    site.api("POST", "studies/", 201, json={"slug": "empty", "name": marked("Empty"), "timezone": "UTC"})
    site.api("POST", "studies/marked/members/", 201, json={"user": "vi", "role": "viewer"})
    decision = {"fish": marked(1), "verdict": "exclude", "reason": marked("Reason")}
    site.api("POST", "studies/marked/decisions/", 201, json=decision)
    assert site.get("studies/marked/visits/?status=held")["count"] == 1
    for spec in SPECS:
        site.succeeded(site.queue("studies/marked/fits/", json={"name": marked("Fit"), "spec": spec}))
    return site


class Reader:
    def __init__(self, page, site):
        self.page, self.site, self.faults, self.kinds = page, site, [], set()
        page.set_viewport_size({"width": WIDTH, "height": 800})

    def look(self, address):
        """The page's HTML, once all of it is open and drawn."""
        status = self.page.goto(self.site.address + address).status
        for _ in range(2):  # a part that loads later may have details too
            self.page.evaluate(OPEN_DETAILS)
            expect(self.page.locator(UNSETTLED)).to_have_count(0)
        found = [f"answered {status}"] * (status != 200) + serious_findings(self.page)
        if (width := self.page.evaluate("document.documentElement.scrollWidth")) > WIDTH:
            found.append(f"{width} px wide")
        if self.page.locator("s, tspan[style*=line-through]").count():
            found.append("a name became markup")
        if "&lt;s" in self.page.locator("body").inner_text():
            found.append("a name was escaped twice")
        found += self.page.locator("[data-drawn=failed]").all_inner_texts()
        self.faults += [f"{address}: {fault}" for fault in found]
        return self.page.content()

    def wander(self, starts):
        def fetch(found):
            if found.kind != "page" or found.address.startswith("/admin/"):
                return ""
            if "content-disposition" in self.page.request.get(self.site.address + found.address).headers:
                return ""
            self.kinds.add(found.name)
            return self.look(found.address)

        list(crawl(starts, fetch))

    def look_at_refusal(self, address, status):
        """Handed over as a 200, since Chromium would log any other status as an error."""
        reply = self.page.request.get(self.site.address + address)
        assert reply.status == status
        self.page.route(reply.url, lambda route: route.fulfill(response=reply, status=200), times=1)
        self.look(address)


def test_every_page_is_accessible_fits_a_phone_and_keeps_names_as_text(site, page):
    reader = Reader(page, site)
    reader.look("/accounts/login/")
    sign_in(page, site, USER, PASSWORD)
    bayesian, ml = "/studies/marked/fits/1/", "/studies/marked/fits/2/"
    reader.wander([f"{bayesian}?part=survival", "/studies/marked/", "/", *UNLINKED])
    for address in [*ADMIN, *(f"{ml}?part={part}" for part in ("survival", "effects", "models", "checks"))]:
        reader.look(address)
    for part in ("", "river/", "migration/", "fits/new/"):
        reader.look(f"/studies/empty/{part}")
    reader.look_at_refusal("/studies/absent/", 404)

    page.context.clear_cookies()
    sign_in(page, site, "vi", PASSWORD)
    reader.look_at_refusal("/studies/marked/fits/new/", 403)

    assert not reader.faults, "\n".join(reader.faults)
    assert reader.kinds >= {"fish-track", "fit-new", "upload-detail", "user-list"}
