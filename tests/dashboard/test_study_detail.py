import re

import pytest
from django.urls import reverse
from django.utils.html import strip_tags

from apps.dashboard import overview
from apps.dashboard.panels import counting
from tests.tracks.records import download, lay_out, release, two_fish

ADDRESS = "/studies/bush/"


def words(client):
    return " ".join(strip_tags(client.get(ADDRESS).text.replace("><", "> <")).split())


def test_it_shows_counts_fish_heard_and_warnings(study, browser_as):
    two_fish(study)
    text = words(browser_as("viewer"))
    assert "2 fish, 3 lines, 3 receivers, 4 detections (1 stray from 1 code)" in text
    assert re.search(r"Bush 2 released A 1 of 2 B Not listening [^.]*\. C 1 of 2", text)
    assert "B has no download from receiver rB" in text
    assert "still needs" not in text


def test_each_river_has_its_own_counts_and_names_stay_text(study, browser_as):
    two_fish(study)
    release(study, "<i>f3</i>", river="<b>Bann</b>")
    client = browser_as("viewer")
    assert "&lt;b&gt;Bann&lt;/b&gt; 1 released, 1 excluded" in words(client)
    assert "Bush 2 released" in words(client)
    assert "<i>" not in client.get(ADDRESS).text


def test_an_empty_study_says_what_to_bring_and_then_what_is_missing(study, browser_as):
    client = browser_as("crew")
    assert "This study has no data yet" in words(client)
    lay_out(study)
    assert re.search("Fish Bring next .* Reaches Loaded", words(client))


@pytest.mark.parametrize(
    ("role", "upload", "fit"),
    [("viewer", False, False), ("crew", True, False), ("analyst", True, True), ("manager", True, True)],
)
def test_buttons_follow_the_role(browser_as, role, upload, fit):
    page = browser_as(role).get(ADDRESS).text
    offered = [f'href="{reverse(name, args=["bush"])}"' in page for name in ("upload-new", "fit-new")]
    assert offered == [upload, fit]


def test_every_link_opens_for_a_viewer(study, browser_as):
    two_fish(study)
    client = browser_as("viewer")
    for address in [
        *overview.record_links(study).values(),
        reverse("histories-csv", args=["bush"]) + "?river=Bush",
    ]:
        assert f'href="{address}"' in client.get(ADDRESS).text
        assert client.get(address).status_code == 200, address


def test_histories_are_worked_out_once_for_each_revision(study, browser_as, monkeypatch):
    two_fish(study)
    client = browser_as("viewer")
    first = words(client)
    with monkeypatch.context() as patch:
        patch.delattr(overview, "study_snapshot")
        patch.delattr(counting, "study_snapshot")
        patch.delattr(counting, "study_histories")
        assert words(client) == first
    download(study, "rB", ("A69-1303-2", 2))
    assert "B 1 of 2" in words(client)
