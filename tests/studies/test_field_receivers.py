from datetime import UTC, datetime, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from apps.studies.models import Deployment, Outage, Station
from apps.studies.positions import great_circle_km
from tests.studies.records import admin_url, revision

STEPS = ["recover", "lost", "outage", "move", "swap", "download"]
NEW = {"receiver": "new", "new_receiver": "VR2W-77", "station": "new", "new_station": "Weir"}


def field(name, *keys, slug="bush"):
    return reverse(f"admin:field-{name}", args=[slug, *keys])


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.fixture
def crew(browser_as):
    return browser_as("crew")


@pytest.fixture
def out(records):
    records["deployments"].end = None
    records["deployments"].save()
    return records["deployments"]


def twice(browser, url, data, study):
    """As a double tap sends it: the second is a success too, and changes nothing."""
    first = browser.post(url, data)
    assert first.status_code == 302, first.context["form"].errors
    before = revision(study)
    assert browser.post(url, data).status_code == 302
    assert revision(study) == before


def test_a_new_receiver_station_and_line_are_deployed_once(crew, study):
    place = {"line": "new", "new_line": "A1", "latitude": "55.2", "longitude": "-6.5"}
    twice(crew, field("deploy"), NEW | place | {"start": "2020-07-01T12:00"}, study)
    made = Deployment.objects.get()
    assert (made.receiver.serial, made.receiver.model, made.start) == ("77", "VR2W", utc(2020, 7, 1, 11))
    assert (made.station.line.name, made.station.line.is_line, made.station.longitude) == ("A1", True, -6.5)
    assert made.history.get().history_user.username == "crew"


def test_a_refused_deployment_leaves_no_new_station(crew, out, study):
    data = NEW | {"receiver": out.receiver_id, "start": "2020-07-01 12:00"}
    assert "is already at" in crew.post(field("deploy"), data).text
    assert study.stations.count() == 1


def test_a_second_receiver_at_a_station_needs_a_second_tap(crew, out, study):
    data = NEW | {"new_station": "zed STATION", "start": "2020-07-01 12:00"}
    form = crew.post(field("deploy"), data).context["form"]
    assert "use Swap" in form.doubts[0]
    assert study.receivers.count() == 1
    twice(crew, field("deploy"), data | {"accept": form.doubts_key}, study)
    assert out.station.deployments.count() == 2


@pytest.mark.parametrize(("answer", "latitude"), [("keep", 55.0), ("replace", 55.01)])
def test_a_stored_position_changes_only_on_purpose(answer, latitude, crew, study):
    station = Station.objects.create(study=study, name="Weir", latitude=55, longitude=-6)
    data = NEW | {"station": station.pk, "start": "2020-07-01", "latitude": 55.01, "longitude": -6}
    assert "stored 1,112 m from" in crew.post(field("deploy"), data).text
    assert not study.deployments.exists()
    twice(crew, field("deploy"), data | {"position": answer}, study)
    assert study.stations.get().latitude == latitude


def test_a_degree_of_longitude_halves_at_sixty_north():
    assert 1000 * great_circle_km((60, 179.5), (60, -179.5)) == pytest.approx(111_195 / 2, rel=1e-4)


@pytest.mark.parametrize("step", ["recover", "lost"])
def test_a_deployment_ends_once(step, crew, out, study):
    url = field(step, out.pk)
    assert abs(crew.get(url).context["form"].initial["end"] - timezone.now()) < timedelta(minutes=5)
    assert "Give a later time" in crew.post(url, {"end": "2014-01-01"}).text
    assert "in the future" in crew.post(url, {"end": "2190-01-01"}).text
    twice(crew, url, {"end": "2014-07-01T09:30"}, study)
    assert "already recorded" in crew.post(url, {"end": "2014-07-01T09:45"}).text
    out.refresh_from_db()
    assert (out.end, out.lost) == (utc(2014, 7, 1, 8, 30), step == "lost")
    assert not crew.get(field("home")).context["deployments"]


@pytest.mark.parametrize("time", ["2014-10-26T01:30", "2015-03-29T01:30"])
def test_a_time_at_which_clocks_change_gets_a_box_for_its_offset(time, crew, out, study):
    url = field("recover", out.pk)
    assert 'type="datetime-local" name="end"' in crew.get(url).text
    page = crew.post(url, {"end": time}).text
    assert "Give its offset" in page
    assert 'type="text" name="end"' in page
    twice(crew, url, {"end": f"{time}+01:00"}, study)
    assert Deployment.objects.get().end == datetime.fromisoformat(f"{time}+01:00")


@pytest.mark.parametrize(
    ("step", "then"), [("move", ("Zed receiver", "Weir")), ("swap", ("77", "Zed station"))]
)
def test_a_receiver_is_moved_or_swapped_whole_or_not_at_all(step, then, crew, out, study):
    url, times = field(step, out.pk), {"end": "2015-01-01 10:00", "start": "2015-01-01 10:20"}
    refused = crew.post(url, NEW | times | {"new_receiver": "", "new_station": ""})
    assert "Since 2014-05-02 13:00 BST" in refused.text
    assert "before the time out" in crew.post(url, NEW | times | {"start": "2015-01-01 09:00"}).text
    assert Deployment.objects.get().end is None
    twice(crew, url, NEW | times, study)
    old, new = study.deployments.all()
    assert (old.end, new.start, new.end) == (utc(2015, 1, 1, 10), utc(2015, 1, 1, 10, 20), None)
    assert (new.receiver.serial, new.station.name) == then


def test_an_outage_is_saved_once_by_either_form(crew, out, study):
    data = {"start": "2015-01-01T08:00", "end": "2015-01-03T08:00", "reason": "Battery"}
    twice(crew, field("outage", out.pk), data, study)
    assert "already saved" in crew.post(admin_url(Outage, "add/"), data | {"receiver": out.receiver_id}).text
    assert study.outages.filter(reason="Battery").count() == 1


def test_a_recovered_receiver_that_heard_nothing_owes_no_download(crew, out, study):
    url = field("download", out.pk)
    assert "Only a recovered receiver" in crew.post(url).text
    crew.post(field("recover", out.pk), {"end": "2014-07-01"})
    assert crew.get(field("downloads")).context["owed"] == [out]
    twice(crew, url, {}, study)
    assert Deployment.objects.get().heard_nothing
    assert crew.get(field("downloads")).context["owed"] == []


def test_both_deployment_forms_are_filled_from_the_address(crew, records, study):
    receiver, station = records["receivers"], records["stations"]
    query = f"?study={study.pk}&receiver={receiver.pk}&station={station.pk}&start=2015-07-01T11:00Z"
    for url in (field("deploy"), admin_url(Deployment, "add/")):
        page = crew.get(url + query).text
        assert 'value="2015-07-01 12:00:00"' in page
        assert f"selected>{receiver}<" in page
        assert f"selected>{station}<" in page
        assert crew.get(f"{url}?receiver=x&station=1e99&start=soon").status_code == 200


def test_field_pages_are_for_the_studys_crew(browser_as, out, other_records):
    urls = [field(name) for name in ("home", "deploy", "fish", "release", "downloads")]
    for name, status in [("viewer", 403), ("outsider", 404)]:
        browser = browser_as(name)
        for url in urls + [field(step, out.pk) for step in STEPS]:
            assert (browser.get(url).status_code, browser.post(url).status_code) == (status, status)
    for step in STEPS:
        assert browser.get(field(step, out.pk, slug="other")).status_code == 404
    crew = browser_as("crew")
    assert crew.get(reverse("admin:field")).url == field("home")
    assert not any("Far " in crew.get(url).text for url in urls)
    theirs = NEW | {"station": other_records["stations"].pk, "start": "2020-01-01"}
    assert list(crew.post(field("deploy"), theirs).context["form"].errors) == ["station"]


@pytest.mark.slow
def test_no_bad_value_is_a_server_error(crew, out, records):
    times = {"start": "2015-01-02", "end": "2015-01-01", "release_time": "2015-01-01"}
    names = {"river": "new", "new_river": "R", "release_site": "new", "new_release_site": "S", "line": "new"}
    fish = {"release_group": records["release-groups"].pk, "fish_id": "1", "tag": "5", "fork_length_mm": 150}
    good = NEW | times | names | fish | {"new_line": "L", "latitude": 1, "longitude": 1, "tag_mass_g": 1}
    for url in (field("deploy"), field("fish"), field("release")):
        for at, name in enumerate(crew.get(url).context["form"].fields):
            for count, value in enumerate(("", "9" * 300, "1e-320", "-|")):
                own = {"fish_id": f"{at}.{count}", "tag": f"{at}0{count}"}
                assert crew.post(url, good | own | {name: value}).status_code in (200, 302)
