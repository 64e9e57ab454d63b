"""Whose word on a zone counts, when a deployment ends, and which rules apply."""

import io
import zoneinfo
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from django.core.management import CommandError, call_command

from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.sheets import glatos
from apps.ingest.formats.values.times import zone_in_header
from apps.ingest.undo.statements import read_again
from apps.ingest.upgrades.times import OLD_READING
from apps.ingest.uploads.inspecting import inspect_file
from apps.studies.models import Study
from smoltweb.common.zones import to_utc

NOON, CODE = "2020-05-02 12:00:01", "A69-1303-1"
ETN = f"date_time,receiver_id,acoustic_tag_id\n{NOON},VR2W-101,{CODE}\n"
VUE = f"Date and Time,Receiver,Transmitter\n{NOON},VR2W-101,{CODE}\n"
STATE_UTC = {
    "vue": VUE.replace("Time", "Time (UTC)"),
    "dates apart": f"Date (UTC),Time,Receiver,Transmitter\n2020-05-02,12:00:01,VR2W-101,{CODE}\n",
    "events": f"Date and Time (UTC),Receiver,Description,Data\n{NOON},VR2W-101,Battery,3.5\n",
    "etn": ETN,
    "otn": f"datecollected,receiver,tagname\n{NOON},101,{CODE}\n",
    "otn's column": f"datecollected,timezone,receiver,tagname\n{NOON},UTC,101,{CODE}\n",
    "a column": f"time,receiver,tag,Time zone\n{NOON},101,{CODE},UTC\n",
    "a column's zone": f"time,receiver,tag,tz\n2020-05-02 13:00:01,101,{CODE},Europe/London\n",
    "a preamble": f"# Time zone: UTC\ntime,receiver,tag\n{NOON},101,{CODE}\n",
    "a cell": f"Timestamp,Receiver,Signal\n{NOON}Z,101,1\n",
}
OWN = "receiver,station,start,end\n"
NETWORK = "receiver_id,station_name,deploy_date_time,recover_date_time\n"


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def inspect(text, **options):
    return inspect_file(io.BytesIO(text.encode()), Options(**options))


def ends(text, **options):
    reading = read_file(text.encode(), Options(**options))
    assert [each for each in reading.problems if each.level == "error"] == []
    return [(row.values["end"], "ends_with_day" in row.defaults) for row in reading.content.deployments]


@pytest.mark.parametrize("name", STATE_UTC)
def test_a_files_own_statement_wins_over_a_clock(name):
    report = inspect(STATE_UTC[name], clock="America/Halifax")
    assert report["first"] == "2020-05-02T12:00:01Z"
    assert "America/Halifax, was not used" in str(report["problems"])
    assert "usually" not in str(report["problems"])


def test_a_clock_that_agrees_needs_no_word():
    assert inspect(ETN, clock="UTC")["problems"] == []


def test_actels_detections_state_nothing():
    text = f"Timestamp,Receiver,Signal\n{NOON},101,1\n"
    assert (inspect(text)["first"], inspect(text)["problems"]) == ("2020-05-02T12:00:01Z", [])
    assert inspect(text, clock="Europe/London")["first"] == "2020-05-02T11:00:01Z"


def test_a_header_may_name_its_zone_anywhere():
    names = ["UTC_time", "DateTime_utc_raw", "timeUTC (raw)", "UTC-4 time", "outcome", "Dutch time"]
    hours = [offset and offset / timedelta(hours=1) for offset in map(zone_in_header, names)]
    assert hours == [timedelta()] * 3 + [-4, None, None]


def test_vue_and_glatos_are_asked_for_a_zone_that_they_do_not_state():
    assert [(each["level"], each["options"]) for each in inspect(VUE)["problems"]] == [("error", ["clock"])]
    assert inspect(VUE, clock="UTC-04:00")["first"] == "2020-05-02T16:00:01Z"
    book = {
        "Deployment": f"GLATOS_ARRAY,STATION_NO,GLATOS_DEPLOY_DATE_TIME,INS_SERIAL_NO\nRIV,1,{NOON},501\n"
    }
    [asked] = glatos.WORKBOOK.read(book, Options(timezone="Europe/London"))
    assert [each.options for each in asked.problems] == [["clock"]]
    [told] = glatos.WORKBOOK.read(book, Options(clock="America/Toronto"))
    assert told.content.deployments[0].values["start"] == utc(2020, 5, 2, 16, 0, 1)


@pytest.mark.parametrize(
    "zone, cell, end, is_day",
    [
        ("Europe/London", "2020-03-29", utc(2020, 3, 29, 23), True),  # of 23 hours
        ("Europe/London", "25/10/2020", utc(2020, 10, 26), True),  # of 25
        ("America/Santiago", "2020-09-05", utc(2020, 9, 6, 4), True),  # the next has no midnight
        ("America/Santiago", "2020-09-06", utc(2020, 9, 7, 3), True),
        ("UTC", "43952", utc(2020, 5, 2), True),
        ("UTC", "43952.0", utc(2020, 5, 2), True),
        ("UTC", "43952.5", utc(2020, 5, 1, 12), False),
        ("UTC", "20200501", utc(2020, 5, 2), True),
        ("UTC", "2020-05-01 00:00", utc(2020, 5, 1), False),
        ("UTC", "", None, False),
    ],
)
def test_a_deployment_ends_with_its_last_day(zone, cell, end, is_day):
    assert ends(f"{OWN}101,Weir,2020-01-01,{cell}\n", timezone=zone) == [(end, is_day)]


def test_a_workbooks_date_among_times_is_a_day():
    text = f"{OWN}101,Weir,2020-01-01,2020-05-01 00:00:00\n102,Weir,2020-01-01,2020-05-01 09:00:00\n"
    assert ends(text, from_workbook=True) == [(utc(2020, 5, 2), True), (utc(2020, 5, 1, 9), False)]


def test_a_networks_midnight_is_a_day_that_ends_at_the_next_deployment():
    rows = ["1,A,2020-01-01,2020-05-01T00:00:00Z", "1,B,2020-05-01T10:00:00Z,2020-05-01T00:00:00Z"]
    rows += ["2,A,2020-06-01,2020-06-01", "2,B,2020-06-01,2020-07-01"]
    found = ends(NETWORK + "\n".join(rows))
    assert [end for end, _ in found] == [utc(2020, 5, 1, 10), utc(2020, 5, 2), utc(2020, 7, 2)]


def test_an_upload_of_an_earlier_release_is_read_again_as_it_was(load):
    vue, etn = load(VUE, clock="UTC"), load(ETN, clock="UTC+01:00")
    sheet = load(f"{NETWORK}1,A,2020-01-01,2020-05-01\n")
    vue.options = {}
    for upload in (vue, etn, sheet):
        upload.answers = OLD_READING
    times = [read_again(each)[0].content.frame["time_us"][0] / 1e6 for each in (vue, etn)]
    assert times == [utc(2020, 5, 2, hour, 0, 1).timestamp() for hour in (12, 11)]
    assert read_again(sheet)[0].content.deployments[0].values["end"] == utc(2020, 5, 1)


def test_a_study_with_no_zone_refuses_only_the_sheets_that_need_one(db, tmp_path, capsys):
    (tmp_path / "stations.csv").write_text("station,line\nWeir,A\n")
    (tmp_path / "zoned.csv").write_text(f"{OWN}102,Weir,2026-05-01T12:00Z,\n")
    (tmp_path / "local.csv").write_text(f"{OWN}101,Weir,2027-01-01 12:00,\n")
    with pytest.raises(CommandError, match=r"Nothing was saved from local\.csv\. The other"):
        call_command("load", "new", tmp_path)
    assert "Set the study's timezone (--timezone)" in capsys.readouterr().err
    call_command("load", "new", tmp_path, "--timezone", "America/Vancouver")
    study = Study.objects.get(slug="new")
    assert study.timezone_is_known
    assert study.local(study.deployments.get(receiver__serial="101").start) == "2027-01-01 12:00"


def test_inspect_needs_no_zone():
    report = inspect(f"{OWN}101,Weir,2020-01-01 12:00,\n", timezone="")
    assert [(each["level"], each["options"]) for each in report["problems"]] == [("warning", ["timezone"])]


@pytest.mark.parametrize(
    "name",
    [
        "UTC",
        "America/Vancouver",
        "Europe/Dublin",
        "America/Santiago",
        "America/Havana",
        "Australia/Lord_Howe",
        "Pacific/Apia",
        "Africa/Casablanca",
        "America/St_Johns",
        "America/Nuuk",
        "Asia/Kathmandu",
        "America/Asuncion",
    ],
)
def test_a_column_is_converted_as_zoneinfo_would(name):
    assert zoneinfo.TZPATH == ()  # or the host's rules would come before tzdata's
    zone, days = ZoneInfo(name), [datetime(1985, 1, 1) + timedelta(days=n) for n in range(60 * 365)]
    changes = [day for day in days if zone.utcoffset(day) != zone.utcoffset(day + timedelta(days=1))]
    times = days[::30] + [day + timedelta(minutes=30 * n) for day in changes for n in range(-2, 52)]
    for fold in (0, 1):
        true = [time - zone.utcoffset(time.replace(fold=fold)) for time in times]
        assert to_utc(pl.Series([*times, None]), name, fold).to_list() == [*true, None]
