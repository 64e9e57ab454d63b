"""One user may have only so many jobs waiting."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.urls import reverse

from apps.ingest.models import Upload
from apps.ingest.uploads.loading import load_paths
from apps.jobs.queueing import cancel
from apps.reports.archive.exporting import export_study
from apps.studies.models import Member, Role, Study
from apps.survival.fits import creating
from apps.survival.models import Fit, FitSet
from smoltweb.common.errors import Busy
from tests.survival.conftest import decide, stocked  # noqa: F401
from tests.waiting import PATIENCE_SECONDS

API = "/api/v1/studies/bush/"


@pytest.fixture(autouse=True)
def _two_of_each(settings, stocked):  # noqa: F811
    settings.MOST_QUEUED = dict.fromkeys(settings.MOST_QUEUED, 2)


def sheet(number):
    return ContentFile(f"station,line\nNew {number},Sea\n".encode(), f"{number}.csv")


def assert_busy(reply, variable):
    assert (reply.status_code, reply["Retry-After"]) == (429, "30"), reply.text
    assert "may have 2 " in reply.json()["detail"] and variable in reply.json()["detail"]


def test_fits_wait_for_a_place_and_other_users_do_not(api_as, browser_as, study):
    post = partial(api_as("analyst").post, f"{API}fits/", {"spec": {}}, format="json")
    assert [post().status_code, post().status_code] == [202, 202]
    assert_busy(post(), "SMOLTWEB_QUEUED_FITS")
    typed = {"method": "bayes", "name": "Long thought", "survival": "~ year + reach"}
    page = browser_as("analyst").post(reverse("fit-new", args=["bush"]), typed).text
    assert "may have 2 fits" in page and "Long thought" in page and "~ year + reach" in page
    assert api_as("manager").post(f"{API}fits/", {"spec": {}}, format="json").status_code == 202
    cancel(Fit.objects.last().job)
    assert post().status_code == 202
    for _ in range(3):
        creating.create_fit(study, {})  # as the command does


def test_a_view_is_queued_whole_or_not_at_all(api_as, users, study, decide):  # noqa: F811
    decide("2021-0", "eaten", study.fish.get(fish_id="2021-0").release_group.release_time)
    first = creating.start_fit(study, {}, users["analyst"])
    post = partial(api_as("analyst").post, f"{API}survival-views/", {"across": "predation"}, format="json")
    assert_busy(post(), "SMOLTWEB_QUEUED_FITS")
    assert not FitSet.objects.exists() and Fit.objects.count() == 1
    cancel(first.job)
    assert post().status_code == 202


def test_uploads_past_the_limit_are_not_stored_and_a_repeat_is_still_answered(
    api_as, browser_as, study, users, tmp_path_factory
):
    crew = api_as("crew")

    def post(number):
        return crew.post(f"{API}uploads/", {"file": sheet(number)}, format="multipart")

    assert [post(1).status_code, post(2).status_code] == [202, 202]
    stored = default_storage.listdir(f"uploads/{study.pk}")
    assert_busy(post(3), "SMOLTWEB_QUEUED_UPLOADS")
    assert post(2).status_code == 200
    page = browser_as("crew").post(reverse("upload-new", args=["bush"]), {"file": sheet(3)}, follow=True)
    assert "3.csv was not queued" in page.text
    assert default_storage.listdir(f"uploads/{study.pk}") == stored
    cancel(Upload.objects.get(name="1.csv").job)
    assert post(3).status_code == 202
    assert_busy(post(1), "SMOLTWEB_QUEUED_UPLOADS")
    file = tmp_path_factory.mktemp("command") / "4.csv"
    file.write_bytes(sheet(4).read())
    assert all(each.succeeded for each in load_paths(study, [file], user=users["crew"]))


def test_undos_are_limited(api_as, study):
    manager, uploads = api_as("manager"), study.uploads.all()[:3]
    *accepted, last = (manager.post(f"{API}uploads/{each.pk}/undo/") for each in uploads)
    assert [each.status_code for each in accepted] == [202, 202]
    assert_busy(last, "SMOLTWEB_QUEUED_UPLOADS")


def test_exports_are_limited(api_as, browser_as, users):
    for slug in "ab":
        other = Study.objects.create(slug=slug, name=slug)
        Member.objects.create(study=other, user=users["manager"], role=Role.MANAGER)
        assert api_as("manager").post(f"/api/v1/studies/{slug}/archive/").status_code == 202
    assert_busy(api_as("manager").post(f"{API}archive/"), "SMOLTWEB_QUEUED_ARCHIVES")
    assert "may have 2 exports" in browser_as("manager").post("/studies/bush/archive/", follow=True).text


def test_restores_are_limited(api_as, study):
    export_study(study, archive := io.BytesIO())
    asked = ({"file": ContentFile(archive.getvalue(), "a.zip"), "slug": slug} for slug in "abc")
    *accepted, last = (
        api_as("manager").post("/api/v1/restores/", each, format="multipart") for each in asked
    )
    assert [each.status_code for each in accepted] == [202, 202]
    assert_busy(last, "SMOLTWEB_QUEUED_ARCHIVES")


@pytest.mark.django_db(transaction=True)
def test_requests_at_the_same_moment_cannot_share_the_last_place(study, users, monkeypatch):
    together, store = threading.Barrier(6), creating.store_fit

    def store_together(*arguments, **fields):
        together.wait(PATIENCE_SECONDS)
        return store(*arguments, **fields)

    def ask(_):
        try:
            return bool(creating.create_fit(Study.objects.get(pk=study.pk), {}, users["analyst"]))
        except Busy:
            return False
        finally:
            connection.close()

    monkeypatch.setattr(creating, "store_fit", store_together)
    with ThreadPoolExecutor(6) as threads:
        assert sum(threads.map(ask, range(6))) == 2 == Fit.objects.count()
