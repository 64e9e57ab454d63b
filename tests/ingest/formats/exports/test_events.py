import pytest

from apps.ingest.formats.events import EVENT_COLUMNS
from apps.ingest.formats.problems import Unreadable
from apps.ingest.uploads.report import iso_time
from tests.ingest.formats.exports.samples import FATHOM, VUE_EVENTS, messages, pings, read


def logged(events, only=None):
    assert events.frame.schema == EVENT_COLUMNS
    rows = events.frame.select("time_us", "kind", "value").rows()
    return sorted((iso_time(time)[5:], kind, value) for time, kind, value in rows if only in (None, kind))


def test_vue_events_give_the_clock_the_battery_and_the_days_of_running():
    reading = read(VUE_EVENTS)
    assert (reading.format.name, reading.format.kind, reading.problems) == ("vue_events", "events", [])
    assert reading.content.models == {"101": "VR2W"}
    assert logged(reading.content) == [
        ("05-20T09:00:05Z", "clock", 0),
        ("05-20T09:00:05Z", "started", None),
        ("05-21T00:00:00Z", "battery", 3.5),
        ("05-21T00:00:00Z", "running", None),  # and none on the day of the download
        ("06-20T12:00:10Z", "clock", -30),
        ("06-20T12:00:10Z", "downloaded", None),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"), [("12:00:10", "12:00", "lost its seconds"), ("-04:00", "", "offset from UTC")]
)
def test_a_clock_check_that_is_in_doubt_is_left_out(old, new, words):
    reading = read(VUE_EVENTS.replace(old, new))
    assert logged(reading.content, "clock") == [("05-20T09:00:05Z", "clock", 0)]
    assert words in messages(reading, "warning")[0]


def test_fathom_gives_its_receivers_records():
    reading = read(FATHOM)
    assert (reading.content.models, reading.problems) == ({"101": "VR2AR-69"}, [])
    assert logged(reading.content.events) == [
        ("05-20T09:00:05Z", "clock", 0),
        ("05-20T09:00:05Z", "started", None),
        ("05-21T00:00:00Z", "battery", 3.5),
        ("05-21T00:00:00Z", "running", None),
        ("05-23T00:00:00Z", "running", None),
        ("06-20T12:00:40Z", "clock", 30),
        ("06-20T12:00:40Z", "downloaded", None),
    ]


def test_a_clock_that_is_set_during_a_log_starts_again_from_no_error():
    setting = "CLOCK_SET,2020-05-22 12:00:00,,,0,VR2AR-69,101,2020-05-22 12:00:02,-2,COMMAND\n"
    clocks = logged(read(FATHOM.replace("TEMP,", setting + "TEMP,")).content.events, "clock")
    assert clocks[1:3] == [("05-22T12:00:02.000001Z", "clock", 0), ("05-22T12:00:02Z", "clock", 2)]


def test_a_fathom_log_with_no_detections_still_names_its_receiver():
    reading = read(
        "".join(line for line in FATHOM.splitlines(True) if not line.startswith(("DET,", "DET_SENS,")))
    )
    assert (pings(reading), reading.content.models) == ([], {"101": "VR2AR-69"})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("101,,2", "101,1,2", "counted 3 detections at this download, but the file has 2"),
        ("A69-1303-8", "A69-1601-60001", "1 of the 2 detections are of the receiver's own transmitter"),
        ("TEMP,", "TEM,", "no type that the log describes"),
    ],
)
def test_fathom_warns(old, new, words):
    [message] = messages(read(FATHOM.replace(old, new)), "warning")
    assert words in message


def test_a_fathom_time_that_a_spreadsheet_destroyed_is_refused():
    [problem] = read(FATHOM.replace("2020-05-22 11:12:13.25", "12:13.3")).problems
    assert (problem.row, problem.column, problem.level) == (19, "Device Time (UTC)", "error")


@pytest.mark.parametrize(
    "text",
    [FATHOM.replace("DET_DESC", "OTHER_DESC"), FATHOM + FATHOM.replace("Station Name,Full ID", "Full ID")],
)
def test_detections_whose_columns_are_unknown_are_refused(text):
    with pytest.raises(Unreadable, match=r"DET_DESC"):
        read(text)
