import pytest
from django.core.files.base import ContentFile
from django.core.management import call_command
from django.urls import reverse

from apps.ingest.formats.options import Options
from apps.jobs.running import run_job
from smoltweb.common.errors import Refusal
from tests.ingest.formats.conditions.samples import (
    DATA_RETRIEVAL,
    PYTHON,
    RDB,
    RDB_TABLE,
    SECOND_GAUGE,
    WATER_DATA,
    inspect,
    said,
    values,
)
from tests.ingest.packing import workbook

# A foot is 0.3048 m exactly, so a cubic foot is 0.028316846592 m³.
DISCHARGE = pytest.approx({12: 28.316846592, 14: 70.79211648, 15: 283.16846592}, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        RDB,
        RDB.replace("\n", "\r\n"),
        DATA_RETRIEVAL,
        DATA_RETRIEVAL.replace("X_00060_00003", "Flow"),
        PYTHON,
        WATER_DATA,
        WATER_DATA.replace("00060,00003", "60,3"),
        workbook(gauge=[line.split("\t") for line in RDB.splitlines()]),
    ],
    ids=["rdb", "crlf", "r", "renamed", "python", "api", "api-resaved", "workbook"],
)
def test_every_layout_gives_the_same_discharge_in_cubic_metres(study, load, text):
    report = load(text).report
    assert values(study, "discharge") == DISCHARGE
    assert (report["format"], report["rows"]) == ("usgs", 4)
    assert report["gaps"]["discharge"] == [["2020-05-13", "2020-05-13"]]
    assert report["qualifiers"]["estimated"] == 1


def test_the_mean_is_the_series_and_other_statistics_are_named_apart(study, load):
    report = load(RDB).report
    assert values(study, "temperature") == {12: 5.5, 15: 7.5}
    assert values(study, "temperature_max") == {12: 6.5, 13: 7, 14: 8, 15: 9}
    assert report["qualifiers"] == {"estimated": 1, "provisional": 4}
    assert "parameter 00095" in said(report)


def test_two_gauges_of_one_series_are_refused_until_each_has_its_river(study, load):
    assert "01000001=One river" in said(load(RDB + SECOND_GAUGE, refused=True).report, "error")
    load(RDB + SECOND_GAUGE, river="01000001=Bush, USGS-01000002=Bann, upper")
    assert values(study, "discharge", "Bush") == DISCHARGE
    assert values(study, "discharge", "Bann, upper") == pytest.approx({12: 2.8316846592})


def test_a_gauge_that_is_not_named_is_left_out():
    report = inspect(RDB + SECOND_GAUGE, river="01000002=")
    assert report["series"] == {"discharge": 1}
    assert "left out: 01000001" in said(report)
    assert "the option river names" in said(inspect(RDB, river="9=Bush"), "error")


def test_a_bad_value_is_placed_by_its_line_in_the_file():
    text = RDB + SECOND_GAUGE.replace("\t100\t", "\t1x0\t")
    [problem] = [each for each in inspect(text)["problems"] if each["level"] == "error"]
    assert (problem["row"], problem["column"], problem["value"]) == (
        text.count("\n"),
        "21_00060_00003",
        "1x0",
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "agency_cd\tsite_no\tdatetime\ttz_cd\t11_00060\nUSGS\t1\t2020-05-12 00:15\tEDT\t3\n",
            "instantaneous",
        ),
        (WATER_DATA.replace("00003", "00011"), "instantaneous"),
        (DATA_RETRIEVAL.replace("X_00060_00003", "Flow_Inst"), "instantaneous"),
        (WATER_DATA.replace(",", ";").replace(";1000;", ";1.000;"), "decimals or thousands"),
        (WATER_DATA.replace(",1000,", ",#REF!,"), "not a number"),
        (WATER_DATA.replace("ft^3/s", "m^3/s"), "ft^3/s"),
        (RDB_TABLE.replace("12_00010_00001", "12_00010_00003"), "two sensors"),
        (DATA_RETRIEVAL.replace("00060", "00095"), "No daily value"),
    ],
)
def test_what_is_no_single_daily_value_is_refused(text, words):
    assert words in said(inspect(text), "error")


@pytest.mark.parametrize("river", ["Bush=01000001", "1=A,01=B", "1=A 2=B", "a\tb", "x" * 201])
def test_a_river_option_that_cannot_be_used_is_refused(river):
    with pytest.raises(Refusal):
        Options(river=river)


def test_the_command_the_api_and_the_page_take_the_river(study, api_as, browser_as, tmp_path):
    (path := tmp_path / "dv").write_text(RDB)
    call_command("load", study.slug, str(path), "--river", "A")
    api_as("crew").post(
        "/api/v1/studies/bush/uploads/", {"file": ContentFile(RDB.encode(), "dv"), "river": "B"}
    )
    crew = browser_as("crew")
    crew.post(reverse("upload-new", args=["bush"]), {"file": ContentFile(RDB.encode(), "dv"), "river": "C"})
    for upload in study.uploads.filter(job__status="queued"):
        run_job(upload.job_id)
    for river in "ABC":
        assert values(study, "discharge", river) == DISCHARGE
    assert "discharge in C (3)" in crew.get(study.uploads.latest("pk").get_absolute_url()).text
