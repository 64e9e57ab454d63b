import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.ingest.formats.options import Options
from apps.ingest.uploads.inspecting import inspect_file
from tests.ingest.samples import STUDY, VUE, VUE_HEADER

ACTEL = {
    "fish": "Release.date,Signal,Code.space,Release.site\n2020-05-01 12:00,1,A69-1303,Trap\n",
    "stations": "Station.name,Array,Type\nWeir,A1,Hydrophone\nTrap,A1,Release\n",
    "deployments": "Receiver,Station.name,Start,Stop\n101,Weir,2020-04-01,2020-07-01\n",
    "detections": "Timestamp,Receiver,CodeSpace,Signal\n2020-05-02 01:02:03,101,A69-1303,1\n",
}
OWN_DETECTIONS = "time,receiver,tag\n2020-05-02 01:02:03,101,3E78\n"


def inspect(content, **options):
    return inspect_file(
        io.BytesIO(content if isinstance(content, bytes) else content.encode()), Options(**options)
    )


def test_a_vue_export_is_counted():
    assert inspect(VUE, timezone="Asia/Tokyo") == {
        **{"format": "vue", "kind": "detections", "rows": 6, "tags": 3, "receivers": 2, "duplicates": 1},
        **{"first": "2020-05-01T10:59:59Z", "last": "2020-07-01T00:00:01Z", "problems": []},
        "unread_columns": ["Transmitter Name", "Transmitter Serial", "Station Name", "Latitude", "Longitude"],
        "extract": False,
    }


@pytest.mark.parametrize("kind", ACTEL)
def test_actel_files_are_recognised(kind):
    report = inspect(ACTEL[kind])
    assert (report["format"], report["kind"], report["problems"]) == ("actel", kind, [])


def test_the_own_detections_sheet_needs_a_clock():
    assert "--clock" in inspect(OWN_DETECTIONS)["problems"][0]["message"]
    assert inspect(OWN_DETECTIONS, clock="Europe/London")["first"] == "2020-05-02T00:02:03Z"
    assert inspect(OWN_DETECTIONS, clock="UTC-04:00")["first"] == "2020-05-02T05:02:03Z"
    assert inspect(OWN_DETECTIONS.replace("time", "time (UTC)"))["first"] == "2020-05-02T01:02:03Z"


@pytest.mark.parametrize(
    ("row", "level", "words"),
    [
        ("5/13/2020 10:59,VR2W-1,A69-1303-1", "warning", "no seconds"),
        ("1970-03-23 01:15:27,VR2W-1,A69-1303-1", "warning", "clock"),
        ("2020-05-13,VR2W-1,A69-1303-1", "error", "no time of day"),
        ("2020-05-13 01:15:27,VR2W-1,A69-13", "error", "part of a code"),
        ("2020-05-13 01:15:27,1.09E+05,A69-1303-1", "error", "rounded"),
        ("2020-05-13 01:15:27,VR2W-1", "error", "empty"),
    ],
)
def test_damage_to_a_detection_is_told(row, level, words):
    [problem] = inspect(VUE_HEADER + row)["problems"]
    assert problem["level"] == level
    assert words in problem["message"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"VRLF\x03\x01", ".vrl"),
        (b"VDAT\0\0", ".vdat"),
        (b"PK\x03\x04 xl/workbook.xml", "workbook"),
        (b"PK\x03\x04 a.csv", "zip"),
        (b"", "empty"),
        ("fish_id,tag,river,release_site\n", "no column release_time"),
    ],
)
def test_a_file_that_is_not_read_is_refused_with_the_true_reason(content, words):
    [problem] = inspect(content)["problems"]
    assert problem["level"] == "error"
    assert words in problem["message"]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from([*STUDY.values(), *ACTEL.values(), OWN_DETECTIONS])).encode()
    pieces = st.binary(max_size=4) | st.sampled_from(
        [b",", b'"', b"\n", b"|", b"-", b"NA", b"99999", b"/", b";"]
    )
    for _ in range(draw(st.integers(1, 4))):
        at = len(content) - draw(st.integers(0, len(content)))
        content = content[:at] + draw(pieces) + content[at + draw(st.integers(0, 12)) :]
    return content


@settings(max_examples=200)
@given(st.one_of(damaged(), damaged(), st.binary(max_size=200)))
def test_any_bytes_give_rows_or_a_refusal(content):
    report = inspect(content, timezone="Europe/London", clock="UTC")
    assert report["format"] or report["problems"][0]["level"] == "error"
    json.dumps(report, allow_nan=False)


def test_a_serial_that_a_spreadsheet_took_for_a_number_is_one_receiver():
    rows = [f"2020-05-02T01:02:03Z;{serial};1" for serial in ("102880", "102 880", "102,880", "102880.0")]
    report = inspect("\n".join(["time;receiver;tag", *rows]))
    assert (report["receivers"], report["duplicates"], report["problems"]) == (1, 3, [])
