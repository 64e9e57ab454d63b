import pytest
from django.core.files.base import ContentFile
from django.utils import timezone

from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.studies.models import Study
from apps.survival.fits.creating import create_fit
from tests.survival.conftest import QUICK

FITS, NEW = "/api/v1/studies/bush/fits/", "/studies/bush/fits/new/"
INP = b"111 20 10;\n110 5 5;\n101 4 4;\n100 6 6;\n"


def uploaded(study, content=INP, groups="sex=<b>M,F", run=True):
    upload, _ = receive(study, ContentFile(content, "birds.inp"), queue=False, groups=groups)
    if run:
        run_job(upload.job_id)
    return study.uploads.get(pk=upload.pk)


def test_an_upload_is_fitted_and_never_goes_stale(study, api_as, browser_as):
    upload, api = uploaded(study), api_as("analyst")
    body = {"spec": {**QUICK, "survival": "~ sex"}, "histories": upload.pk}
    address = f"{FITS}{api.post(FITS, body, format='json').json()['id']}/"
    run_job(study.fits.get().job_id)
    study.begin_change()
    fit = api.get(address).json()
    assert (fit["status"], fit["stale"], fit["histories"]) == ("succeeded", False, upload.pk)
    assert fit["result"]["fit"]["fish"] == 60
    assert {api.get(f"{address}figures/{name}/").status_code for name in fit["figures"]} == {200}
    page = browser_as("analyst").get(study.fits.get().get_absolute_url()).text
    assert "birds.inp</a>" in page and f"{NEW}?histories={upload.pk}" in page and "<b>M" not in page


def test_an_uploads_page_leads_an_analyst_to_the_form(study, browser_as):
    upload, analyst = uploaded(study), browser_as("analyst")
    page, link = analyst.get(upload.get_absolute_url()).text, f"{NEW}?histories={upload.pk}"
    assert link in page and "&lt;b&gt;M (35), F (25)" in page
    assert link not in browser_as("crew").get(upload.get_absolute_url()).text
    assert browser_as("crew").get(link).status_code == 403
    assert "<code>sex</code>" in analyst.get(link).text
    analyst.post(link, {"survival": "~ sex", "sentinel_line": "3", "sentinel_share": "0.8"})
    assert study.fits.get().histories == upload


def test_an_undone_upload_keeps_its_fits_and_takes_no_more(study, api_as, browser_as):
    upload, analyst = uploaded(study), browser_as("analyst")
    fit = create_fit(study, {}, histories=upload)
    study.uploads.update(undone=timezone.now())
    reply = api_as("analyst").post(FITS, {"histories": upload.pk}, format="json")
    assert reply.status_code == 400 and "undone" in reply.text
    assert analyst.post(NEW + f"?histories={upload.pk}").url == upload.get_absolute_url()
    assert "since been undone" in analyst.get(fit.get_absolute_url()).text
    assert study.fits.count() == 1


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"run": False}, "still being read"),
        ({"groups": "a,b,c"}, "did not succeed"),
        ({"groups": ""}, "birds.inp cannot be fitted"),
        ({"content": b"from,to\nA,B\n"}, "no capture histories"),
    ],
)
def test_an_upload_that_cannot_be_fitted_says_why(study, api_as, how, words):
    reply = api_as("analyst").post(FITS, {"histories": uploaded(study, **how).pk}, format="json")
    assert reply.status_code == 400 and words in reply.text


def test_another_studys_upload_is_unknown(api_as, browser_as):
    for pk in (uploaded(Study.objects.get(slug="other")).pk, 10**30):
        reply = api_as("analyst").post(FITS, {"histories": pk}, format="json")
        assert reply.status_code == 400 and "no upload" in reply.text
        assert browser_as("analyst").get(NEW, {"histories": pk}).status_code == 404
    assert browser_as("analyst").get(NEW, {"histories": "x"}).status_code == 404


def test_a_study_with_such_a_fit_can_be_deleted(study):
    create_fit(study, {}, histories=uploaded(study))
    assert study.delete()[1]["survival.Fit"] == 1


def test_histories_that_read_two_ways_are_fitted_once_their_coding_is_given(study, api_as, browser_as):
    upload = uploaded(study, b"111 20;\n110 5;\n101 4;\n120 3;\n100 6;\n", groups="")
    api, analyst, link = api_as("analyst"), browser_as("analyst"), f"{NEW}?histories={upload.pk}"
    reply = api.post(FITS, {"histories": upload.pk}, format="json")
    assert reply.status_code == 400 and "ATLAS" in reply.text
    assert 'name="coding"' in analyst.get(link).text and 'name="coding"' not in analyst.get(NEW).text
    assert "code for one that was heard and removed" in analyst.post(link, {}).text
    analyst.post(link, {"coding": "atlas"})
    api.post(FITS, {"histories": upload.pk, "spec": {"coding": "atlas"}}, format="json")
    removed = [
        [each["freq"] for each in fit.data["animals"] if "removed" in each] for fit in study.fits.all()
    ]
    assert removed == [[3], [3]]
