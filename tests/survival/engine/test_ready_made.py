import gzip
import io
from collections import Counter

import openpyxl
import pytest

from apps.ingest.formats.options import Options
from apps.survival.engine.design.building import build_model
from apps.survival.fits.ready_made import read_histories
from smoltweb.common.errors import Refusal


def test_an_animal_is_released_at_its_first_one():
    data = read_histories(b"ch,freq,Year,sex\n0101,2,2020,f\n.1.0,1,2021,\n0000,0,2021,m\n")
    assert data.lines == ("1", "2", "3", "4")
    assert [(each.release_site, each.history, each.freq, each.covariates) for each in data.animals] == [
        ("2", "0101", 2, {"year": 2020, "sex": "f"}),
        ("2", ".1.0", 1, {"year": 2021}),
    ]


def test_an_animal_lost_on_capture_cannot_be_missed_afterwards():
    (animal,) = read_histories(b"ch,freq\n1100,-3\n").animals
    assert (animal.history, animal.freq) == ("11..", 3)


def test_an_animal_released_at_the_last_occasion_adds_no_step():
    assert build_model(read_histories(b"ch\n001\n110\n001\n"), {}).steps.fish.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"ch\n110\n101\n11\n", "leading zeros"),
        (b"ch\n110\n000\n", "never released"),
        (b"ch,freq\n110,1.5\n", "whole number"),
        (b"ch,freq\n110,\n", "whole number"),
        (b"ch,freq\n110,many\n", "many"),
        (b"ch\n1\n", "from 2 to"),
        (b"history\n110\n", r"`ch`.*\.inp"),
    ],
)
def test_a_bad_file_is_refused_with_the_remedy(content, message):
    with pytest.raises(Refusal, match=message):
        read_histories(content)


def test_an_inp_file_gives_what_its_table_does_packed_or_not():
    inp, names = b"0110 2 -1 7.5;", Options(groups="sex=m,f", covariates="mass")
    table = read_histories(b"ch,freq,sex,mass\n0110,2,m,7.5\n0110,-1,f,7.5\n")
    assert (
        alike(read_histories(inp, names)) == alike(read_histories(gzip.compress(inp), names)) == alike(table)
    )


def test_the_dippers_inp_file_gives_what_their_table_does(data):
    inp = read_histories((data / "formats/mark_inp/dipper.inp").read_bytes(), Options(groups="sex=M,F"))
    table = read_histories((data / "reference/dipper/histories.csv").read_bytes())
    assert (inp.lines, alike(inp)) == (table.lines, alike(table, without="wing_length"))


def test_a_fish_sheet_with_histories_can_be_fitted():
    data = read_histories(b"fish_id,tag,river,release_site,release_time,ch\n1,2,R,Top,2020-05-01,101\n")
    assert [each.history for each in data.animals] == ["101"]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_workbook_is_fitted_if_one_sheet_holds_histories():
    rows = [["ch", "freq"], ["0110", 2], [1010, 3]]
    data = read_histories(workbook(notes=[["Spring smolts"]], spring=rows))
    assert [(each.history, each.freq) for each in data.animals] == [("0110", 2), ("1010", 3)]
    with pytest.raises(Refusal, match='"spring" and "autumn"'):
        read_histories(workbook(spring=rows, autumn=rows))
    with pytest.raises(Refusal, match=r"(?s)spring, row 4.*leading zeros"):
        read_histories(workbook(spring=[*rows, [110, 1]]))


def alike(data, without=""):
    counts = Counter()
    for each in data.animals:
        covariates = frozenset(item for item in each.covariates.items() if item[0] != without)
        counts[each.release_site, each.history, covariates] += each.freq
    return counts
