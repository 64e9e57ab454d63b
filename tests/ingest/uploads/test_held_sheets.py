import pytest
from django.core.files.base import ContentFile

from apps.jobs.running import run_job
from tests.ingest.packing import archive
from tests.ingest.samples import FISH, STUDY

CORRECTED = FISH.replace("150", "155")


@pytest.fixture
def crew(browser_as):
    return browser_as("crew")


@pytest.fixture
def send(study, crew):
    def run(content, name="fish.csv"):
        file = ContentFile(content if isinstance(content, bytes) else content.encode(), name)
        crew.post("/studies/bush/uploads/new/", {"file": file})
        run_job(study.uploads.first().job_id)
        return study.uploads.first()

    return run


def decide(browser, upload, choice):
    reply = browser.post(f"{upload.get_absolute_url()}decide/", {choice: ""})
    upload.refresh_from_db()
    run_job(upload.job_id)
    upload.refresh_from_db()
    return reply


def length(study):
    return study.fish.get(fish_id="F1").fork_length_mm


def test_a_first_load_in_any_order_asks_nothing(send):
    assert {send(text).job.status for text in reversed(STUDY.values())} == {"succeeded"}


def test_a_correction_is_shown_and_saved_only_when_agreed(study, loaded, send, crew, browser_as):
    revision = study.revision
    upload = send(CORRECTED)
    page = crew.get(upload.get_absolute_url()).text
    assert "What would change" in page
    assert '<td>Fork length (mm)</td><td data-label="from">150</td><td data-label="to">155</td>' in page
    study.refresh_from_db()
    assert (length(study), study.revision) == (150, revision)
    assert decide(browser_as("viewer"), upload, "agree").status_code == 403
    assert decide(browser_as("outsider"), upload, "agree").status_code == 404
    decide(crew, upload, "agree")
    assert (length(study), upload.job.status) == (155, "succeeded")


def test_a_declined_correction_can_be_sent_again(study, loaded, send, crew):
    upload = send(CORRECTED)
    decide(crew, upload, "decline")
    assert (upload.is_held, upload.job.status, length(study)) == (False, "cancelled", 150)
    assert send(CORRECTED).is_held


def test_agreement_is_asked_again_if_the_study_has_moved_on(study, loaded, load, send, crew):
    upload = send(CORRECTED)
    load(FISH.replace("160.5", "170"))
    decide(crew, upload, "agree")
    assert (upload.is_held, len(upload.report["changes"]), length(study)) == (True, 2, 150)


def test_a_correction_in_an_archive_is_held_too(study, loaded, send):
    member = send(archive({"fish.csv": CORRECTED}), "a.zip")
    assert (member.is_held, length(study)) == (True, 150)
    assert "Nothing from it is saved until somebody agrees" in member.archive.report["problems"][0]["message"]


def test_a_script_is_not_asked(study, loaded, load, send):
    send(CORRECTED)
    load(CORRECTED)
    assert length(study) == 155


def test_agreeing_with_a_full_queue_says_so_and_keeps_the_sheet_held(study, loaded, send, crew, settings):
    upload = send(CORRECTED)
    settings.MOST_QUEUED = settings.MOST_QUEUED | {"uploads": 1}
    crew.post("/studies/bush/uploads/new/", {"file": ContentFile(b"station,line\nNew,A1\n", "waiting.csv")})
    reply = crew.post(f"{upload.get_absolute_url()}decide/", {"agree": ""}, follow=True)
    assert "fish.csv was not queued" in reply.text
    assert study.uploads.get(pk=upload.pk).is_held


def test_an_archive_whose_correction_was_declined_can_be_sent_again(study, loaded, send, crew):
    packed = archive({"fish.csv": CORRECTED})
    member = send(packed, "a.zip")
    assert send(packed, "a.zip") == member
    decide(crew, member, "decline")
    again = send(packed, "a.zip")
    assert again.is_held
    decide(crew, again, "agree")
    assert (length(study), send(packed, "a.zip")) == (155, again)


def test_a_script_loads_an_archive_whose_correction_is_held(study, loaded, load, send):
    packed = archive({"fish.csv": CORRECTED})
    send(packed, "a.zip")
    load(packed, "a.zip")
    assert length(study) == 155
