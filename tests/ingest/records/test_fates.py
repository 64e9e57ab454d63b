"""A fish sheet's fate, recovered_at, activation_time and tag_lot, and covariates of those names."""

from datetime import UTC, datetime

import pytest
from django.apps import apps
from django.core.management import call_command
from django.urls import reverse

from apps.dashboard.health.checks import study_health
from apps.ingest.upgrades.namesakes import adopt_namesakes
from apps.studies.models import Fish
from apps.survival.fits.study_data import present_data
from apps.tracks.passages.histories import study_snapshot
from tests.ingest.formats.sheets.samples import ETN_ANIMALS, GLATOS_TAGGING
from tests.ingest.samples import REACHES, STATIONS
from tests.ingest.undo.conftest import undo  # noqa: F401
from tests.ingest.undo.contents import contents

HEADER = "fish_id,tag,river,release_site,release_time"
ALL = "recovered_time,fate,recovered_at,activation_time,tag_lot"
BACK = "2020-05-03 08:00"


def sheet(columns, *rows, site="Trap"):
    lines = (f"F{at},{at},Bush,{site},2020-05-01 12:00,{row}" for at, row in enumerate(rows, 1))
    return "\n".join([f"{HEADER},{columns}", *lines]) + "\n"


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def values(study, *names):
    return list(study.fish.values_list(*names, flat=len(names) == 1))


def said(upload):
    return [(each["level"], each["row"], each["column"]) for each in upload.report["problems"]]


@pytest.fixture
def river(study, load):
    load(STATIONS)
    load(REACHES)
    return study


GOOD = sheet(ALL, f"{BACK},Removed,A1,2020-04-29 12:00,007", ",,,,12")


def test_the_columns_reach_the_engine(river, load):
    assert not said(load(GOOD))
    assert values(river, "fate", "recovered_at__name", "activation_time", "tag_lot", "covariates") == [
        ("removed", "A1", utc(2020, 4, 29, 11), "007", {}),
        ("", None, None, "12", {}),
    ]
    first, second = present_data(river, {}).animals
    assert (first.history, first.removed, first.tag_age, second.covariates["tag_lot"]) == (
        "1.",
        True,
        2,
        "12",
    )


@pytest.mark.parametrize(
    ("own", "of_tag", "rated", "left"), [(30, 90, 32, 30), (None, 90, 90, 88), (None, None, None, 180)]
)
def test_a_fishs_life_counts_from_release_and_its_tags_from_activation(river, load, own, of_tag, rated, left):
    load(GOOD)
    river.fish.update(tag_life_days=own)
    river.tags.update(life_days=of_tag)
    river.begin_change()
    record = study_snapshot(river).tracks["F1"].fish
    assert present_data(river, {}).animals[0].rated_life == rated
    assert (record.tag_end - record.release_time).days == left


def test_the_line_may_arrive_after_the_fish(study, load):
    load(GOOD)
    assert values(study, "recovered_at__name", "recovered_at__is_line")[0] == ("A1", True)


def test_an_export_loads_again_unchanged(river, load, admin_client):
    load(GOOD)
    exported = admin_client.get(reverse("admin:studies_fish_export"))
    assert load(b"".join(exported.streaming_content)).report["changes"] == []


def test_undo_takes_back_a_fate_unless_another_sheet_gives_it(river, load, undo):  # noqa: F811
    load(sheet("recovered_time", BACK, ""))
    before = contents(river)
    first, second = load(GOOD), load(GOOD + "\n")
    with_fates = contents(river)
    undo(first)
    assert contents(river) == with_fates
    undo(second)
    assert contents(river) == before


def test_every_slip_is_refused_at_once_with_its_row(river, load):
    rows = [
        f"{BACK},remved,,,",
        ",dead,,,",
        f"{BACK},removed,A9,,",
        ",,A1,,",
        ",,,2020-05-02 12:00,",
        ",,,soon,",
        ",,,1970-01-01 00:00,",
    ]
    columns = ["fate", "fate", "recovered_at", "recovered_at", *["activation_time"] * 3]
    upload = load(sheet(ALL, *rows), refused=True)
    assert said(upload) == [("error", row, name) for row, name in enumerate(columns, 2)]
    assert not river.fish.exists()


def test_a_line_above_the_release_is_refused(river, load):
    upload = load(sheet(ALL, f"{BACK},removed,A1,,", site="A2"), refused=True)
    assert '"A1" lies above the release site' in upload.report["problems"][0]["message"]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("fate", ["eaten", "dead"]),
        ("recovered_at", ["the beach", "a heronry"]),
        ("recovered_at", [BACK, BACK]),
        ("activation_time", ["morning", "noon"]),
    ],
)
def test_a_column_that_means_something_else_stays_a_covariate(river, load, name, cells):
    text = sheet(f"recovered_time,{name}", *(f"{BACK},{cell}" for cell in cells))
    assert said(load(text)) == [("warning", 2, name)]
    assert values(river, "covariates") == [{name: cell} for cell in cells]
    again = load(text + "\n")
    assert (said(again), again.report["changes"], any(values(river, name))) == ([], [], False)
    river.fish.first().validate_and_save()


def test_a_covariate_that_is_corrected_becomes_the_field_and_then_refuses_other_words(river, load):
    load(sheet("recovered_time,fate", f"{BACK},taken"))
    load(sheet("recovered_time,fate", f"{BACK},removed"))
    assert values(river, "fate", "covariates") == [("removed", {})]
    assert said(load(sheet("recovered_time,fate", f"{BACK},eaten"), refused=True)) == [("error", 2, "fate")]


def as_in_0_2(study, load, *covariates):
    load(sheet("recovered_time", BACK, ""))
    for key, own in zip(values(study, "pk"), covariates, strict=True):
        Fish.objects.filter(pk=key).update(covariates=own)
        Fish.history.filter(id=key).update(covariates=own)


OLD = {"Fate": "Removed", "recovered_at": "A1", "activation_time": "2020-04-29 12:00", "tag_lot": "007"}


def test_covariates_with_the_new_meanings_become_the_fields(river, load):
    as_in_0_2(river, load, OLD, {"tag_lot": 12})
    adopt_namesakes(apps, river.pk)
    assert Fish.history.filter(fate="removed", covariates={}).count() == 1
    assert load(GOOD).report["changes"] == []


@pytest.mark.parametrize(
    "other",
    [
        {"Fate": "dead"},  # with no recovery
        {"recovered_at": "the beach"},
        {"activation_time": "2020-05-02 12:00"},
        {"activation_time": 12},
    ],
)
def test_a_covariate_with_any_other_value_stays_and_its_sheet_still_loads(river, load, other):
    ((name, value),) = other.items()
    as_in_0_2(river, load, {name: OLD[name]}, other)
    adopt_namesakes(apps, river.pk)
    assert values(river, "covariates") == [{name: OLD[name]}, other]
    load(sheet(f"recovered_time,{name}", f"{BACK},{OLD[name]}", f",{value}"))
    assert not any(values(river, name.lower())) and values(river, "covariates")[0] == {name: OLD[name]}


def test_data_health_asks_for_a_fate(river, load):
    load(sheet("recovered_time,fate,recovered_at", f"{BACK},,A1", f"{BACK},,", f"{BACK},shed,"))
    (check,) = (each for each in study_health(river).checks if each.name == "recoveries_without_fate")
    assert [(each.subject, each.detail.split("so it is ")[1]) for each in check.findings] == [
        ("F1", "taken as removed alive at A1."),
        ("F2", "taken for dead."),
    ]


def test_an_export_for_mark_warns_in_the_file_and_beside_it(river, load, capsys):
    load(GOOD)
    load("life_days\n30\n")
    load("date,discharge\n2020-05-01,3\n")
    call_command("histories", river.slug, "--inp", "--groups", "")
    printed = capsys.readouterr()
    assert "/* F1 */ 11. -1;" in printed.out
    for text in printed:
        assert "tag life" in " ".join(text.split()) and "conditions on the day" in text


OTN = (
    "ANIMAL_ID,TAG_ID_CODE,TAG_CODE_SPACE,UTC_RELEASE_DATE_TIME,HARVEST_DATE,"
    "TAG_ACTIVATION_DATE,EST_TAG_LIFE\n"
)


def test_a_harvest_is_a_removal_unless_a_person_says_otherwise(study, load):
    load(GLATOS_TAGGING)
    assert values(study, "fate") == ["removed", "", ""]
    study.fish.filter(fate="removed").update(fate="dead")
    load(GLATOS_TAGGING + "\n")
    assert values(study, "fate") == ["dead", "", ""]


def test_a_networks_life_counts_from_activation(study, load):
    dates = ["2020-05-04", "2020-05-20", "some day", "2019-05-04"]
    upload = load(OTN + "".join(f"{at},{at},A69-1601,2020-05-14,,{day},90\n" for at, day in enumerate(dates)))
    assert values(study, "activation_time", "tag_life_days") == [(utc(2020, 5, 4), 80), *[(None, 90)] * 3]
    assert {3, 4, 5} <= {row for _, row, _ in said(upload)}


@pytest.mark.parametrize(
    ("last", "recovered", "fate"), [("", None, ""), ("2020-07-01", utc(2020, 7, 1), "removed")]
)
def test_a_fish_that_is_let_go_again_was_not_recovered(study, load, last, recovered, fate):
    load(OTN + f"A,1,A69-1601,2020-05-14,2020-06-01,,90\nA,1,A69-1601,2020-06-01T15:00:00,{last},,90\n")
    assert values(study, "recovered_time", "fate") == [(recovered, fate)]


def test_etn_dates_a_tags_activation_and_gives_no_fate(study, load):
    load(
        "tag_serial_number,acoustic_tag_id,battery_estimated_life,activation_date\n7001,A69-1601-11,90,2020-05-04T12:00:00Z\n"
    )
    header, first, _ = ETN_ANIMALS.splitlines()
    load(f"{header},recapture_date_time\n{first},2020-06-01T00:00:00Z\n")
    record = study_snapshot(study).tracks["1"].fish
    assert (record.tag_age, record.rated_life, record.life_days, record.fate) == (10, 90, 80, None)


def test_actel_and_a_mapping_take_the_same_columns(study, load):
    load(
        f"Release.date,Signal,Tag.activation,Fate,recovered_time\n2020-05-01,1,2020-04-30 01:00,shed,{BACK}\n"
    )
    fields = {name: {"column": name} for name in HEADER.split(",")} | {"tag": {"value": "77"}}
    mapping = {
        "kind": "fish",
        "fields": fields | {"fate": {"column": "How"}, "recovered_time": {"column": "When"}},
    }
    load(sheet("When,How,Tag lot", f"{BACK},dead,5"), mapping=mapping | {"covariates": ["Tag lot"]})
    assert values(study, "fate", "activation_time", "tag_lot", "covariates") == [
        ("shed", utc(2020, 4, 30), "", {}),
        ("dead", None, "5", {}),
    ]
