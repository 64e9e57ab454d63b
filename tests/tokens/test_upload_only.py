import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import path
from rest_framework.permissions import AllowAny
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.studies.models import Member, Study


class Careless(APIView):
    permission_classes = [AllowAny]

    def get(self, request, slug):
        return Response("anything")


urlpatterns = [path("studies/<slug:slug>/new/", Careless.as_view())]


def upload(script, slug="bush"):
    file = SimpleUploadedFile("receivers.csv", b"receiver\n1\n")
    return script.post(f"/api/v1/studies/{slug}/uploads/", {"file": file})


@pytest.fixture
def uploader(script_of, study):
    return script_of("manager", upload_to=study)


def test_it_uploads_and_reads_the_status_and_no_more(uploader):
    sent = upload(uploader)
    here = f"/api/v1/studies/bush/uploads/{sent.json()['id']}/"

    assert sent.status_code == 202
    assert uploader.get(here).json()["status"] == "queued"
    assert uploader.get("/api/v1/studies/bush/uploads/").json()["count"] == 1
    for refused in [
        uploader.get(f"{here}file/"),
        uploader.post(f"{here}cancel/"),
        uploader.delete(here),
        uploader.get("/api/v1/studies/"),
        uploader.get("/api/v1/studies/bush/detections.csv"),
    ]:
        assert (refused.status_code, "can only upload" in refused.json()["detail"]) == (403, True)
    assert uploader.get("/studies/bush/").status_code == 302


def test_its_users_other_studies_answer_as_missing_ones_do(uploader, users):
    Member.objects.create(study=Study.objects.get(slug="other"), user=users["manager"], role="manager")
    other, missing = upload(uploader, "other"), upload(uploader, "missing")
    assert (other.status_code, other.json()) == (403, missing.json())


@pytest.mark.urls(__name__)
def test_a_new_route_is_closed_to_it_whatever_the_view_allows(uploader, script_of):
    assert script_of("viewer").get("/studies/bush/new/").status_code == 200
    assert uploader.get("/studies/bush/new/").status_code == 403


def test_it_gives_no_more_than_its_user_has_now(uploader, users):
    membership = Member.objects.filter(user=users["manager"])
    membership.update(role="viewer")
    assert upload(uploader).status_code == 403
    membership.delete()
    assert upload(uploader).status_code == 404


def test_it_follows_a_renamed_study_and_not_the_name(uploader, study, users):
    Study.objects.filter(pk=study.pk).update(slug="renamed")
    heir = Study.objects.create(slug="bush", name="Another Bush")
    Member.objects.create(study=heir, user=users["manager"], role="manager")
    assert (upload(uploader, "renamed").status_code, upload(uploader).status_code) == (202, 403)


def test_it_can_do_nothing_once_its_study_is_deleted(uploader, study, users, browser_as):
    number = study.pk
    study.delete()
    heir = Study.objects.create(pk=number, slug="bush", name="Another Bush")
    Member.objects.create(study=heir, user=users["manager"], role="manager")

    assert "has been deleted" in upload(uploader).json()["detail"]
    assert uploader.get("/api/v1/studies/").status_code == 403
    assert "its study was deleted" in browser_as("manager").get("/accounts/me/").text
