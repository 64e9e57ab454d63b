import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.ingest.formats.problems import Unreadable
from tests.ingest.formats.exports import samples
from tests.ingest.formats.exports.samples import SAMPLES, messages, pings, read

OPTIONS = {"clock": "UTC", "file_name": "1900101.csv"}
PLAIN = [("A69-1105-7", "101", "2020-05-21T01:02:03Z"), ("A69-1303-8", "101", "2020-05-22T11:12:13Z")]
FIRST, LAST = "2020-05-21T01:02:03Z", "2020-05-22T11:12:13.250Z"


def jsats(serial, days):
    return [
        ("JSATS-024A", serial, f"2020-05-{days[0]}T01:02:03.050Z"),
        ("JSATS-3E78", serial, f"2020-05-{days[1]}T11:12:13.250Z"),
    ]


def thelma(serial):
    return [("S256-71KHZ-7", serial, FIRST), ("R64K-69KHZ-8", serial, LAST)]


EXPECTED = {
    "VUE_CODES_APART": ("vue", PLAIN, {}),
    "VUE_DATES_APART": ("vue", PLAIN, {}),
    "FATHOM": ("fathom", [PLAIN[0], ("A69-1303-8", "101", LAST)], {"repeated": 1}),
    "THELMA": ("thelma", thelma("000101"), {}),
    "OLD_THELMA": ("thelma", thelma("101"), {"status": 1}),
    "LOTEK": ("lotek", jsats("1900101", ["21", "22"]), {}),
    "LOTEK_WITHOUT_HEADER": ("lotek", jsats("1900101", ["21", "22"]), {}),
    "LOTEK_TEXT": ("lotek", jsats("1900101", ["21", "22"]), {}),
    "ATS": ("ats", jsats("19101", ["02", "03"]), {"clock": 1, "status": 1}),
    "TEKNOLOGIC": ("teknologic", jsats("20196101", ["02", "03"]), {"status": 1}),
    "OTN": ("otn", PLAIN, {"release": 1}),
    "GLATOS": ("glatos", PLAIN, {}),
    "ETN": ("etn", PLAIN, {}),
    "OLD_ETN": ("etn", PLAIN, {}),
}


def saved_again(text, **dialect):
    rows, saved = list(csv.reader(io.StringIO(text))), io.StringIO()
    width = max(map(len, rows))
    csv.writer(saved, **dialect).writerows(row + [""] * (width - len(row)) for row in rows)
    return saved.getvalue()


SAVINGS = {
    "as it came": lambda text: text,
    "padded": saved_again,
    "quoted": lambda text: saved_again(text, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "semicolons": lambda text: saved_again(text, delimiter=";"),
    "tabs": lambda text: saved_again(text, delimiter="\t").encode("utf-16"),
}


@pytest.mark.parametrize(
    ("sample", "saving"),
    [(name, way) for name in EXPECTED for way in SAVINGS if name != "LOTEK_TEXT" or way == "as it came"],
)
def test_each_format_gives_its_detections_however_it_was_saved(sample, saving):
    reading = read(SAVINGS[saving](SAMPLES[sample]), **OPTIONS)
    assert (reading.format.name, pings(reading), reading.content.left_out) == EXPECTED[sample]
    assert reading.rows == 2


@pytest.mark.parametrize("sample", [name for name in EXPECTED if "JSATS" not in str(EXPECTED[name])])
def test_formats_that_keep_utc_need_no_clock_and_keep_sensor_values(sample):
    clock = "UTC" if sample == "VUE_CODES_APART" else ""  # whose header names no zone
    reading = read(SAMPLES[sample], timezone="Asia/Tokyo", clock=clock)
    assert pings(reading) == EXPECTED[sample][1]
    sensors = reading.content.frame.sort("time_us").select("sensor_value", "sensor_unit").rows()
    assert sensors == [(50, "ADC") if "THELMA" in sample else (12.5, "m"), (None, "")]


@pytest.mark.parametrize("sample", EXPECTED)
def test_a_large_file_is_read_in_pieces_to_the_same_end(sample, monkeypatch):
    monkeypatch.setattr("apps.ingest.formats.exports.logs.CHARACTERS_AT_ONCE", 150)
    monkeypatch.setattr("apps.ingest.formats.exports.logs.ROWS_AT_ONCE", 1)
    monkeypatch.setattr("apps.ingest.formats.text.decoding.BYTES_AT_ONCE", 100)
    reading = read(SAMPLES[sample], **OPTIONS)
    assert (reading.format.name, pings(reading), reading.content.left_out) == EXPECTED[sample]


@pytest.mark.parametrize("sample", ["VUE_CODES_APART", "THELMA", "LOTEK", "OTN", "GLATOS", "ETN"])
def test_a_header_alone_is_a_download_with_no_detections(sample):
    assert pings(read(SAMPLES[sample].split("\n")[0], **OPTIONS)) == []


@pytest.mark.parametrize(
    "names",
    [
        "datecollected,fieldnumber,collectornumber,catalognumber",
        "dateCollectedUTC,tagName,receiverSerial,catalogNumber",
        "dateCollectedUTC,tagName,receiver,organismID",
    ],
)
def test_every_generation_of_otn_extract_is_read(names):
    assert pings(read(f"{names}\n{FIRST},A69-1105-7,101,1\n")) == PLAIN[:1]


def test_an_otn_extract_in_another_zone_needs_the_clock():
    local = samples.OTN.replace(",UTC", ",ADT")
    assert "--clock" in messages(read(local), "error")[0]
    assert pings(read(local, clock="-03:00"))[0][2] == "2020-05-21T04:02:03Z"


def test_the_old_vue_layout_gives_the_receivers_model():
    assert read(samples.VUE_CODES_APART).content.models == {"101": "VR2W"}


PIECES = [",", '"', "\n", "-", "NA", "99999999999999999999", "/", ";", ":", " ", "1e400", "é", "_DESC", "UTC"]


@st.composite
def damaged(draw):
    text = draw(st.sampled_from(list(SAMPLES.values())))
    rng = draw(st.randoms(use_true_random=True))
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice([*PIECES, ""]) + text[at + rng.choice([0, 1, 4, 20, 100, 10_000]) :]
    return text


@pytest.mark.slow
@settings(max_examples=200)
@given(damaged(), st.sampled_from(["", "UTC", "Europe/London"]))
def test_a_damaged_export_gives_rows_or_a_refusal(text, clock):
    try:
        reading = read(text, clock=clock, file_name="1900101.csv")
    except Unreadable as refusal:
        refused = str(refusal)
    else:
        refused = messages(reading, "error")
    if not refused and reading.format.kind == "detections":
        assert len(reading.content.frame) == reading.rows
        assert set(reading.content.frame["receiver"]) <= set(reading.content.models)
