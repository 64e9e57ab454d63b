"""Predators and predation codes in the fish sheet, the API and the admin."""

from django.core.files.base import ContentFile

from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.studies.models import Fish, Study, Tag
from tests.studies.records import admin_url, revision

HEADER = "fish_id,tag,river,release_site,release_time"
RELEASE = "Bush,Trap,2020-05-01"
SHEET = f"""\
{HEADER},is_predator,predation_code,predator
S1,A69-1601-1,{RELEASE},,A69-1601-2,low
S2,A69-1601-3|A69-1601-4,{RELEASE},No,4,high
B1,A69-1601-5,{RELEASE},TRUE,,
B2,A69-1601-6,{RELEASE},1,,
"""


def load(study, text, status="succeeded"):
    upload, _ = receive(study, ContentFile(text.encode(), "sheet.csv"), queue=False)
    run_job(upload.job_id)
    upload.refresh_from_db()
    assert upload.job.status == status, upload.report
    return str(upload.report)


def said(study):
    return {
        each.fish_id: (each.is_predator, str(each.tag), each.tag.predation_codes) for each in study.fish.all()
    }


def test_a_sheet_marks_predators_and_codes_and_a_later_one_without_the_columns_leaves_them(study):
    load(study, SHEET)
    load(study, f"{HEADER}\nS1,A69-1601-1,{RELEASE}\nB1,A69-1601-5,{RELEASE}\n")
    assert said(study) == {
        "S1": (False, "A69-1601-1|A69-1601-2", ["A69-1601-2"]),
        "S2": (False, "A69-1601-3|A69-1601-4", ["A69-1601-4"]),
        "B1": (True, "A69-1601-5", []),
        "B2": (True, "A69-1601-6", []),
    }
    assert study.fish.get(fish_id="S1").covariates == {"predator": "low"}


def test_empty_cells_take_the_marks_off(study):
    load(study, SHEET)
    rows = [
        f"S1,A69-1601-1,{RELEASE},,",
        f"S2,A69-1601-3|A69-1601-4,{RELEASE},,",
        f"B1,A69-1601-5,{RELEASE},,",
    ]
    load(study, "\n".join([f"{HEADER},is_predator,predation_code", *rows]))
    assert list(said(study).values())[:3] == [
        (False, "A69-1601-1", []),
        (False, "A69-1601-3|A69-1601-4", []),
        (False, "A69-1601-5", []),
    ]


def test_a_doubtful_word_and_a_tag_with_only_a_predation_code_are_refused(study):
    assert "Write yes or no" in load(study, f"{HEADER},is_predator\nS1,1,{RELEASE},maybe\n", "failed")
    assert "no code but" in load(study, f"{HEADER},predation_code\nS1,1,{RELEASE},1\n", "failed")


def test_the_export_loads_again_unchanged(study, browser_as):
    load(study, SHEET)
    before = revision(study)
    text = browser_as("crew").get(admin_url(Fish, "export/")).getvalue().decode()
    load(study, text)
    assert revision(study) == before
    other = Study.objects.get(slug="other")
    load(other, text)
    assert said(other) == said(study)


def test_the_api_reads_filters_and_writes_both(study, api_as):
    load(study, SHEET)
    crew, root = api_as("crew"), "/api/v1/studies/bush"
    assert [each["fish_id"] for each in crew.get(f"{root}/fish/?is_predator=true").json()["results"]] == [
        "B1",
        "B2",
    ]
    fish = study.fish.get(fish_id="B1")
    assert (
        crew.patch(f"{root}/fish/{fish.pk}/", {"is_predator": False}, format="json").json()["is_predator"]
        is False
    )

    def patch(**values):
        return crew.patch(f"{root}/tags/{fish.tag_id}/", values, format="json").json()

    assert patch(predation_codes=["A69-1601-9"])["codes"] == ["A69-1601-5", "A69-1601-9"]
    assert patch(codes=["A69-1601-8", "A69-1601-9"])["predation_codes"] == ["A69-1601-9"]
    assert "already sends" in patch(predation_codes=["A69-1601-1"])["predation_codes"][0]
    assert "no code but" in patch(predation_codes=["8", "9"])["predation_codes"][0]
    assert patch(predation_codes=[])["predation_codes"] == []


def test_the_admin_marks_in_bulk_and_edits_a_code(study, browser_as):
    load(study, SHEET)
    crew, fish = browser_as("crew"), study.fish.get(fish_id="S1")
    action = {"action": "mark_as_predators", "_selected_action": [fish.pk]}
    browser_as("viewer").post(admin_url(Fish, ""), action)
    assert not said(study)["S1"][0]
    crew.post(admin_url(Fish, ""), action)
    page = admin_url(Tag, f"{fish.tag_id}/change/")
    assert 'value="A69-1601-2"' in crew.get(page).text
    assert "A69-1601-2" in browser_as("viewer").get(page).text
    form = crew.get(page).context["adminform"].form
    crew.post(page, {each.name: each.value() or "" for each in form} | {"predation_codes": ""})
    assert said(study)["S1"] == (True, "A69-1601-1|A69-1601-2", [])
