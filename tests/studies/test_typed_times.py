"""Times typed into Records and the field forms: before the study has a zone, and as a date alone."""

from datetime import UTC, datetime

import pytest
from django.urls import reverse
from django.utils import timezone

from apps.studies.models import Deployment, Outage, Study
from tests.studies.records import admin_url


def field(name, *keys):
    return reverse(f"admin:field-{name}", args=["bush", *keys])


@pytest.fixture
def crew(browser_as):
    return browser_as("crew")


@pytest.fixture
def out(records):
    records["deployments"].end = None
    records["deployments"].save()
    return records["deployments"]


@pytest.fixture
def no_zone(out):
    Study.objects.update(timezone="UTC", timezone_is_known=False)


def end_of(deployment):
    deployment.refresh_from_db()
    return deployment.end and deployment.study.local(deployment.end)


def test_records_ask_for_the_zone_before_they_take_a_local_time(crew, out, no_zone):
    url = admin_url(Outage, f"add/?study={out.study_id}")
    assert "This study has no time zone yet" in crew.get(url).text
    before = Outage.objects.count()
    data = {"receiver": out.receiver_id, "start": "2020-05-20 12:00", "end": "2020-05-21 12:00Z"}
    assert list(crew.post(url, data).context["adminform"].form.errors) == ["start"]
    assert Outage.objects.count() == before
    assert crew.post(url, data | {"start": "2020-05-20 12:00-04:00"}).status_code == 302
    assert Outage.objects.latest("pk").start == datetime(2020, 5, 20, 16, tzinfo=UTC)


def test_a_stored_time_is_shown_with_its_offset_until_there_is_a_zone(crew, out, no_zone):
    form = crew.get(admin_url(Deployment, f"{out.pk}/change/")).context["adminform"].form
    assert form["start"].value() == out.start.astimezone(UTC).isoformat(" ")


def test_the_field_forms_ask_for_the_zone_too(crew, out, no_zone):
    assert not crew.get(field("recover", out.pk)).context["form"]["end"].value()
    reply = crew.post(field("recover", out.pk), {"end": "2020-07-01T12:00"})
    assert "This study has no time zone yet" in reply.text
    assert "data-now" not in reply.text
    assert end_of(out) is None


@pytest.mark.parametrize("step", ["recover", "lost"])
def test_a_receiver_taken_out_on_a_date_keeps_that_day(crew, out, step):
    crew.post(field(step, out.pk), {"end": "2020-07-01"})
    assert end_of(out) == "2020-07-02 00:00"


def test_todays_date_is_not_in_the_future(crew, out, study):
    today = timezone.now().astimezone(study.zone).date()
    assert crew.post(field("recover", out.pk), {"end": str(today)}).status_code == 302


@pytest.mark.parametrize(
    ("start", "end"), [("2020-07-01 14:00", "2020-07-01 14:00"), ("2020-07-03 14:00", "2020-07-02 00:00")]
)
def test_a_swap_on_a_date_ends_with_the_day_or_as_the_next_goes_in(crew, out, start, end):
    data = {"receiver": "new", "new_receiver": "77", "end": "2020-07-01", "start": start}
    assert crew.post(field("swap", out.pk), data).status_code == 302
    assert end_of(out) == end


def test_an_outage_of_one_day_is_that_whole_day(crew, out, study):
    crew.post(field("outage", out.pk), {"start": "2020-05-20", "end": "2020-05-20"})
    assert study.local(Outage.objects.latest("pk").end) == "2020-05-21 00:00"
