import pytest
from django.core.files.base import ContentFile

from apps.ingest.models import Detection
from apps.jobs.models import Job
from apps.jobs.running import run_job
from tests.ingest.packing import archive
from tests.ingest.roles import for_each_role
from tests.ingest.samples import FISH, VUE

URL = "/api/v1/studies/bush/uploads/"


def post(api, text, name="a.csv", **options):
    return api.post(URL, {"file": ContentFile(text.encode(), name), **options})


def work():
    for job in Job.objects.filter(status="queued").order_by("pk"):
        run_job(job.pk)


def test_an_upload_is_queued_run_and_given_back(api_as):
    api = api_as("crew")
    reply = post(api, VUE)
    assert (reply.status_code, reply.data["status"]) == (202, "queued")
    work()
    upload = api.get(f"{URL}{reply.data['id']}/").json()
    assert [upload[key] for key in ("status", "progress", "uploaded_by")] == ["succeeded", 1, "crew"]
    assert upload["report"]["new"] == 5
    original = api.get(f"{URL}{upload['id']}/file/", headers={"Accept": "text/csv"})
    assert original.getvalue() == VUE.encode()
    assert original["Content-Disposition"] == 'attachment; filename="a.csv"'
    assert [api.get(URL, {"status": status}).data["count"] for status in ("succeeded", "failed")] == [1, 0]


def test_the_same_bytes_and_options_give_the_same_upload(api_as):
    api = api_as("crew")
    first = post(api, FISH).data["id"]
    for _ in ("while queued", "once loaded"):
        again = post(api, FISH, "renamed.csv")
        assert (again.status_code, again.data["id"]) == (200, first)
        work()
    assert post(api, FISH, date_order="dmy").data["id"] == first


@pytest.mark.parametrize("first_is_done", [True, False])
def test_overwrite_wins_while_others_are_still_queued(study, api_as, first_is_done):
    api = api_as("crew")
    post(api, FISH)
    if first_is_done:
        work()
    post(api, FISH.replace("150", "151"))
    assert post(api, FISH).status_code == 200
    assert post(api, FISH, overwrite=True).status_code == 202
    work()
    assert study.fish.get(fish_id="F1").fork_length_mm == 150


def test_a_cancelled_upload_saves_nothing_and_can_be_tried_again(api_as):
    api = api_as("crew")
    key = post(api, VUE).data["id"]
    assert api.post(f"{URL}{key}/cancel/").data["status"] == "cancelled"
    again = post(api, VUE)
    assert (again.status_code, again.data["id"], again.data["status"]) == (200, key, "queued")

    job = Job.objects.get()
    run_job(job.pk, lambda share, stage: share > 0.8 and Job.objects.update(cancel_requested=True))
    assert not Detection.objects.exists()


def test_a_refused_file_is_a_failed_job_with_its_problems(api_as):
    api = api_as("crew")
    key = post(api, FISH.replace("150", "long")).data["id"]
    work()
    upload = api.get(f"{URL}{key}/").json()
    assert (upload["status"], upload["report"]["problems"][0]["value"]) == ("failed", "long")


def test_bad_options_are_refused_at_once(api_as):
    api = api_as("crew")
    assert list(post(api, VUE, clock="Mars", date_order="ymd").data) == ["clock", "date_order"]
    assert api.post(URL, {}).status_code == 400


@for_each_role
def test_access(api_as, load, who, reads, writes):
    api, key = api_as(who), load(VUE).pk
    for route in ["", f"{key}/", f"{key}/file/"]:
        assert api.get(URL + route).status_code == reads
    assert [post(api, VUE).status_code, api.post(f"{URL}{key}/cancel/").status_code] == [writes, writes]
    assert api.get(f"/api/v1/studies/other/uploads/{key}/file/").status_code == 404


def test_an_encoding_is_kept_and_serves_the_files_of_a_zip(study, api_as):
    api, sheet = api_as("crew"), "station,line\n{},A1\n"
    assert "is not an encoding" in post(api, FISH, encoding="polish").data["encoding"][0]
    files = {"a.csv": sheet.format("Wisła").encode("cp1250"), "b.csv": sheet.format("Łeba")}
    reply = api.post(URL, {"file": ContentFile(archive(files), "a.zip"), "encoding": "cp1250"})
    work()
    assert reply.data["encoding"] == "cp1250"
    assert set(study.stations.values_list("name", flat=True)) == {"Wisła", "Łeba"}
