"""The admin's list of detections."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.ingest.admin import DetectionAdmin
from apps.ingest.models import Detection
from apps.studies.models import Member, Role, Study
from tests.tracks.records import download

LIST = "/admin/ingest/detection/"


@pytest.fixture
def other(study, users):
    for receiver in ("rB", "7"):
        download(study, receiver, *((f"A69-1303-{code}", day) for code in (9, 7, 8) for day in (3, 1, 2)))
    other = Study.objects.get(slug="other")
    download(other, "rB", ("A69-1303-7", 1))
    return other


def count(client, query=""):
    return client.get(f"{LIST}?{query}").context["cl"].result_count


def test_the_pages_hold_every_detection_once_and_in_order(study, other, browser_as, monkeypatch):
    monkeypatch.setattr(DetectionAdmin, "list_per_page", 4)
    viewer = browser_as("viewer")
    listed = [row for page in range(1, 6) for row in viewer.get(f"{LIST}?p={page}").context["cl"].result_list]
    assert listed == list(
        Detection.objects.filter(code__study=study).order_by("code", "receiver_id", "time_us")
    )


def test_a_search_finds_a_tags_number_or_a_serial_for_each_word(other, browser_as):
    viewer = browser_as("viewer")
    found = {text: count(viewer, f"q={text}") for text in ("8", "rB", "7", "8 rB", '"rB"', "r", '"')}
    assert found == {"8": 6, "rB": 9, "7": 12, "8 rB": 3, '"rB"': 9, "r": 0, '"': 0}


def test_the_count_is_kept_but_follows_uploads_and_who_asks(study, other, users, browser_as):
    viewer, outsider = browser_as("viewer"), browser_as("outsider")
    assert (count(viewer), count(outsider)) == (18, 1)
    with CaptureQueriesContext(connection) as queries:
        count(viewer)
    assert not any("COUNT(" in each["sql"] and "ingest_detection" in each["sql"] for each in queries)
    download(study, "rC", ("A69-1303-7", 1))
    of_study = f"code__study__id__exact={study.pk}"
    assert (count(viewer), count(outsider, of_study)) == (19, 0)
    Member.objects.create(study=study, user=users["outsider"], role=Role.VIEWER)
    assert (count(outsider), count(outsider, of_study)) == (20, 19)
    assert viewer.get(f"{LIST}?code__study__id__exact=x").status_code == 302


def test_a_detections_own_pages_open_for_its_study_alone(study, other, browser_as):
    own = f"{LIST}{Detection.objects.filter(code__study=study).latest('pk').pk}/"
    for page in ("change/", "history/"):
        assert [browser_as(name).get(own + page).status_code for name in ("viewer", "outsider")] == [200, 302]
