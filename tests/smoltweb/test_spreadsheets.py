import csv
import io

import pytest

from smoltweb.common.spreadsheets import as_cell, csv_lines


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\tx", "  =1+1", "-1+1"])
def test_a_formula_becomes_text(text):
    assert as_cell(text) == f"'{text}"


@pytest.mark.parametrize("value", [-6.5, "-6.5", "+3", "A69-1303-1", "", None])
def test_numbers_and_plain_text_are_left_alone(value):
    assert as_cell(value) == value


def test_header_and_rows_are_quoted_and_guarded():
    text = "".join(csv_lines(["=name", "n"], [['a,"b"\nc', 1], ["=x", None]]))
    assert list(csv.reader(io.StringIO(text))) == [["'=name", "n"], ['a,"b"\nc', "1"], ["'=x", ""]]


def test_rows_are_read_only_as_they_are_needed():
    rows = iter([[1], [2]])
    lines = csv_lines(["n"], rows)
    assert [next(lines), next(lines), next(rows)] == ["n\r\n", "1\r\n", [2]]
