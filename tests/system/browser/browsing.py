import re

from axe_playwright_python.sync_playwright import Axe

from tests.waiting import PATIENCE_SECONDS


def sign_in(page, site, user, password):
    page.goto(site.address)
    page.get_by_label("Username").fill(user)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(f"{site.address}/")


def wait_for_workers(page):
    """While the page shows a job under way. Nothing else is given so long."""
    working = page.locator("#progress, #recent [hx-get]")
    working.wait_for(state="detached", timeout=PATIENCE_SECONDS * 1000)


def start_fit(page):
    page.get_by_role("button", name="Start the fit").click()
    page.wait_for_url(re.compile(r"/fits/\d+/$"))


def run_fit(page):
    start_fit(page)
    wait_for_workers(page)


def wait_for_uploads(page):
    page.locator("#recent-summary").wait_for()
    wait_for_workers(page)


def open_part(page, label):
    page.locator("#parts").get_by_role("link", name=label, exact=True).click()


def drawn_violins(page, figure):
    drawn = page.locator(f"#figure-{figure}[data-drawn=done]")
    drawn.wait_for()
    return drawn.locator("path.violin").count()


def drop(page, *paths):
    """Drop real files or folders on the page, as from a file manager."""
    zone = page.locator(".is-live .drop-zone")
    zone.scroll_into_view_if_needed()
    box = zone.bounding_box()
    dragged = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    browser = page.context.new_cdp_session(page)
    for step in ("dragEnter", "dragOver", "drop"):
        browser.send(
            "Input.dispatchDragEvent", {"type": step, "x": box["x"] + 20, "y": box["y"] + 20, "data": dragged}
        )


def serious_findings(page):
    """What axe-core finds serious or critical on the page as it stands: the rule, and where."""
    violations = Axe().run(page).response["violations"]
    return [
        f"{each['id']}: {node['html'][:200]}"
        for each in violations
        if each["impact"] in ("serious", "critical")
        for node in each["nodes"][:3]
    ]
