"""A study's zone until somebody states it, and periods that are typed as dates."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from django.urls import reverse

from apps.studies.models import Deployment, Receiver, Station, Study
from apps.studies.times import read_end

API = "/api/v1/studies/"


def test_a_date_ends_with_its_day_where_the_clocks_change_at_midnight():
    ends = [read_end(day, ZoneInfo("America/Santiago")) for day in ("2020-09-05", "2020-09-06")]
    assert ends == [datetime(2020, 9, 6, 4, tzinfo=UTC), datetime(2020, 9, 7, 3, tzinfo=UTC)]


def test_the_api_ends_a_deployment_with_its_day_or_at_the_next(study, admin_client):
    study.state_zone("Europe/London")
    Receiver.objects.create(study=study, serial="101")
    Station.objects.create(study=study, name="Weir")

    def post(kind, start, end):
        fields = {"receiver": "101", "start": start, "end": end}
        fields |= {"station": "Weir"} if kind == "deployments" else {}
        reply = admin_client.post(f"{API}{study.slug}/{kind}/", fields, "application/json")
        assert reply.status_code == 201, reply.json()
        return reply.json()["end"]

    assert post("outages", "2020-05-03", "2020-05-03") == "2020-05-03T23:00:00Z"
    assert post("deployments", "2020-05-01", "2020-06-01") == "2020-06-01T23:00:00Z"
    post("deployments", "2020-06-01 14:00", "2020-07-01 09:00")
    post("deployments", "2020-04-01", "2020-05-01")
    ends = [study.local(each.end) for each in Deployment.objects.all()]
    assert ends == ["2020-05-01 00:00", "2020-06-01 14:00", "2020-07-01 09:00"]


def test_the_api_takes_no_local_time_until_the_study_has_a_zone(admin_client):
    admin_client.post(API, {"slug": "new", "name": "New"}, "application/json")
    Receiver.objects.create(study=Study.objects.get(slug="new"), serial="101")

    def post(offset):
        fields = {"receiver": "101", "start": f"2020-05-01 12:00{offset}", "end": "2020-05-02 12:00Z"}
        return admin_client.post(f"{API}new/outages/", fields, "application/json")

    assert "set the study's timezone" in str(post("").json())
    assert post("-04:00").status_code == 201
    admin_client.patch(f"{API}new/", {"name": "Newer"}, "application/json")
    assert post("").status_code == 400
    admin_client.patch(f"{API}new/", {"timezone": "UTC"}, "application/json")
    assert post("").status_code == 201


def test_the_records_form_offers_no_zone_that_nobody_stated(admin_client):
    study = Study.objects.create(slug="new", name="New", timezone_is_known=False)
    page = reverse("admin:studies_study_change", args=[study.pk])
    assert admin_client.get(page).context["adminform"].form["timezone"].value() == ""
    admin_client.post(page, {"name": "New", "timezone": "UTC", "default_tag_life_days": 180})
    assert Study.objects.get().timezone_is_known


def test_the_phones_now_button_takes_its_offset_from_the_server(study, admin_client):
    study.state_zone("America/Bogota")
    assert 'data-offset="-18000"' in admin_client.get(reverse("admin:field-deploy", args=[study.slug])).text
