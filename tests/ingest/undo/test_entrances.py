import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from apps.ingest.models import Detection
from apps.jobs.running import run_job
from tests.ingest.roles import for_each_role
from tests.ingest.samples import FISH, VUE


def address(upload):
    return f"/studies/bush/uploads/{upload.pk}/undo/"


@for_each_role
def test_it_needs_the_role_of_crew(load, browser_as, api_as, who, reads, writes):
    upload = load(FISH)
    assert browser_as(who).get(address(upload)).status_code == writes
    assert browser_as(who).post(address(upload), follow=True).status_code == writes
    assert api_as(who).post(f"/api/v1{address(upload)}").status_code == (202 if writes == 200 else writes)
    assert (address(upload) in browser_as(who).get(upload.get_absolute_url()).text) == (writes == 200)


def test_an_upload_is_found_only_under_its_own_study(load, undo, browser_as, api_as):
    upload = load(FISH)
    undo(upload)
    elsewhere = address(upload).replace("bush", "other")
    for client, prefix in (browser_as("outsider"), ""), (api_as("outsider"), "/api/v1"):
        assert (
            client.get(prefix + elsewhere).status_code == client.post(prefix + elsewhere).status_code == 404
        )


def test_the_page_asks_first_and_then_says_what_was_done(load, browser_as):
    upload, client = load(VUE, "<b>.csv"), browser_as("crew")
    load(VUE.rsplit("\n", 2)[0], "<i>.csv")
    page = client.get(address(upload)).text
    assert "5 detections from 2 receivers" in page and "&lt;i&gt;.csv" in page and "<b>" not in page
    assert upload.detections.count() == 5
    assert "Waiting for a worker" in client.post(address(upload), follow=True).text
    assert "was cancelled" in client.post(address(upload), {"cancel": ""}, follow=True).text
    client.post(address(upload))
    run_job(upload.undo.job_id)
    for each in address(upload), upload.get_absolute_url():
        assert "1 removed, and 4 kept" in client.get(each).text


def test_rest_queues_once_and_reports(load, api_as):
    upload, client = load(VUE), api_as("crew")
    route = f"/api/v1{address(upload)}"
    assert client.get(route).status_code == 404
    assert client.post(route).json() == client.post(route).json()
    run_job(upload.undo.job_id)
    assert api_as("viewer").get(route).json()["report"]["detections_removed"] == 5
    assert client.post(route).status_code == 200


def test_a_refused_upload_has_nothing_to_undo(load, api_as, browser_as):
    upload = load("from,to\nA,A\n", refused=True)
    reply = api_as("crew").post(f"/api/v1{address(upload)}")
    assert reply.status_code == 400 and "nothing to undo" in reply.json()["detail"]
    assert "nothing to undo" in browser_as("crew").get(address(upload)).text


def test_the_command(load):
    def run(*arguments):
        call_command("undo", "bush", *map(str, arguments), stdout=(out := StringIO()), stderr=StringIO())
        return out.getvalue()

    upload = load(VUE)
    for missing in 0, 10**30:
        with pytest.raises(CommandError, match=rf"Its latest are {upload.pk} \(file.csv\)"):
            run(missing)
    assert "Detections: 5 removed" in run(upload.pk)
    assert not Detection.objects.exists()
    assert json.loads(run(upload.pk, "--json"))["report"]["removed"] == {"receivers": 2}
