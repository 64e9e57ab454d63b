import json

import pytest
from django.urls import reverse

from apps.ingest.formats.text import decoding as text_layer
from apps.ingest.mappings import samples
from apps.ingest.mappings.forms import inputs_of
from apps.ingest.mappings.matching import Matching
from apps.ingest.mappings.saved import frozen_mapping, save_mapping
from apps.ingest.models.mappings import Mapping
from apps.ingest.uploads.stored import read_upload
from apps.jobs.running import run_job
from smoltweb.common.errors import Refusal
from tests.ingest.mappings.samples import DETECTIONS, FISH, PINGS, TAGGING, mapping
from tests.ingest.packing import workbook
from tests.ingest.roles import for_each_role

LIVE = {"HX-Request": "true"}
API = "/api/v1/studies/bush/mappings/"


@pytest.fixture
def crew(browser_as):
    return browser_as("crew")


@pytest.fixture
def unknown(load):
    return load(TAGGING, "tagging.csv", refused=True)


@pytest.fixture
def saved(study):
    return save_mapping(Mapping(study=study), "Tagging", FISH)


def page_of(upload):
    return reverse("upload-columns", args=["bush", upload.pk])


def filled(how=FISH, text=TAGGING, **more):
    columns = text.splitlines()[1].split(",") if how is FISH else text.splitlines()[0].split(";")
    return inputs_of(how, columns) | {"kind": how["kind"], "name": "Tagging", **more}


@pytest.mark.parametrize(
    ("content", "is_offered"),
    [
        (TAGGING, True),
        ("fish_id,tag,river,release_site\na,1,b,c\n", True),
        (workbook(Smolts=TAGGING), True),
        (b"VRLF\0\0\1", False),
        (b"\xd0\xcf\x11\xe0 damaged", False),
        ("", False),
        ("station,line,latitude\na,b,north\n", False),
    ],
    ids=["unknown", "nearly known", "workbook", "binary log", "damaged", "empty", "known"],
)
def test_matching_is_offered_for_tables_of_no_known_format(crew, load, content, is_offered):
    upload = load(content, refused=True)
    assert ("Match its columns" in crew.get(upload.get_absolute_url()).text) == is_offered
    assert crew.get(page_of(upload), follow=True).status_code == 200


@pytest.mark.parametrize(
    ("text", "kind", "fields"),
    [
        (
            "Animal,Tag hex,Release date,Release time,FL (cm),TL,Site\na,3E78,2018-04-25,12:00,14,15,Trap",
            "fish",
            {
                "fish_id": {"column": "Animal"},
                "tag": {"column": "Tag hex", "space": "JSATS"},
                "river": {"value": "River Bush"},
                "release_site": {"column": "Site"},
                "release_time": {"column": "Release date", "time_column": "Release time"},
                "fork_length_mm": {"column": "FL (cm)", "unit": "cm"},
            },
        ),
        (
            "Location,SN,Deployed,Retrieved\nWeir,1,2018-04-01,2018-05-01",
            "deployments",
            mapping("", receiver="SN", station="Location", start="Deployed", end="Retrieved")["fields"],
        ),
        (
            "Date,Time,RX,Code,Protocol\n2018-04-01,10:00:01,1,2,R64K",
            "detections",
            {
                "time": {"column": "Date", "time_column": "Time"},
                "receiver": {"column": "RX"},
                "tag": {"column": "Code", "space_column": "Protocol"},
            },
        ),
    ],
)
def test_the_kind_and_the_columns_are_guessed(load, text, kind, fields):
    assert Matching(load(text, refused=True), {}).mapping() == {"kind": kind, "fields": fields}


def test_the_preview_shows_rows_as_understood_and_saves_nothing(crew, study, unknown):
    preview = crew.post(page_of(unknown), filled(), headers=LIVE).context["preview"]
    assert preview.rows[1] == [
        "4",
        "102",
        "A69-1303-102",
        "Bush",
        "Trap",
        "2018-04-25 12:45:00 BST",
        "150",
        "34.5",
        "CD",
    ]
    assert [(each.row, each.column) for each in preview.problems] == [(4, "Code"), (5, "Fate")]
    assert not study.mappings.exists() and not study.fish.exists()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"river": ""}, "a fixed value for: river"),
        ({"river-value": ""}, "The fixed value of river is empty"),
        ({"tag": "gone"}, "Tag: Select a valid choice"),
        ({"rows": "3-1"}, "as numbers: 9, 11, 20-24"),
    ],
)
def test_an_incomplete_form_says_what_it_needs(crew, study, unknown, change, reason):
    assert reason in crew.post(page_of(unknown), filled(**change), headers=LIVE).text
    assert reason in crew.post(page_of(unknown), filled(**change)).text
    assert not study.mappings.exists()


def test_saving_loads_the_file_with_a_copy_that_outlives_the_mapping(crew, study, unknown):
    reply = crew.post(page_of(unknown), filled(rows="3"))
    upload = study.uploads.first()
    assert (reply.url, upload.name, upload.ask_first) == (upload.get_absolute_url(), "tagging.csv", True)
    assert study.mappings.get().definition["leave_out"] == FISH["leave_out"]
    assert "leave_out_rows" not in study.mappings.get().definition
    study.mappings.all().delete()
    run_job(upload.job_id)
    assert [each.fish_id for each in study.fish.all()] == ["102"] and read_upload(upload)[0].rows == 1
    assert "Mapping: Tagging" in crew.get(reply.url).text
    assert Matching(upload, {}).mapping() | {"name": "Tagging"} == upload.options["mapping"]


def test_a_saved_mapping_is_replaced_only_when_that_is_asked_for(crew, study, unknown, saved):
    changed = filled(**{"river-value": "Foyle"})
    assert "already has a mapping" in crew.post(page_of(unknown), changed).text
    assert crew.post(page_of(unknown), filled()).status_code == 302
    assert frozen_mapping(study, "Tagging") == FISH | {"name": "Tagging"}
    crew.post(page_of(unknown), changed | {"replace": "on"})
    assert study.mappings.get().definition["fields"]["river"] == {"value": "Foyle"}


def test_a_worksheet_and_its_header_row_can_be_chosen(crew, study, load):
    upload = load(workbook(Notes="Who,What\nme,this", Smolts=TAGGING), "book.xlsx", refused=True)
    matching = crew.get(page_of(upload), {"worksheet": "Smolts", "was": "Notes", "header_row": 1}).context[
        "matching"
    ]
    assert (matching.header.row, matching.table.names[0]) == (2, "Code")
    assert (
        crew.get(page_of(upload), {"worksheet": "Smolts", "header_row": 3}).context["matching"].header.row
        == 3
    )
    crew.post(page_of(upload), filled(worksheet="Smolts", header_row=2))
    run_job(study.uploads.first().job_id)
    assert (study.mappings.get().definition["worksheet"], study.fish.count()) == ("Smolts", 2)


def test_only_the_start_of_a_large_file_is_read(crew, load, monkeypatch):
    text = PINGS + PINGS.partition("\n")[2] * 2000
    upload = load(text.encode() + b"\0 this would be refused\n", refused=True)
    monkeypatch.setattr(samples, "SAMPLE_CHARACTERS", 1000)
    monkeypatch.setattr(text_layer, "BYTES_AT_ONCE", 1000)
    reply = crew.post(page_of(upload), filled(DETECTIONS, PINGS, clock="UTC"), headers=LIVE)
    assert reply.context["preview"].rows[0] == ["2018-04-26 11:00:01.5 BST", "1500042", "JSATS-024A"]
    assert reply.context["preview"].errors == 0 and "The rest are checked" in reply.text
    assert "not a time zone" in crew.post(page_of(upload), filled(DETECTIONS, PINGS, clock="Mars")).text


def test_users_text_stays_text(crew, load):
    upload = load("<b>tag</b>,date\n<script>x</script>,1\n", refused=True)
    text = crew.get(page_of(upload)).text
    assert "<b>tag" not in text and "<script>x" not in text and "&lt;script&gt;x" in text


def test_a_mapping_is_changed_and_deleted_on_its_page(crew, study, saved, load):
    load(TAGGING, "spring.csv", mapping="Tagging")
    page = reverse("mapping-change", args=["bush", saved.pk])
    assert "with a preview of spring.csv" in crew.get(page).text
    assert "This is not JSON" in crew.post(page, {"name": "Pings", "definition": "{"}).text
    assert "needs a" in crew.post(page, {"name": "Pings", "definition": "{}"}).text
    assert (
        "Pings" in crew.post(page, {"name": "Pings", "definition": json.dumps(DETECTIONS)}, follow=True).text
    )
    assert frozen_mapping(study, "Pings") == DETECTIONS | {"name": "Pings"}
    with pytest.raises(Refusal, match='Its mappings are "Pings"'):
        frozen_mapping(study, "Tagging")
    crew.post(reverse("mapping-delete", args=["bush", saved.pk]))
    assert not study.mappings.exists() and study.fish.count() == 2


def test_mappings_over_rest(api_as, study):
    api = api_as("crew")
    made = api.post(API, {"name": "Tagging", "definition": FISH}, format="json")
    assert (made.status_code, api.get(API).json()["results"]) == (201, [made.json()])
    for name, definition, reason in [
        ("Tagging", FISH, "already has"),
        ("a.json", FISH, "no .json"),
        ("Other", [], "must be a JSON object"),
        ("Other", FISH | {"leave_out_rows": [3]}, "one file only"),
    ]:
        reply = api.post(API, {"name": name, "definition": definition}, format="json")
        assert reply.status_code == 400 and reason in reply.text
    address = f"{API}{made.json()['id']}/"
    assert api.patch(address, {"name": "Spring"}, format="json").json()["definition"] == FISH
    assert api_as("outsider").get(address.replace("bush", "other")).status_code == 404
    assert api.delete(address).status_code == 204 and not study.mappings.exists()


@for_each_role
def test_members_read_and_crew_write(browser_as, api_as, unknown, saved, who, reads, writes):
    browser, api = browser_as(who), api_as(who)
    assert (
        browser.get(reverse("mapping-list", args=["bush"])).status_code == api.get(API).status_code == reads
    )
    assert browser.get(page_of(unknown)).status_code == writes
    assert browser.get(reverse("mapping-change", args=["bush", saved.pk])).status_code == writes
    assert api.patch(f"{API}{saved.pk}/", {"name": "New"}, format="json").status_code == writes
    assert browser.post(reverse("mapping-delete", args=["bush", saved.pk]), follow=True).status_code == writes
