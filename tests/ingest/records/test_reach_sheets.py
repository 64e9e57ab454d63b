from itertools import permutations

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from apps.studies.models import Study
from tests.ingest.formats.conditions.samples import ENVIRONMENT, inspect, said
from tests.ingest.samples import FISH
from tests.ingest.undo.contents import contents

REACHES = "from,to,km,reach_type\nTrap,A1,2,free-flowing\nA1,A2,3,Head pond\nA2,A3,1,DAM\nA3,A4,9,\n"
EVENTS = (
    "from,to,event,first_year,last_year,note\nA2,A3,Shut down,2010,2011,Spring only\nA2,A3,removal,2013,,\n"
)


def types(study):
    return list(study.reaches.values_list("reach_type", "covariates"))


def test_types_are_read_as_people_spell_them(study, load):
    load(REACHES)
    assert types(study) == [("free_flowing", {}), ("head_pond", {}), ("dam", {}), ("", {})]


def test_the_column_may_be_named_as_people_name_it(study, load):
    load(REACHES.replace("reach_type", "Reach type"))
    assert types(study) == [("free_flowing", {}), ("head_pond", {}), ("dam", {}), ("", {})]


def test_another_word_is_refused_and_may_be_kept_under_another_name(study, load):
    sheet = REACHES.replace("DAM", "weir")
    [problem] = load(sheet, refused=True).report["problems"]
    assert (problem["row"], problem["column"], problem["value"]) == (4, "reach_type", "weir")
    assert "such as reach_kind" in problem["message"] and not study.reaches.exists()
    load(sheet.replace("reach_type", "reach_kind"))
    assert types(study)[2] == ("", {"reach_kind": "weir"})


def test_a_mapping_gives_types_as_a_covariate_column(study, load):
    fields = {"from": {"column": "up"}, "to": {"column": "down"}}
    load(
        "up,down,Reach type\nA,B,dam\n",
        mapping={"kind": "reaches", "fields": fields, "covariates": ["Reach type"]},
    )
    assert types(study) == [("dam", {})]


def test_any_order_gives_the_same_study(db, load):
    found = []
    for at, sheets in enumerate(permutations([REACHES, EVENTS, ENVIRONMENT + "\n"])):
        study = Study.objects.create(slug=f"s{at}", name="S")
        for sheet in [*sheets[: at % 3], FISH, *sheets[at % 3 :]]:
            load(sheet, into=study)
        found.append(contents(study))
    assert found[0]["events"] == [("A2", "A3", "removal", 2013, None), ("A2", "A3", "shutdown", 2010, 2011)]
    assert all(each == found[0] for each in found)


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ("A1,A3,removal,2013,", "to", 'It has "Trap" to "A1", "A1" to "A2"'),
        ("A2,A3,flood,2013,", "event", "generation_change"),
        ("A2,A3,removal,2013-07-22,", "first_year", "four digits"),
        ("A2,A3,removal,2013,2012", "last_year", "before the first"),
    ],
)
def test_a_bad_event_is_refused(study, load, row, column, words):
    load(REACHES)
    report = load(f"from,to,event,first_year,last_year\n{row}\n", refused=True).report
    assert [(each["row"], each["column"]) for each in report["problems"]] == [(2, column)]
    assert words in said(report, "error")


def test_events_that_came_first_are_held_against_the_reaches_sheet(study, load):
    load("from,to,event,first_year\nA22,A3,removal,2013\nA1,B,shutdown,2013\n")
    warnings = said(load(REACHES + "A1,B,1,dam\n").report)
    assert '"A22" to "A3", which this file does not list' in warnings
    assert '"B", so that stays the reference route' in warnings


def test_an_event_from_another_year_is_a_second_event_and_says_so(study, load):
    load(EVENTS)
    assert "also has a removal from 2013" in said(load(EVENTS.replace("2013", "2014")).report)


def test_a_reaches_sheet_may_have_covariates_named_as_an_events_columns():
    assert inspect("from,to,km,event,first_year\nA,B,1,flood,2013\n")["kind"] == "reaches"


def test_a_reach_with_events_is_neither_deleted_nor_replaced(study, load):
    load(REACHES)
    load(EVENTS)
    with pytest.raises(ValidationError, match="used by 2 reach events"):
        study.reaches.get(end__name="A3").validate_and_delete()
    assert "has events" in said(load("A2 -- A4 -- A3\n", refused=True).report, "error")


def test_a_study_goes_with_its_events_and_conditions(study, load):
    reach = study.reaches.create(start=study.places.create(name="A"), end=study.places.create(name="B"))
    event = study.reach_events.create(reach=reach, kind="removal", first_year=2013)
    day = study.conditions.create(river=study.rivers.create(name="R"), series="q", date="2020-05-01", value=1)
    study.delete()
    assert not type(event).objects.exists() and not type(day).objects.exists()


def test_the_admins_exports_load_again(study, load, browser_as):
    load(REACHES)
    load(EVENTS)
    viewer, other = browser_as("viewer"), Study.objects.create(slug="copy", name="Copy")
    for kind in ("reach", "reachevent"):
        load(b"".join(viewer.get(reverse(f"admin:studies_{kind}_export")).streaming_content), into=other)
    assert contents(other) == contents(study)
