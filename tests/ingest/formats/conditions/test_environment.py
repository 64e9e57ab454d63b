from datetime import date

import pytest
from django.urls import reverse

from apps.studies.models import Study
from tests.ingest.formats.conditions.samples import ENVIRONMENT, inspect, said, values
from tests.ingest.packing import workbook
from tests.ingest.samples import FISH


def test_each_column_is_a_series_and_gaps_are_named_and_left(study, load):
    report = load(ENVIRONMENT).report
    assert values(study, "discharge", "Bush") == {12: 12.5, 16: 14}
    assert values(study, "temperature", "Bush") == {12: 9.5, 13: 10, 16: 11.25}
    assert values(study, "discharge") == {12: 3}
    assert (report["kind"], report["rows"], report["new"]) == ("environment", 4, 4)
    assert report["missing_days"] == {"discharge in Bush": 3, "temperature in Bush": 2}
    assert report["gaps"]["discharge in Bush"] == [["2020-05-13", "2020-05-15"]]
    assert "discharge in Bush for 3 days: 2020-05-13 to 2020-05-15" in said(report)


def test_a_later_sheet_corrects_values_and_its_empty_cells_erase_nothing(study, load):
    load(ENVIRONMENT)
    report = load(ENVIRONMENT.replace("11.25", "12").replace("12.5", "")).report
    assert [report[key] for key in ("new", "updated", "duplicates")] == [0, 1, 3]
    change = {
        "record": "condition temperature on 2020-05-16 in Bush",
        "field": "value",
        "old": 11.25,
        "new": 12,
    }
    assert report["changes"] == [change]
    assert values(study, "discharge", "Bush")[12] == 12.5
    assert "keeps them" in said(report)


@pytest.mark.parametrize(
    "day", ["2020-05-13", "13/5/2020", "2020-05-13T00:00+12:00", "2020-05-13 23:30-05:00"]
)
def test_no_zone_moves_a_day(study, load, day):
    load(f"date,flow\n{day},3\n")
    assert study.conditions.get(series="flow").date == date(2020, 5, 13)


def test_units_in_brackets_are_converted_and_others_stay_in_the_name(study, load):
    load("Date,Discharge (cfs),Temperature (°F),Spill (L/s),flow_cfs,Notes\n2020-05-13,1000,50,7,9,high\n")
    expected = {"discharge": 28.316846592, "temperature": 10, "spill_l_s": 7, "flow_cfs": 9}
    assert dict(study.conditions.values_list("series", "value")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rows", "row", "words"),
    [
        ("2020-05-13,3\n2020-05-13,4", 3, "Row 2 gives another value"),
        ("2020-05-13,high", 2, "not a number"),
        ("2020-05-13,-9999", 2, "missing value"),
        ("5/6/2020,3", 2, "date_order"),
        (",3", 2, "empty"),
    ],
)
def test_a_bad_row_refuses_the_sheet(study, load, rows, row, words):
    report = load(f"date,discharge\n{rows}\n", refused=True).report
    assert [each["row"] for each in report["problems"]] == [row]
    assert words in said(report, "error")
    assert not study.conditions.exists()


@pytest.mark.parametrize("header", ["Date,River,Tag,Length", "date,time,code,temperature", "date,who,what"])
def test_other_dated_tables_are_not_taken_for_conditions(header):
    assert inspect(f"{header}\n2020-05-13,1,2\n")["format"] is None


@pytest.mark.parametrize("name", ["Discharge (m³/s)", "discharge [cms]", "Discharge\uff08m3/s\uff09"])
def test_the_usual_unit_is_no_part_of_a_name(name):
    assert inspect(f"date,{name}\n2020-05-13,1\n")["series"] == {"discharge": 1}


def test_a_river_without_fish_is_warned_of(study, load):
    load(FISH)
    assert 'river named "Bash"' in said(load("date,discharge\n2020-05-13,3\n", river="Bash").report)


def test_a_river_with_conditions_outlasts_its_fish(study, load):
    fish = "fish_id,tag,river,release_site,release_time\nF1,1,{},Trap,2020-05-01 12:00\n"
    load(fish.format("Bush"))
    load(ENVIRONMENT)
    load(fish.format("Bann"))
    assert study.conditions.filter(river__name="Bush").count() == 5


def test_a_diary_in_a_workbook_is_passed_over_but_a_bad_environment_sheet_refuses_it(study, load):
    diary = "date,temperature\n2020-05-13,9\n2020-05-13,10"
    assert load(workbook(fish=FISH, Diary=diary)).report["unread_sheets"] == ["Diary"]
    load(workbook(fish=FISH, Environment=diary), refused=True)
    load(workbook(fish=FISH, any=[["date", "discharge"], [date(2020, 5, 13), 2.5]]))
    assert values(study, "discharge") == {13: 2.5}


def test_the_admins_export_loads_again(study, load, browser_as):
    load(ENVIRONMENT)
    reply = browser_as("viewer").get(reverse("admin:studies_condition_export"))
    other = Study.objects.create(slug="copy", name="Copy")
    load(b"".join(reply.streaming_content), into=other)
    names = ("river__name", "series", "date", "value")
    assert set(other.conditions.values_list(*names)) == set(study.conditions.values_list(*names))
