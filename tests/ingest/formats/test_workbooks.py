import io
from datetime import UTC, date, datetime, time

import pytest
from django.core.management import call_command

from apps.ingest.formats import workbooks
from apps.ingest.formats.options import Options
from apps.ingest.formats.workbooks import open_book
from apps.ingest.mappings.samples import could_be_mapped
from apps.ingest.models import Detection
from apps.ingest.uploads.inspecting import inspect_file
from tests.ingest.packing import workbook
from tests.ingest.samples import DEPLOYMENTS, FISH, REACHES, STATIONS, VUE, VUE_HEADER


def problems(report, level):
    found = [each for each in report["problems"] if each["level"] == level]
    return [(each["part"], each["row"], each["column"], each["value"]) for each in found]


def test_the_sheets_of_one_workbook_make_a_study(study, load):
    sheets = {"heard": VUE, "Notes": "Ask about the weir", "a": DEPLOYMENTS, "b": FISH, "c": REACHES}
    book = workbook(**sheets, d=STATIONS, old=FISH.replace("F1", "X1"), hidden=["old"])
    upload = load(book, "study.xlsx")
    assert (upload.kind, upload.report["matched"], study.fish.count()) == ("workbook", 2, 2)
    assert [part["name"] for part in upload.report["parts"]] == ["d", "b", "c", "a", "heard"]
    assert {place for place, *_ in problems(upload.report, "warning")} == {"Notes", "old"}
    assert load(book, "again.xlsx") == upload


def test_cells_keep_their_values_and_rows(study, load):
    rows = [
        [],
        [None, "Smolts of 2020"],
        [None, "fish_id", "tag", "river", "release_site", "release_time", "mass_g", "note"],
        [None, 7.0, 4332, "Bush", "Trap", datetime(2020, 5, 6, 12, 0, 59), 1.234, "a,b\nc,d,e"],
        [None, "007", "3E78", "Bush", "Trap", date(2020, 6, 5), 30],
    ]
    assert load(workbook(fish=rows), "fish.xlsx").kind == "fish"
    assert [(f.fish_id, str(f.tag), f.release_time, f.mass_g) for f in study.fish.all()] == [
        ("7", "4332", datetime(2020, 5, 6, 11, 0, 59, tzinfo=UTC), 1.234),
        ("007", "3E78", datetime(2020, 6, 4, 23, tzinfo=UTC), 30),
    ]


def test_dates_and_times_of_day_read_as_the_spreadsheet_shows_them():
    rows = [[date(2020, 5, 1), time(12, 30), datetime(2020, 5, 1)], [None, None, datetime(2020, 5, 1, 1)]]
    assert open_book(workbook(s=rows)) == {
        "s": "2020-05-01,12:30:00,2020-05-01 00:00:00\n,,2020-05-01 01:00:00\n"
    }


def test_faults_in_several_sheets_come_at_once_and_nothing_is_saved(study, load):
    deployments = [row.split(",") for row in DEPLOYMENTS.splitlines()]
    deployments[1][3], deployments[2][3] = "#REF!", "=C3+30"
    book = workbook(
        stations=STATIONS, fish=FISH.replace("150", "long"), out=deployments, reaches="from,too\nA,B"
    )
    report = load(book, "study.xlsx", refused=True).report
    assert set(problems(report, "error")) == {
        ("fish", 2, "fork_length_mm", "long"),
        ("out", 2, "end", "#REF!"),
        ("out", 3, "end", "#FORMULA"),
        ("reaches", 1, None, None),
    }
    assert "new" not in report and not study.stations.exists()


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (workbook(s={"A1": "x", "XFD1048576": "y"}), "stray value far from its table"),
        (workbook(s=FISH)[:-30], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(range(256)) * 9, "cannot be opened"),
        (workbook(s=[]), "all empty"),
        (workbook(s="a,b\n1,2"), "no known format"),
    ],
    ids=["far corner", "cut", "no workbook", "empty", "unknown"],
)
def test_a_workbook_that_cannot_be_used_says_why(content, reason):
    [problem] = inspect_file(io.BytesIO(content), Options())["problems"]
    assert problem["level"] == "error" and reason in problem["message"]


def test_one_that_unpacks_too_large_is_not_opened(monkeypatch):
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED_WORKBOOK", 1000)
    [problem] = inspect_file(io.BytesIO(workbook(s=FISH)), Options())["problems"]
    assert "unpacks to over 1,000" in problem["message"]


def test_a_receiver_on_several_sheets_has_one_download(study, load):
    first, second = (f"{VUE_HEADER}2020-0{month}-02 10:00:01,101,A69-1303-1\n" for month in (5, 6))
    upload = load(workbook(none=VUE_HEADER, june=second, may=first), "VR2W_101_20200701_1.xlsx")
    download = upload.downloads.get()
    assert (upload.report["new"], download.rows, len(download.spells)) == (2, 2, 2)
    assert (download.first.month, download.last.month) == (5, 6)
    load(first)
    call_command("undo", study.slug, upload.pk)
    assert Detection.objects.count() == 1


def test_a_sheet_of_no_known_format_is_offered_for_matching(load):
    upload = load(workbook(reaches="from,to\nA,B", mine="a,b\n1,2"), "book.xlsx")
    assert upload.report["unread_sheets"] == ["mine"]
    assert could_be_mapped(upload)


def test_a_hidden_sheet_of_a_template_gets_a_warning_and_hidden_notes_do_not():
    key = "GLATOS_ARRAY,STATION_NO,CONSECUTIVE_DEPLOY_NO,GLATOS_TIMEZONE"
    book = workbook(
        Deployment=f"{key},GLATOS_DEPLOY_DATE_TIME,INS_SERIAL_NO\nRIV,1,1,Eastern,2020-01-21 09:00,501\n",
        Recovery=f"{key},GLATOS_RECOVER_DATE_TIME,RECOVERED\nRIV,1,1,Eastern,2020-07-21 10:00,lost\n",
        Choices="yes,no",
        hidden=["Recovery", "Choices"],
    )
    [reading] = workbooks.read_workbook(io.BytesIO(book), Options())
    assert [each.part for each in reading.problems if "hidden" in each.message] == ["Recovery"]
