import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.jobs.models import Job
from apps.jobs.running import run_job
from apps.studies.models import Study
from tests.reports.archive.sample import MARKUP
from tests.reports.archive.zips import VERSION_1, Unpacked, restored

PAGE, API = "/studies/bush/archive", "/api/v1/studies/bush/archive"


def sent(data=None):
    return SimpleUploadedFile("study.zip", data or VERSION_1.read_bytes())


def work():
    return run_job(Job.objects.get(status="queued").pk)


def test_a_manager_exports_and_downloads(browser_as):
    manager = browser_as("manager")
    assert manager.get(f"{PAGE}.zip").status_code == 404
    assert "Waiting for a worker" in manager.post(f"{PAGE}/", follow=True).text
    assert "was cancelled" in manager.post(f"{PAGE}/", {"cancel": ""}, follow=True).text
    for _ in range(2):
        manager.post(f"{PAGE}/")
    work()
    assert "Ready to download" in manager.get(f"{PAGE}/").text
    assert Unpacked(manager.get(f"{PAGE}.zip").getvalue()).rows("study")[0]["name"] == "River Bush"


def test_only_the_latest_export_is_kept(api_as, stored_files, django_capture_on_commit_callbacks):
    api = api_as("manager")
    assert api.get(f"{API}/").status_code == 404
    for _ in range(2):
        with django_capture_on_commit_callbacks(execute=True):
            assert api.post(f"{API}/").status_code == 202
        work()
    export, (file,) = api.get(f"{API}/").json(), stored_files()
    assert (export["status"], export["counts"]["members"]) == ("succeeded", 4)
    assert api.get(f"{API}.zip", headers={"Accept": "application/zip"}).getvalue() == file.read_bytes()


@pytest.mark.parametrize(("name", "status"), [("analyst", 403), ("outsider", 404)])
def test_only_a_manager_exports(browser_as, api_as, name, status):
    api_as("manager").post(f"{API}/")
    work()
    browser, api = browser_as(name), api_as(name)
    replies = [browser.post(f"{PAGE}/"), browser.get(f"{PAGE}.zip")]
    replies += [api.post(f"{API}/"), api.get(f"{API}/"), api.get(f"{API}.zip")]
    assert {reply.status_code for reply in replies} == {status}
    assert "archive.zip" not in browser.get(f"{PAGE}/").text


def test_whoever_restores_is_the_only_member(browser_as, client, stored_files):
    assert "login" in client.post("/restore/", {"file": sent()}).url
    viewer = browser_as("viewer")
    assert "already has a study" in viewer.post("/restore/", {"file": sent(), "slug": "bush"}).text
    assert "cut short" in viewer.post("/restore/", {"file": sent(b"PK")}).text
    address = viewer.post("/restore/", {"file": sent()}).url
    work()
    assert "Open the study" in viewer.get(address).text
    assert browser_as("manager").get(address).status_code == 404
    assert [str(each) for each in Study.objects.get(slug="sample").members.all()] == ["viewer (manager)"]
    assert not any(path.suffix == ".zip" for path in stored_files())


def test_a_restore_that_fails_or_is_cancelled_leaves_no_file(browser_as, stored_files):
    crew, archive = browser_as("crew"), Unpacked()
    archive.change("screening", rule=MARKUP)
    address = crew.post("/restore/", {"file": sent(archive.packed())}).url
    work()
    assert "The archive is damaged" in (page := crew.get(address).text) and MARKUP not in page
    address = crew.post("/restore/", {"file": sent()}).url
    assert "was cancelled" in crew.post(address, follow=True).text
    assert stored_files() == []


def test_a_study_is_restored_over_rest(api_as):
    api = api_as("crew")
    assert api.post("/api/v1/restores/", {"file": sent(), "slug": "bush"}).status_code == 400
    reply = api.post("/api/v1/restores/", {"file": sent(), "slug": "moved"})
    assert (reply.status_code, work().error) == (202, "")
    address = f"/api/v1/restores/{reply.json()['id']}/"
    assert (api.get(address).json()["status"], api_as("viewer").get(address).status_code) == (
        "succeeded",
        404,
    )
    assert api.get("/api/v1/studies/moved/fish/").json()["count"] == 100


def test_restored_text_stays_text(users, browser_as):
    archive = Unpacked()
    fit, *others = archive.rows("fits")
    fit["result"]["warnings"] = [MARKUP]
    archive.put_rows("fits", [fit, *others])
    archive.change("uploads", name=MARKUP)
    archive.put_rows("people", [each | {"username": MARKUP} for each in archive.rows("people")])
    study, manager = restored(archive.packed(), manager=users["manager"]), browser_as("manager")
    for each in (study, study.fits.last(), study.fits.first(), study.fit_sets.get(), *study.uploads.all()):
        page = manager.get(each.get_absolute_url())
        assert page.status_code == 200 and "&lt;img src=x" in page.text and MARKUP not in page.text
