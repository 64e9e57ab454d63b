import gzip

import pytest

from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.text import decoding
from apps.ingest.formats.text.tables import read_table
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.numbers import read_numbers

CLEAN = "site,n\nSélune,007\nBush,2\n"


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(code) for code in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
        *(CLEAN.replace(",", mark).encode() for mark in ";\t|"),
        *(CLEAN.replace("\n", end).encode() for end in ["\r\n", "\r", "\r\r\n", ",,\n", "\n\n"]),
        pytest.param(gzip.compress(CLEAN.encode()), id="gzip"),
        f"Tagging in 2020\n\n{CLEAN},\n\nChecked by the crew\n".encode(),
        " SITE , N \n Sélune , 007 \nBush,2".encode(),
        '"","site","n"\n"1","Sélune","007"\n"2","Bush",2\n'.encode(),
        '"site","n"\n"1","Sélune","007"\n"2","Bush",2\n'.encode(),
        "site,n\nSélune,007\n\ufeffsite,n\nBush,2\n".encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(data):
    table = read_table(data)
    assert [name.lower() for name in table.names] == ["site", "n"]
    assert table.cells.rows() == [("Sélune", "007"), ("Bush", "2")]


@pytest.mark.parametrize("cell", ["x", '"two\nlines"'])
def test_rows_are_numbered_as_in_the_file(cell):
    table = read_table(f"Title\n\na,b,c\n1,{cell}\n\n2,NA,z\n".encode())
    assert table.rows.to_list() == [4, 6]
    assert table.cells.rows()[1] == ("2", None, "z")


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        ("a,b\n1,2\n1,2,5\n", 3, "more cells"),
        ('a,b\n1,"open\n2,x\n3,y\n', 2, "quotation mark"),
        ("a,b,B\n1,2,3\n", 1, "Two columns"),
    ],
)
def test_rows_that_do_not_fit_are_refused(content, row, words):
    with pytest.raises(Unreadable, match=words) as refusal:
        read_table(content.encode())
    assert refusal.value.problems[0].row == row


def test_unpacking_is_bounded(monkeypatch):
    monkeypatch.setattr(decoding, "LARGEST_FILE", 1000)
    with pytest.raises(Unreadable, match="over 1,000 bytes"):
        read_table(gzip.compress(b"a,b\n" * 251))
    with pytest.raises(Unreadable, match="cut short"):
        read_table(gzip.compress(CLEAN.encode())[:-9])


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        ("a;n\nx;1,5\nx;1,234\n", [1.5, 1.234]),
        ("a,n\nx,1.234\nx,-2e-3\n", [1.234, -0.002]),
        ('a,n\nx,"1,234.5"\nx,1 234\n', [1234.5, 1234]),
        ("a;n\nx;1.234,5\n", [1234.5]),
    ],
)
def test_numbers(content, numbers):
    table = read_table(content.encode())
    assert (read_numbers(table, "n").to_list(), table.problems) == (numbers, [])


@pytest.mark.parametrize(
    "content", ['a,n\nx,"1,234"\n', "a;n\n2,5;1.234\n", "a,n\nx,12 mm\n", "a,n\nx,1e999\n"]
)
def test_an_unclear_number_is_an_error(content):
    table = read_table(content.encode())
    read_numbers(table, "n")
    assert [(problem.row, problem.level) for problem in table.problems] == [(2, "error")]


def test_covariates_get_names_for_formulas_and_keep_identifiers_as_text():
    table = read_table(
        "Âge (yr),floy,hex,mixed,Line,Year,2nd\n2,007,3E78,1,x,2020,\n1.5,12,10,a,y,2021,3\n".encode()
    )
    assert Columns(table, {}, ()).covariates("fish", allowed=("year",))[0] == {
        **{"Age_yr": 2, "floy": "007", "hex": "3E78", "mixed": "1"},
        **{"fish_line": "x", "year": 2020, "x2nd": None},
    }
    assert [(problem.column, problem.level) for problem in table.problems] == [("Line", "warning")]


def test_a_pasted_space_spoils_nothing_else():
    table = read_table("site,note\nPont\xa0Aubé,5°\n".encode())
    assert table.cells.rows() == [("Pont Aubé", "5°")]


def test_one_word_among_numbers_is_a_warning():
    table = read_table(b"age,x\n1,a\n2,a\n2?,a\n3,a\n")
    assert Columns(table, {}, ()).covariates("fish")[0]["age"] == "1"
    assert [(problem.row, problem.level) for problem in table.problems] == [(4, "warning")]


@pytest.mark.parametrize("notes", [["Total,2"], ["Notes:", "Checked by AB, on Monday"], ["Note: wet, cold"]])
def test_a_closing_note_may_have_commas(notes):
    table = read_table("\n".join(["id,tag,site,day", "F1,1,Trap,3", "", *notes]).encode())
    assert (table.column("id").to_list(), len(table.problems)) == (["F1"], len(notes))


def test_a_record_that_starts_with_a_comment_is_no_note():
    assert len(read_table(b"comment,station,line\n,Weir,A1\nChecked by AB,Bay,A2\n")) == 2
