"""The dashboard on a phone, filtered by keyboard."""

from playwright.sync_api import expect

from tests.system.browser.browsing import (
    serious_findings,
    sign_in,
)
from tests.system.sites import PASSWORD, USER

FILES = {
    "fish.csv": "fish_id,tag,river,release_site,release_time\n"
    "a,A69-1601-1,Main,Trap,2021-05-01 12:00\nb,A69-1601-2,Main,Trap,2022-05-01 12:00\n",
    "reaches.csv": "from,to\nTrap,<b>Sea</b>\n",
    "stations.csv": "station,line,latitude,longitude\nW,<b>Sea</b>,52,179.99\nE,<b>Sea</b>,52,-179.99\n",
    "deployments.csv": "receiver,station,start\nR1,W,2021-04-01\n",
    "detections.csv": "time,receiver,tag\n"
    + "".join(f"202{n}-05-03T12:0{minute}Z,R1,A69-1601-{n}\n" for n in (1, 2) for minute in (0, 2)),
}


def test_a_filter_goes_into_the_address_and_reaches_the_map(site, page):
    site.upload_study("bush", FILES, "UTC")
    page.set_viewport_size({"width": 390, "height": 800})
    sign_in(page, site, USER, PASSWORD)
    page.goto(f"{site.address}/studies/bush/")
    expect(page.locator("#figure-map[data-drawn=done]")).to_contain_text("<b>Sea</b> 2")
    page.get_by_label("Year").focus()
    for key in ("ArrowDown", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    page.wait_for_url("**/?year=2021*")
    expect(page.locator("#figure-map[data-drawn=done]")).to_contain_text("<b>Sea</b> 1")
    expect(page.locator("#figure-arrivals[data-drawn=done]")).to_contain_text("<b>Sea</b>")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert serious_findings(page) == []
