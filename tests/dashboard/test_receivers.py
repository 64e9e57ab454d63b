from apps.dashboard.panels.receivers import listening
from apps.ingest.models import Upload
from apps.jobs.models import Job
from apps.tracks.rules.fieldwork import OutageRecord
from tests.tracks.fieldwork import day, deployed
from tests.tracks.records import deploy, download, release, two_fish


def test_each_deployment_has_one_state_and_downloads_reach_the_earliest_in_the_water():
    deployments = [
        deployed("A", end=None, download=20),
        deployed("A", end=90, download=12, receiver="due out later"),
        deployed("A", end=None, download=None, receiver="new"),
        deployed("B", end=25, download=None),
        deployed("B", end=None, download=5, lost=True),
        deployed("B", end=22, download=None, heard_nothing=True),
        deployed("B", start=40, download=None),
    ]
    found = listening(deployments, [OutageRecord("rA", day(29), day(31))], ["B", "A"], now=day(30))
    b, a = found.lines
    assert (a.in_water, a.in_outage, a.never_downloaded, a.downloads_reach) == (3, 1, 1, day(12))
    assert (b.in_water, b.owed, b.lost, b.out, b.planned, b.downloads_reach) == (0, 1, 1, 1, 1, day(22))
    assert found.owed == ["B station (receiver rB)"]


def test_a_year_has_the_deployments_of_its_own_season(study, numbers, words):
    two_fish(study)
    release(study, "f3", "A69-1303-3", released=365)
    deploy(study, "rA", "A station", start=360, end=None)
    totals = [numbers(year=year)["receivers"]["total"] for year in ("2014", "2015")]
    assert [(each["in_water"], each["owed"], each["out"]) for each in totals] == [(0, 1, 2), (1, 0, 0)]
    assert "None is in the water now. Downloads reach 17 Nov 2014." in words(year="2014")
    assert "1 in the water now" in words(year="2015") and "download owed:" not in words(year="2015")


def test_the_page_is_calm_until_an_upload_waits_or_fails(study, numbers, words):
    two_fish(study)
    download(study, "rB", ("A69-1303-1", 2))
    assert "Nothing needs attention" in words()
    job = Job.objects.create(kind="upload")
    upload = Upload.objects.create(study=study, job=job, name="late.csv", size=1, sha256="late")
    assert [each["kind"] for each in numbers()["attention"]] == ["uploads_waiting"]
    Job.objects.filter(pk=job.pk).update(status=Job.Status.FAILED, error="No time column.")
    [item] = numbers()["attention"]
    assert (item["level"], item["url"]) == ("error", upload.get_absolute_url())
