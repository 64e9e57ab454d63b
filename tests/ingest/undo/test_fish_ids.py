"""Fish IDs that are used again or mended, from the sheets to what a person sees, and back by undo."""

import csv
import io
from itertools import permutations

import pytest
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile

from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.studies.models import Fish
from apps.studies.models.labels import fish_called, with_labels
from apps.tracks.review.deciding import decide
from tests.ingest.formats.sheets.samples import another, said, utc
from tests.ingest.formats.sheets.test_fish import tagging
from tests.ingest.samples import REACHES, STATIONS, VUE_HEADER
from tests.studies.records import admin_url

URL = "/api/v1/studies/bush/"
HEADER = "fish_id,tag,river,release_site,release_time,fork_length_mm\n"


def sheet(*rows):
    """Each row is "ID tag day", and perhaps a length."""
    cells = ([*row.split(), ""] for row in rows)
    return HEADER + "".join(f"{a},A69-1303-{b},Bush,Trap,{c} 12:00,{d}\n" for a, b, c, d, *_ in cells)


def actel(*rows):
    """Each row is "signal day", and perhaps a length."""
    cells = ([*row.split(), ""] for row in rows)
    return "Release.date,Signal,Length.mm\n" + "".join(f"{b} 12:00,{a},{c}\n" for a, b, c, *_ in cells)


def fish_of(study):
    """By label, the tag's number and the day of release."""
    return {
        each.label: f"{str(each.tag).rpartition('-')[2]} {each.release_time:%Y-%m-%d}"
        for each in with_labels(study.fish.all())
    }


def asked(upload):
    return {each["code"]: [c["key"] for c in each["choices"]] for each in upload.report["questions"]}


Y24, Y25 = sheet("F1 1 2024-05-01", "F2 2 2024-05-01"), sheet("F1 3 2025-05-01", "F2 4 2025-05-01")
BOTH = {"F1": "1 2024-05-01", "F2": "2 2024-05-01", "F1 (2025)": "3 2025-05-01", "F2 (2025)": "4 2025-05-01"}


@pytest.mark.parametrize("files", [(Y24, Y25), (Y25, Y24), (Y25 + Y24.removeprefix(HEADER),)])
def test_another_years_fish_is_another_fish(study, load, files):
    for text in files:
        upload = load(text)
    assert not upload.is_held and upload.report["changes"] == []
    assert said(upload).count("share 2 IDs (F1, F2)") == 1
    assert fish_of(study) == BOTH
    assert sorted(study.fish.values_list("fish_id", flat=True)) == ["F1", "F1", "F2", "F2"]


def test_either_years_sheet_can_be_corrected(study, load):
    load(Y24), load(Y25)
    keys = set(study.fish.values_list("pk", flat=True))
    assert not load(sheet("F1 1 2024-05-02", "F2 9 2024-05-01")).is_held
    changes = load(sheet("F1 3 2025-05-01 150", "F2 4 2025-05-01")).report["changes"]
    assert [(each["record"], each["new"]) for each in changes] == [("fish F1 (2025)", 150)]
    assert fish_of(study) == BOTH | {"F1": "1 2024-05-02", "F2": "9 2024-05-01"}
    assert set(study.fish.values_list("pk", flat=True)) == keys


@pytest.mark.parametrize(
    ("first", "second", "questions"),
    [
        ("F1 1 2024-05-01", "F1 1 2025-05-01", {"same_fish": ["mended", "another"]}),
        ("F1 1 2025-05-01", "F1 1 2024-05-01", {"same_fish": ["mended", "another"]}),
        ("F1 1 2024-11-01", "F1 1 2025-03-01", {"same_fish": ["mended", "another"]}),
        ("F1 1 2024-11-01", "F1 2 2025-03-01", {"same_id": ["another", "mended"]}),
        ("F1 2 2025-03-01", "F1 1 2024-11-01", {"same_id": ["another", "mended"]}),
        ("F1 1 2024-05-01", "F1 2 2024-09-01", {"fish_replaced": ["save"]}),
        (
            ";".join(f"F{n} {n} 2024-05-01 150" for n in range(5)),
            ";".join(f"F{n} 1{n} 2024-05-01 160" for n in range(5)),
            {"fish_replaced": ["save"]},
        ),
        ("F1 1 2024-03-01 150", "F1 1 2024-11-01 170", {"fish_replaced": ["save"]}),
    ],
)
def test_what_is_unclear_is_asked(study, load, first, second, questions):
    load(sheet(*first.split(";")))
    before, text = fish_of(study), sheet(*second.split(";"))
    upload = receive(study, ContentFile(text.encode(), "b.csv"), queue=False).upload
    run_job(upload.job_id)
    upload.refresh_from_db()
    assert upload.is_held and asked(upload) == questions
    assert fish_of(study) == before


@pytest.mark.parametrize(
    ("second", "answers", "fish"),
    [
        ("F1 1 2025-05-01", {"same_fish": "mended"}, {"F1": "1 2025-05-01"}),
        ("F1 1 2025-05-01", {"same_fish": "another"}, {"F1": "1 2024-11-01", "F1 (2025)": "1 2025-05-01"}),
        ("F1 2 2025-03-01", {"same_id": "mended"}, {"F1": "2 2025-03-01"}),
        ("F1 2 2025-03-01", {"same_id": "another"}, {"F1": "1 2024-11-01", "F1 (2025)": "2 2025-03-01"}),
        ("F1 2 2024-06-01", {"fish_replaced": "save"}, {"F1": "2 2024-06-01"}),
        ("F1 1 2025-01-11", {}, {"F1": "1 2025-01-11"}),  # day and month were swapped, across New Year
    ],
)
def test_each_answer_is_saved_and_can_be_undone(study, load, undo, second, answers, fish):
    load(sheet("F1 1 2024-11-01"))
    upload = load(sheet(second), answers=answers)
    assert fish_of(study) == fish
    undo(upload)
    assert fish_of(study) == {"F1": "1 2024-11-01"}


@pytest.mark.parametrize("rows", [("F1 9 2024-06-01 150",), ("F1 9 2024-06-01 170", "F2 2 2024-05-01")])
def test_a_correction_of_both_tag_and_day_needs_no_answer(study, load, rows):
    load(sheet("F1 1 2024-05-01 150", "F2 2 2024-05-01"))
    load(sheet(*rows))
    assert fish_of(study) == {"F1": "9 2024-06-01", "F2": "2 2024-05-01"}


def test_a_mistyped_year_is_mended_beside_a_namesake(study, load):
    load(Y25), load(sheet("F1 1 2026-05-01", "F2 2 2024-05-01"))
    key = fish_called(study, "F1 (2026)").pk
    load(Y24, answers={"same_fish": "mended"})
    assert fish_of(study) == BOTH and fish_called(study, "F1").pk == key


def test_a_year_has_one_fish_of_an_id(study, load, api_as):
    load(sheet("F1 1 2024-05-01", "F1 2 2024-12-01"), refused=True)
    load(Y24), load(Y25)
    crew, later = api_as("crew"), fish_called(study, "F2 (2025)")
    reply = crew.patch(f"{URL}fish/{later.pk}/", {"fish_id": "F1"}, format="json")
    assert reply.status_code == 400 and "in 2025" in reply.text
    later.release_group.release_time = utc(2024, 12, 1)
    with pytest.raises(ValidationError, match="in 2024"):
        later.release_group.validate_and_save()
    made = {"fish_id": "F7", "release_group": fish_called(study, "F1").release_group_id}
    assert crew.post(f"{URL}fish/", made, format="json").status_code == 201
    assert (
        crew.patch(f"{URL}fish/{later.pk}/", {"fish_id": "F7"}, format="json").json()["label"] == "F7 (2025)"
    )


def test_a_label_is_never_another_fishs_id(study, load):
    load(Y24), load(Y25)
    load(f"{HEADER}F1 (2025),A69-1303-7,Bush,Trap,2023-05-01 12:00,\n")
    found = fish_of(study)
    assert (found["F1 (2025)"], found["F1 (2025, 2)"]) == ("7 2023-05-01", "3 2025-05-01")
    assert {each.label for each in study.fish.all()} == set(found)
    assert all(fish_called(study, label).label == label for label in found)


def test_actels_signal_is_another_fish_in_any_order(study, load):
    rows = ["5 2024-03-01 150", "5 2024-11-01 160", "5 2025-11-01 170"]
    for files in [*([actel(row) for row in each] for each in permutations(rows)), [actel(*rows)]]:
        into = another(study)
        for text in files:
            assert not load(text, into=into, answers={"same_fish": "another"}).is_held
        assert fish_of(into) == {"5": "5 2024-03-01", "5-2": "5 2024-11-01", "5 (2025)": "5 2025-11-01"}
        assert not into.fish.exclude(recovered_time=None)


def test_actels_signal_needs_no_answer_in_another_year(study, load):
    load(actel("5 2024-05-01"))
    assert not load(actel("5 2025-05-01")).is_held
    assert not load(actel("5 2025-05-02")).is_held
    assert fish_of(study) == {"5": "5 2024-05-01", "5 (2025)": "5 2025-05-02"}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (actel("5 2024-05-01", "5 2025-05-01"), "5-2"),
        (tagging(("A", 1, 5, "2024-05-01"), ("A", 2, 6, "2025-05-01")), "A-2025-05-01"),
    ],
    ids=["actel", "otn"],
)
def test_a_fish_that_an_earlier_release_named_is_found_by_its_sheet(study, load, text, name):
    load(text)
    study.fish.filter(release_group__release_time__year=2025).update(fish_id=name)
    report = load(text + "\n").report
    assert (report["new"], report["changes"]) == (0, [])
    assert not load(text.replace("2025-05-01", "2025-05-02")).is_held
    assert study.fish.count() == 2 and fish_called(study, name).release_time.day == 2


@pytest.mark.parametrize(
    ("mended", "ids"),
    [
        (("F01 1 2024-05-01", "F2 2 2024-05-01"), ["F01", "F2"]),
        (("A 1 2024-05-01", "B 2 2024-05-01"), ["A", "B"]),
        (("F2 1 2024-05-01", "F3 2 2024-05-01"), ["F2", "F3"]),
    ],
)
def test_a_sheet_mends_an_id(study, load, undo, users, mended, ids):
    load(Y24)
    decision = decide(study, users["analyst"], "exclude", "F1", "Bled")
    upload = load(sheet(*mended))
    assert {each["field"] for each in upload.report["changes"]} == {"fish_id"}
    assert list(study.fish.values_list("fish_id", flat=True)) == ids
    assert fish_called(study, ids[0]).decisions.get() == decision
    undo(upload)
    assert list(study.fish.values_list("fish_id", flat=True)) == ["F1", "F2"]


def test_ids_are_swapped_if_the_lengths_follow_the_tags(study, load):
    load(sheet("F1 1 2024-05-01 150", "F2 2 2024-05-01 160"))
    changes = load(sheet("F2 1 2024-05-01 150", "F1 2 2024-05-01 160")).report["changes"]
    assert {each["field"] for each in changes} == {"fish_id"}


@pytest.mark.parametrize(("one", "other"), [("150", "160"), ("150", "150"), ("", "")])
def test_tags_are_swapped_unless_the_lengths_follow_them(study, load, one, other):
    load(sheet(f"F1 1 2024-05-01 {one}", f"F2 2 2024-05-01 {other}"))
    changes = load(sheet(f"F1 2 2024-05-01 {one}", f"F2 1 2024-05-01 {other}")).report["changes"]
    assert {each["field"] for each in changes} == {"tag"}


@pytest.mark.parametrize(
    "rows",
    [
        ("F3 1 2024-05-01 170",),
        ("F3 1 2024-05-01", "F4 4 2024-05-01"),
        ("F3 1 2024-05-01", "F1 1 2024-05-01"),
        ("F2 1 2024-05-01 150",),
    ],
)
def test_a_mistyped_tag_mends_no_id(study, load, rows):
    load(sheet("F1 1 2024-05-01 150", "F2 2 2024-05-01 160"))
    assert "at once" in said(load(sheet(*rows), "more.csv", refused=True), "error")


@pytest.mark.parametrize("going", [0, 1])
def test_undo_leaves_the_other_year(study, load, undo, going):
    undo([load(Y24), load(Y25)][going])
    left = [{"F1": "3 2025-05-01", "F2": "4 2025-05-01"}, {"F1": "1 2024-05-01", "F2": "2 2024-05-01"}]
    assert fish_of(study) == left[going]


def test_undo_makes_no_two_fish_of_one_id_in_a_year(study, load, undo):
    load(sheet("F1 1 2024-05-01"))
    mended = load(sheet("F01 1 2024-05-01"))
    load(sheet("F1 2 2024-06-01"))
    assert "one ID" in undo(mended, refused=True)


@pytest.fixture
def years(study, load, users):
    """2025's F1 is heard at A2, and has a visit rejected, before 2024's arrives and is heard at A1."""
    hits = [("2024-05-02", 101, 1), ("2025-05-02", 101, 3), ("2025-05-03", 102, 3)]
    for text in (REACHES, STATIONS, "receiver,station,start\n101,Weir,2024-01-01\n102,Bay,2024-01-01\n", Y25):
        load(text)
    load(
        VUE_HEADER + "".join(f"{a} 01:0{n}:00,VR2W-{b},A69-1303-{c}\n" for a, b, c in hits for n in (1, 2, 3))
    )
    decide(study, users["analyst"], "reject", "F1", "Noise", line="A1", time=utc(2025, 5, 2, 1, 2))
    load(Y24)


def test_a_decision_stays_with_its_fish_when_labels_shift(years, study, api_as):
    api = api_as("analyst")

    def column(route, name, **filters):
        return [each[name] for each in api.get(URL + route, filters).json()["results"]]

    heard = {each["fish_id"]: each["heard"] for each in api.get(f"{URL}histories/").json()["fish"]}
    assert heard == {"F1": ["A1"], "F1 (2025)": ["A2"], "F2": [], "F2 (2025)": []}
    assert column("fish/", "label", fish_id="F1") == ["F1 (2025)", "F1"]
    assert column("decisions/", "fish", fish="F1 (2025)") == ["F1 (2025)"]
    assert column("decisions/", "fish", fish="F1") == []
    assert column("visits/", "status", fish="F1 (2025)") == ["rejected", "accepted"]
    assert column("detections/", "fish", fish="F1 (2025)") == ["F1 (2025)"] * 6
    for label, year in [("F2 (2025)", 2025), ("F2 (2024)", 2024)]:
        sent = {"fish": label, "verdict": "exclude", "reason": "Bled"}
        assert api.post(f"{URL}decisions/", sent, format="json").status_code == 201
        assert study.decisions.last().fish.release_time.year == year


def test_the_pages_tell_the_two_apart(years, study, browser_as):
    browser = browser_as("analyst")
    for label, other in [("F1", "F1 of 2025"), ("F1 (2025)", "F1 of 2024")]:
        page = browser.get("/studies/bush/fish/", {"id": label}, follow=True)
        assert page.context["fish"].label == label and other in page.text
    for address in (admin_url(Fish), "/studies/bush/review/decisions/", "/studies/bush/review/visits/"):
        assert ">F1 (2025)</a>" in browser.get(address).text


def test_the_exported_list_loads_again(years, study, load, browser_as):
    text = browser_as("crew").get(admin_url(Fish, "export/")).getvalue().decode("utf-8-sig")
    assert sorted(row["fish_id"] for row in csv.DictReader(io.StringIO(text))) == ["F1", "F1", "F2", "F2"]
    report = load(text).report
    assert (report["new"], report["changes"]) == (0, [])
    load(text, into=(into := another(study)))
    assert fish_of(into) == BOTH


def test_the_field_forms_go_by_year(study, load, browser_as):
    load(Y24), load(sheet("F1 3 2025-05-01"))
    crew, group = browser_as("crew"), fish_called(study, "F1 (2025)").release_group_id
    assert crew.get("/admin/field/bush/fish/").context["form"].initial["fish_id"] == "F2"
    sent = {"release_group": group, "tag": "A69-1303-4"}
    assert "This ID is taken" in crew.post("/admin/field/bush/fish/", sent | {"fish_id": "F1"}).text
    assert crew.post("/admin/field/bush/fish/", sent | {"fish_id": "F2"}).status_code == 302
    assert fish_of(study) == BOTH
    for name, time in [("F1", "2025-05-09 12:00"), ("F2", "2024-05-09 12:00")]:
        crew.post("/admin/field/bush/recovery/", {"fish": name, "fate": "dead", "recovered_time": time})
    assert {each.label for each in study.fish.filter(fate="dead")} == {"F1 (2025)", "F2"}
