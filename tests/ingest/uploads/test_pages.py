import pytest
from django.core.files.base import ContentFile

from apps.ingest.models import Detection
from apps.jobs.running import run_job
from tests.ingest.roles import for_each_role
from tests.ingest.samples import FISH, VUE

URL = "/studies/bush/uploads/"


def send(browser, *texts, **options):
    files = [ContentFile(text.encode(), f"{at}.csv") for at, text in enumerate(texts)]
    return browser.post(f"{URL}new/", {"file": files, **options}, follow=True)


def test_one_file_leads_to_its_progress_and_then_its_report(study, browser_as):
    browser = browser_as("crew")
    assert "<progress" in send(browser, VUE).text
    upload = study.uploads.get()
    run_job(upload.job_id)
    assert browser.get(upload.get_absolute_url(), headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    page = browser.get(upload.get_absolute_url()).text
    assert "<dt>Strays</dt><dd>5</dd>" in page
    assert "2020-05-01 11:59 BST" in page
    assert "already loaded" in send(browser, VUE).text


def test_several_files_lead_to_the_list(study, browser_as):
    page = send(browser_as("crew"), FISH, VUE, clock="UTC")
    assert page.redirect_chain == [(URL, 302)]
    assert [upload.options for upload in study.uploads.all()] == [{"clock": "UTC"}] * 2


def test_the_form_says_what_is_missing(browser_as):
    page = send(browser_as("crew"), clock="Mars").text
    assert "Choose at least one file" in page
    assert "is not a time zone" in page


def test_a_bad_value_is_shown_as_text(browser_as, load):
    upload = load(FISH.replace("150", "<b>150</b>"), refused=True)
    assert "&lt;b&gt;150" in browser_as("viewer").get(upload.get_absolute_url()).text


def test_cancel(study, browser_as):
    browser = browser_as("crew")
    send(browser, VUE)
    assert "was cancelled" in browser.post(f"{URL}{study.uploads.get().pk}/cancel/", follow=True).text


@for_each_role
def test_access(browser_as, load, who, reads, writes):
    browser, key = browser_as(who), load(VUE).pk
    for route in ["", f"{key}/", f"{key}/file/"]:
        assert browser.get(URL + route).status_code == reads
    assert browser.get(f"{URL}new/").status_code == send(browser, VUE).status_code == writes
    assert browser.post(f"{URL}{key}/cancel/", follow=True).status_code == writes


@pytest.mark.parametrize(("who", "sees"), [("manager", True), ("outsider", False)])
def test_the_admin_lists_only_a_members_rows_and_changes_none(browser_as, load, who, sees):
    browser, upload = browser_as(who), load(VUE, "weir.csv")
    for model, key in [("upload", upload.pk), ("detection", Detection.objects.first().pk)]:
        url = f"/admin/ingest/{model}/"
        for page in [url, f"{url}{key}/change/", f"{url}?q={'weir' if model == 'upload' else '101'}"]:
            assert ("weir.csv" in browser.get(page).text) == sees
        assert browser.get(f"{url}add/").status_code == 403
