import re
from datetime import timedelta
from html import unescape

import pytest
from django.core.files.base import ContentFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.dashboard.health.checks import MOST_LISTED, WORDS, study_health
from apps.ingest.models import Detection, Download
from apps.ingest.models.downloads import ClockCorrection
from apps.ingest.uploads.loading import load_paths
from apps.ingest.uploads.receiving import receive
from apps.jobs.models import Job
from apps.jobs.running import run_job
from apps.tracks.passages.histories import study_fieldwork
from smoltweb.common.times import to_microseconds
from tests.ingest.clocks.logs import events
from tests.tracks.fieldwork import day
from tests.tracks.records import deploy, download, lay_out, release, two_fish

PAGE = "/studies/bush/health/"


def found(study):
    return {check.name: [each.subject for each in check.findings] for check in study_health(study).failing}


def upload(study, name, text, **options):
    upload, _ = receive(study, ContentFile(text.encode(), name), queue=False, **options)
    run_job(upload.job_id)


def make_trouble(study, n):
    """One finding for each check."""
    deploy(study, f"owed{n}", "A station")
    study.deployments.filter(pk=deploy(study, f"out{n}", "A station").pk).update(end=None)
    download(study, f"loose{n}", (f"A69-1303-9{n}", 1), (f"A69-1601-9{n}", 1))
    deploy(study, f"reset{n}", "A station")
    download(study, f"reset{n}", ("A69-1303-1", -15_000), ("A69-1303-1", 1))
    release(study, f"<b>untagged{n}")
    release(study, f"doubtful{n}", f"9{n}")
    release(study, f"found{n}", f"A69-1303-8{n}", recovered_time=day(3))
    study.stations.create(name=f"Adrift{n}", latitude=0, longitude=0)
    study.places.create(name=f"Apart{n}", is_line=True)
    site, first, last = (
        study.places.create(name=f"{name}{n}", is_line=name != "Top") for name in ("Top", "Row", "Behind")
    )
    study.reaches.create(start=site, end=first, km=40)
    study.reaches.create(start=first, end=last, km=0.5)
    log = events("2020-05-01 08:00:00", "2020-05-04 08:00:00", heard=["2020-05-02"])
    upload(study, f"log{n}.csv", log.replace("VR2W-101", f"counting{n}"))
    upload(study, f"bad{n}.csv", f"from,to\nA{n},A{n}\n")


def test_each_check_finds_its_own_trouble_and_each_remedy_opens(study, browser_as):
    lay_out(study)
    study.deployments.update(heard_nothing=True)
    assert "Nothing needs a person" in browser_as("crew").get(PAGE).text
    make_trouble(study, 1)
    release(study, "slip", "A69-1303-43O2")
    download(study, "rA", ("A69-1303-4302", 1), ("A69-1303-4302", 1.001))
    for names in "XYZ", "XY":
        upload(study, "stations.csv", "station,line\n" + "".join(f"{name},A\n" for name in names))
    assert found(study) == {
        "downloads_owed": ["A station (receiver owed1)"],
        "deployments_without_download": ["A station (receiver out1)"],
        "detections_not_loaded": ["Receiver counting1 in log1.csv"],
        "receivers_without_deployment": ["Receiver loose1"],
        "detections_outside_deployments": ["Receiver reset1"],
        "impossible_clocks": ["Receiver reset1 in reset1.csv"],
        "mistyped_tags": ["Tag A69-1303-43O2 of fish slip"],
        "unlikely_values": ["Tag A69-1303-43O2"],
        "left_behind": ["stations.csv"],
        "fish_without_tag": ["<b>untagged1"],
        "recoveries_without_fate": ["found1"],
        "ambiguous_codes": ["91"],
        "stations_without_line": ["Adrift1"],
        "places_without_reach": ["Apart1"],
        "far_positions": ["Adrift1"],
        "uploads_not_loaded": ["bad1.csv"],
        "undeclared_twins": ["Behind1"],
    }
    client = browser_as("crew")
    page = client.get(PAGE).text
    assert "&lt;b&gt;untagged1" in page and "<b>" not in page
    links = re.findall(r'<span class="remedies">(.*?)</span>', page)
    assert len(links) == len(WORDS)
    for address in set(re.findall(r'href="([^"]+)"', "".join(links))):
        assert client.get(unescape(address)).status_code == 200, address


def test_the_form_for_a_missing_deployment_is_filled_in(study, browser_as):
    download(study, "loose", ("A69-1303-1", 1))
    [check] = study_health(study).failing
    page = browser_as("crew").get(check.findings[0].remedies["Add its deployment"]).text
    assert re.search(f'name="start" value="{study.local(day(1)).replace(" ", "[ T]")}', page)
    assert re.search(r"<option[^>]* selected>\s*loose", page)


def test_the_study_page_counts_and_lists_the_downloads_owed(study, browser_as):
    two_fish(study)
    page = browser_as("viewer").get("/studies/bush/").text
    assert "1 download owed: B station (receiver rB)" in page and f'href="{PAGE}#downloads_owed"' in page


@pytest.mark.parametrize(
    "values",
    [{"lost": True}, {"heard_nothing": True}, {"start": timezone.now() + timedelta(days=1), "end": None}],
)
def test_no_download_is_owed_by_a_receiver_that_is_lost_silent_or_not_yet_out(study, values):
    two_fish(study)
    study.deployments.filter(receiver__serial="rB").update(**values)
    assert found(study) == {}


def test_a_download_does_not_stand_for_a_deployment_within_its_silence(study):
    lay_out(study)
    study.deployments.update(heard_nothing=True)
    for start in 0, 20, 40:
        deploy(study, "r", "A station", start, start + 10)
    download(study, "r", ("1", 1), ("1", 41))
    Download.objects.update(spells=[[to_microseconds(day(when))] * 2 for when in (1, 41)])
    [check] = study_health(study).failing
    assert (check.name, check.count) == ("downloads_owed", 1)
    assert study.local(day(20)) in check.findings[0].detail


@pytest.mark.parametrize(("when", "is_outside"), [(-10.5, False), (200.5, False), (-12, True), (202, True)])
def test_detections_on_deck_are_not_outside_the_deployment(study, when, is_outside):
    two_fish(study)
    download(study, "rB", ("A69-1303-1", 2), ("A69-1303-1", when))
    assert found(study) == ({"detections_outside_deployments": ["Receiver rB"]} if is_outside else {})


def test_a_corrected_clock_clears_its_lines(study):
    two_fish(study)
    download(study, "rB", ("A69-1303-1", -15_000))
    assert set(found(study)) == {"downloads_owed", "detections_outside_deployments", "impossible_clocks"}
    checks = [[to_microseconds(day(-15_000)), to_microseconds(day(2))]]
    ClockCorrection.objects.create(download=Download.objects.latest("pk"), checks=checks)
    assert found(study) == {}


def test_a_refused_upload_is_listed_until_it_is_put_right_or_lapses(study):
    for name, text in ("Reaches.txt", "A,A"), ("Reaches.txt", "B,B"), ("other.csv", "C,C"):
        upload(study, name, f"from,to\n{text}\n")
    assert found(study) == {"uploads_not_loaded": ["other.csv", "Reaches.txt"]}
    upload(study, "reaches.csv", "from,to,km\nA,B,1\n")
    assert found(study) == {"uploads_not_loaded": ["other.csv"]}
    Job.objects.update(created=timezone.now() - timedelta(days=31))
    assert found(study) == {}
    upload(study, "held.csv", "from,to,km\nA,B,2\n", ask_first=True)
    assert found(study) == {"uploads_not_loaded": ["held.csv"]}


def test_a_held_file_is_listed_with_its_question_until_its_bytes_are_loaded(study):
    text = "fish_id,tag,river,release_site,release_time\nF1,4332,Bush,Trap,1970-01-01 12:00\n"
    upload(study, "fish.csv", text)
    [check] = study_health(study).failing
    assert check.name == "uploads_not_loaded" and "before receivers logged" in check.findings[0].detail
    upload(study, "renamed.csv", text, overwrite=True)
    assert study.fish.count() == 1 and "uploads_not_loaded" not in found(study)


def test_queries_do_not_grow_with_the_rows_and_none_reads_detections(study, browser_as):
    def queries():
        study.begin_change()
        study_fieldwork(study)  # visits are built once, for every page
        with CaptureQueriesContext(connection) as captured:
            assert client.get(PAGE).status_code == 200
        assert not any(Detection._meta.db_table in each["sql"] for each in captured)
        return len(captured)

    client = browser_as("crew")
    lay_out(study)
    make_trouble(study, 1)
    few = queries()
    make_trouble(study, 2)
    make_trouble(study, 3)
    assert queries() == few


def test_members_see_it_and_long_lists_are_capped(study, browser_as, api_as):
    for n in range(MOST_LISTED + 3):
        study.stations.create(name=f"S{n:02}")
    page = browser_as("viewer").get(PAGE).text
    assert "S49" in page and "S50" not in page and "And 3 more" in page
    reply = api_as("viewer").get(f"/api/v1{PAGE}").json()
    assert [check["name"] for check in reply["checks"]] == list(WORDS)
    assert [(check["count"], len(check["findings"])) for check in reply["checks"] if check["count"]] == [
        (53, 50)
    ]
    assert reply["count"] == 53
    assert (
        browser_as("outsider").get(PAGE).status_code
        == api_as("outsider").get(f"/api/v1{PAGE}").status_code
        == 404
    )


def test_river_bush_2018_owes_two_downloads(study, data):
    assert all(each.succeeded for each in load_paths(study, [data / "studies/river_bush_2018"]))
    assert found(study) == {"downloads_owed": ["Layde (receiver 124258)", "Runkerry bay 3 (receiver 107086)"]}
