"""Behind the first bytes of each container. test_formats.py damages plain text."""

import gzip
import io
import json

from hypothesis import given, settings
from hypothesis import strategies as st

from apps.ingest.formats.options import Options
from apps.ingest.uploads.inspecting import inspect_file
from tests.ingest.packing import archive, workbook
from tests.ingest.samples import FISH, VUE

MARKS = [
    b"PK\x03\x04",
    b"PK\x05\x06",
    b"\x1f\x8b",
    b"\x1f\x8b\x08\0",
    b"\xff\xfe",
    b"\xfe\xff",
    b"\xef\xbb\xbf",
]
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
noise = st.binary(max_size=600)


def damaged(content):
    def damage(changes, end):
        spoiled = bytearray(content)
        for at, byte in changes:
            spoiled[at] = byte
        return bytes(spoiled[:end])

    place = st.integers(4, len(content) - 1)
    return st.builds(damage, st.lists(st.tuples(place, st.integers(0, 255)), max_size=4), st.none() | place)


def gives_rows_or_a_refusal(content):
    report = inspect_file(io.BytesIO(content), Options(clock="UTC"))
    assert report["format"] or any(problem["level"] == "error" for problem in report["problems"])
    json.dumps(report, allow_nan=False)


@settings(max_examples=200)
@given(
    st.builds(bytes.__add__, st.sampled_from(MARKS), noise)
    | noise.map(gzip.compress)
    | st.builds(lambda name, data: archive({name: data}), st.sampled_from(["a.csv", "a.zip", "a"]), noise)
    | damaged(gzip.compress(VUE.encode(), mtime=0))
    | damaged(archive({"v.csv.gz": gzip.compress(VUE.encode(), mtime=0)}))
)
def test_text_and_archives(content):
    gives_rows_or_a_refusal(content)


@settings(max_examples=6)  # each starts a process
@given(noise.map(OLE.__add__) | noise.map(lambda data: archive({"xl/workbook.xml": data})))
def test_workbooks(content):
    gives_rows_or_a_refusal(content)


def test_a_workbook_that_is_damaged_within():
    content = workbook(fish=FISH)
    at = content.index(b"xl/worksheets/sheet1.xml") + 60
    report = inspect_file(io.BytesIO(content[:at] + bytes(20) + content[at + 20 :]), Options())
    assert "damaged" in report["problems"][0]["message"]
