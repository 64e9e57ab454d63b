import gzip
import io

import pytest

from apps.ingest.formats.contents import kind_of
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.text import decoding
from apps.ingest.formats.text.tables import read_table
from smoltweb.common.errors import Refusal

OTHERS = {
    "gbk": ["长江口北支", "崇明岛东滩", "三峡大坝"],
    "cp949": ["낙동강 하구", "섬진강", "양양 남대천"],
    "Shift_JIS": ["石狩川河口", "さけますセンター"],
    "windows-1251": ["Река Варзуга", "Устье Печоры"],
    "cp1250": ["Wisła", "Łeba"],
    "mac_roman": ["Sélune", "Årøy", "Mörrum"],
}
PLAIN = ["Bush"] * 30_000  # more than the sample


def sheet(*names):
    return "site,n\n" + "".join(f"{name},1\n" for name in names)


def refusal(data, encoding=""):
    with pytest.raises(Unreadable) as raised:
        read_table(data, encoding=encoding)
    [problem] = raised.value.problems
    return problem


@pytest.mark.parametrize("names", [["Sélune"], ["Årøy", "Ångermanälven"], ["Río Eo", "Þjórsá", "Côte-d’Or"]])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
def test_unicode_and_western_text_need_no_option(encoding, names):
    table = read_table(sheet(*names).encode(encoding))
    assert table.column("site").to_list() == names
    assert len(table.problems) == (encoding == "cp1252")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_guessed_code_page_is_a_warning_that_shows_the_text_however_late(pack, monkeypatch):
    monkeypatch.setattr(decoding, "BYTES_AT_ONCE", 5000)
    table = read_table(pack(sheet(*PLAIN, "Sélune").encode("cp1252")))
    [problem] = table.problems
    assert (problem.level, problem.row, problem.value) == ("warning", len(PLAIN) + 2, "Sélune")


@pytest.mark.parametrize("encoding", OTHERS)
def test_another_code_page_is_read_by_name_and_is_never_misread_in_silence(encoding):
    text = sheet(*OTHERS[encoding])
    for data in (text.encode(encoding), text.encode(), text.encode("utf-16")):  # one answer serves a folder
        table = read_table(data, encoding=encoding)
        assert (table.column("site").to_list(), table.problems) == (OTHERS[encoding], [])
    try:
        [told] = read_table(text.encode(encoding)).problems
    except Unreadable as error:
        [told] = error.problems
    assert "give its encoding" in told.message and told.row


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shift", range(4))
def test_a_sample_that_ends_inside_a_character_misleads_nobody(encoding, shift):
    names = ["x" * (shift + 1), *["🐟石é" * 9] * 2000]
    assert read_table(sheet(*names).encode(encoding)).column("site").to_list() == names


@pytest.mark.parametrize(
    ("encoding", "bad", "value", "remedy"),
    [
        ("utf-8", b"R\xe5n,1\n", "R\ufffdn", "Type it again"),
        ("utf-8", b"R\0n,1\n", None, "damaged"),
        ("cp1252", b"R\x81n,1\n", "R\ufffdn", "--encoding"),
        ("cp1252", "Rån,1\n".encode(), "RÃ¥n", "two files are joined"),
        ("utf-16", "Rn".encode("utf-16-le")[:-1], "R\ufffd", "Type it again"),
    ],
)
def test_a_bad_byte_late_in_a_file_is_refused_at_its_row(encoding, bad, value, remedy, monkeypatch):
    monkeypatch.setattr(decoding, "BYTES_AT_ONCE", 5000)
    problem = refusal(sheet("Sélune", *PLAIN).encode(encoding) + bad)
    assert (problem.row, problem.value) == (len(PLAIN) + 3, value) and remedy in problem.message


def test_a_short_file_of_two_encodings_is_refused():
    assert refusal(sheet("Sélune").encode() + "Årøy,1\n".encode("cp1252")).row in (2, 3)


def test_a_file_that_is_not_as_the_user_says_is_refused():
    assert refusal(sheet("Bush", "Sélune").encode("cp1252"), "utf-8").row == 3
    assert "--encoding" in refusal(sheet("Bush").encode(), "utf-16").message


def test_a_file_in_another_code_page_is_still_known_by_its_header():
    assert kind_of(io.BytesIO("station,line\nУстье Печоры,Река\n".encode("cp1251")), Options()) == "stations"  # noqa: RUF001


@pytest.mark.parametrize(
    "name", ["klingon", "hex", "rot13", "unicode_escape", "undefined", "a\0", "\ud800", " "]
)
def test_an_unknown_encoding_is_refused_with_examples(name):
    with pytest.raises(Refusal, match=r"is not an encoding\. Give .* cp1251"):
        Options(encoding=name)
