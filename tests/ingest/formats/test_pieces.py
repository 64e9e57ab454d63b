"""A file of detections reads the same whatever the size of its pieces."""

import csv
import gzip
import io
from unittest.mock import patch

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.text import decoding, tables
from apps.ingest.formats.text.tables import Header, split_table

HEADER = "time,receiver,tag,sensor_value,note\n"


def read(content, size=decoding.BYTES_AT_ONCE, **options):
    data = content if isinstance(content, bytes) else content.encode()
    with patch.object(decoding, "BYTES_AT_ONCE", size):
        return read_file(data, Options(**{"clock": "UTC"} | options))


def outcome(content, size):
    try:
        reading = read(content, size)
    except Unreadable:
        return "refused"
    problems = sorted(reading.problems, key=repr)
    return reading.rows, reading.content.frame.rows(), reading.content.models, problems


def told(reading):
    return [problem for problem in reading.problems if "not part of this sheet" not in problem.message]


TIMES = [
    "2020-05-02 01:02:03",
    "1970-01-01 00:00:09",
    "1/2/2020 3:04",
    "13/2/2020 3:04:05",
    "2/13/2020 3:04:05",
]
ROW = st.tuples(
    st.sampled_from([*TIMES, "2020-05-02", "soon"]),
    st.sampled_from(["101", "VR2W-101", '"102"', ""]),
    st.sampled_from(["A69-1303-1", "2", "?"]),
    st.sampled_from(["", "NA", "1.5", "1.234", '"1,234"', '"2,5"']),
    st.sampled_from(["", "Sélune", '"two\nlines"', '"a ""b"", c"', '5" pipe', '"3,25"', "x,y", "x,y,z"]),
).map(",".join)
LINE = st.one_of(ROW, ROW, ROW, st.sampled_from(["", ",,", HEADER.strip(), "Checked by the crew", '"open']))


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    lines=st.lists(LINE, max_size=7),
    numbered=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    size=st.integers(1, 90),
)
def test_the_size_of_the_pieces_changes_nothing(lines, numbered, ending, encoding, pack, size):
    lines = [f'"{at}",{line}' if numbered else line for at, line in enumerate(lines, 1)]
    data = pack(("Title\n" + HEADER + "\n".join(lines)).replace("\n", ending).encode(encoding))
    assert outcome(data, size) == outcome(data, 10**6)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.text('ab ,"\n', max_size=25))
def test_rows_are_split_as_the_csv_module_splits_them(body):
    try:
        table = split_table("w,x,y,z\n" + body, Header(list("wxyz"), 1, ","))
    except Unreadable as refusal:
        assert "quotation mark" in str(refusal)
        return
    rows = enumerate(csv.reader(io.StringIO(body), skipinitialspace=True), 2)
    expected = {at: tuple(cell.strip() or None for cell in [*row, *[""] * 4][:4]) for at, row in rows}
    found = dict(zip(table.rows, table.cells.rows(), strict=True))
    noted = {problem.row for problem in table.problems}
    assert {at: row for at, row in found.items() if any(row)} == {
        at: row for at, row in expected.items() if any(row) and (at in found or at not in noted)
    }


def test_a_late_date_settles_the_order_of_the_early_ones():
    reading = read(HEADER + "1/2/2020 0:00:01,101,1\n" * 3 + "2/13/2020 0:00:01,101,1\n", size=10)
    days = pl.from_epoch(reading.content.frame["time_us"], "us").dt.strftime("%b %d").to_list()
    assert (days, told(reading)) == (["Jan 02"] * 3 + ["Feb 13"], [])


def test_a_late_number_settles_the_decimal_mark():
    rows = [f"2020-05-02 01:02:03;101;1;{value};{note}\n" for value, note in [("1.234", ""), ("", "2,5")]]
    reading = read(HEADER.replace(",", ";") + "".join(rows), size=10)
    assert [(problem.row, problem.value) for problem in told(reading)] == [(2, "1.234")]


def test_warnings_come_once_and_count_the_whole_file():
    reading = read(HEADER + "2020-05-02 01:02:03,101,1\n" + "1970-01-01 00:01,101,1\n" * 4, size=10)
    assert [(problem.row, problem.message[:14]) for problem in told(reading)] == [
        (None, "4 times have n"),
        (3, "4 times, from "),
    ]


def test_only_so_many_rows_of_the_file_are_listed(monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS_LISTED", 2)
    *listed, rest = told(read(HEADER + "soon,101,1\n" * 5, size=10))
    assert ([problem.row for problem in listed], rest.message) == ([2, 3], "3 more rows are not listed.")


def test_a_note_is_left_out_only_at_the_end():
    row, note = "2020-05-02 01:02:03,101,1\n", "Checked by the crew\n"
    reading = read(HEADER + row + note + row + note + note, size=5)
    levels = {(problem.row, problem.level) for problem in told(reading)}
    assert levels == {(3, "error"), (5, "warning"), (6, "warning")}


@pytest.mark.parametrize("last", ["NA", '"x"'])
def test_row_names_of_r_are_left_out(last):
    rows = [f'"{at}","2020-05-02 01:02:03",101,{at + 5},NA,{last}\n' for at in (1, 2)]
    reading = read(HEADER + "".join(rows), size=10)
    assert (reading.content.frame["number"].to_list(), told(reading)) == (["6", "7"], [])
