import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.ingest.formats.files import read_file
from apps.ingest.formats.mark.captures import CATEGORIES
from apps.ingest.formats.mark.inp import read_mark
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.uploads.inspecting import inspect_file
from apps.survival.engine.spec.formula import FISH_CATEGORIES
from apps.survival.fits.ready_made import read_histories, ready_made_data
from smoltweb.common.errors import Refusal

NAMES = {"dipper.inp": {"groups": "sex=M,F"}, "blckduck.inp": {"covariates": "age,weight,wing,condition"}}


def inspect(text, **names):
    return inspect_file(io.BytesIO(text if isinstance(text, bytes) else text.encode()), Options(**names))


def captures(text, **names):
    reading = read_file(text.encode(), Options(**names))
    assert not errors(reading.problems)
    return [(each.row, each.history, each.count, each.covariates) for each in reading.content.captures]


def test_real_files_give_their_true_counts(data):
    entries = json.loads((data / "formats/manifest.json").read_text())
    truths = {data / "formats" / each["path"]: each["inp_truth"] for each in entries if "inp_truth" in each}
    assert truths
    for path, truth in truths.items():
        report = inspect(path.read_bytes(), **NAMES.get(path.name, {}))
        assert (report["format"], report["kind"]) == ("mark", "histories")
        assert truth == {
            **{key: report[key] for key in ("records", "symbols", "animals_per_group")},
            "history_length": [report["occasions"]],
            "negative_counts": report["losses"],
        }
        doubts = [(each["level"], "known-fate" in each["message"]) for each in report["problems"]]
        assert doubts == [("warning", True)] * (path.name == "blckduck.inp")


def test_real_tables_read_with_no_doubt(data):
    for path in data.glob("reference/*/histories*.csv"):
        report = inspect(path.read_bytes())
        assert (report["kind"], report["problems"]) == ("histories", []), path


def test_comments_and_layout_change_nothing():
    text = (
        "/* Two lines; with\n 1111 9; in them */\n\n"
        "/* a */ 0101\t2 ;\t1.10 -1; /* b */ // 1111 9;\n"
        "1100 /* c */\n  3\n;;\n0000 0;"
    )
    assert captures(text) == [(4, "0101", 2, {}), (4, "1.10", -1, {}), (5, "1100", 3, {})]
    report = inspect(text)
    assert [report[key] for key in ("records", "symbols", "animals", "losses")] == [4, ".01", 6, 1]


@pytest.mark.parametrize(
    ("groups", "first", "second"),
    [
        ("Male, Female", {"group": "Male"}, {"group": "Female"}),
        ("Year = 2020,2021", {"year": "2020"}, {"year": "2021"}),
        ("sex:age=M:young,F:old", {"sex": "M", "age": "young"}, {"sex": "F", "age": "old"}),
    ],
)
def test_options_name_the_groups_and_covariates(groups, first, second):
    assert captures("110 2 -1 1.5e1;\n101 0 4 -.5;", groups=groups, covariates="mass") == [
        (1, "110", 2, first | {"mass": 15}),
        (1, "110", -1, second | {"mass": 15}),
        (2, "101", 4, second | {"mass": -0.5}),
    ]


def test_an_option_wins_over_the_files_own_names():
    text = "/* smoltweb groups: sex=a%2Cb,c */ /* smoltweb covariates: mass */ 110 1 0 7;"
    assert captures(text)[0][3] == {"sex": "a,b", "mass": 7}
    assert captures(text, groups="x,y")[0][3] == {"group": "x", "mass": 7}


def test_unnamed_numbers_are_summed_and_never_guessed():
    text = b"110 2 0 1.5;\n101 1 4 2;"
    report = inspect(text)
    assert (report["records"], report["occasions"], report["column_sums"]) == (2, 3, [3, 4, 3.5])
    assert "animals" not in report and [each["level"] for each in report["problems"]] == ["warning"]
    with pytest.raises(Refusal, match=r"3 numbers.*--groups.*--covariates"):
        read_histories(text)


def test_groups_named_by_numbers_warn_that_they_are_continuous():
    assert "C(age)" in inspect("110 1 0 2;", groups="age=1,2,3")["problems"][0]["message"]


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        ("1101 1;\n1001 2\n1100 3;\n1000 1;", 2, "semicolon"),
        ("1101 1\n1001 2\n1100 3;", 1, "semicolon"),
        ("1101 1\n1001 2\n", 1, "semicolon"),
        ("1101 1;\n1001 2", 2, "semicolon"),
        ("ch freq\n1101 1;\n1001 2;", 1, "semicolon"),
        ("1101 1;\n1001 2 1100 3;\n1000 1;", 2, "this has 3"),
        ("1101 1;\n1001;\n1000 1;", 2, "no count"),
        ("/* a\nb */\n1101 1;\n101 2;\n1000 1;", 4, "leading zeros"),
        ("1101 1;\n0000 2;", 2, "never released"),
        ("1101 1;\n1-01 2;", 2, "Use only"),
        ("1101 1;\n1001 2.5;", 2, "whole number"),
        ("1101 1;\n1001 2,5;", 2, "not a number"),
        ("1101 1;\n1001 1e999;", 2, "not a number"),
        ("1101 1;\n/* lost\n1001 2;", 2, "not closed"),
        ("1101 1;\n/* 2 1001 2;\n/* 3 */ 1100 1;", 2, "not closed"),
        ("1101 0;", None, "no animals"),
        ("/* nothing */", None, "no records"),
        ("proc title ;\n proc chmatrix occasions= 4 groups= 1 etype= Live;\n1101 1;", None, "RMark"),
    ],
)
def test_a_fault_is_refused_with_its_row(text, row, words):
    first = inspect(text)["problems"][0]
    assert (first["level"], first["row"]) == ("error", row) and words in first["message"]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ({"groups": "a,b"}, "3 numbers after its history, but the names are for 2 groups and 0"),
        ({"covariates": "mass"}, "one count and 1 covariate"),
        ({"groups": "a,,b"}, "empty"),
        ({"groups": "a,b,a"}, "twice"),
        ({"groups": "sex=a,b", "covariates": "sex"}, "twice"),
        ({"groups": "sex:age=a:b,c,d:e"}, "crossed"),
        ({"groups": "sex=a,b;age=c"}, "crossed"),
    ],
)
def test_names_that_do_not_fit_are_refused(names, words):
    (problem,) = inspect("110 1 0 2;", **names)["problems"]
    assert problem["level"] == "error" and words in problem["message"]


@pytest.mark.parametrize("text", ["A0B 2;\n0CA 1;", "102 2;\n031 1;", "ch\nA0B\n0CA\n"])
def test_letters_and_digits_above_one_are_states(text):
    data = read_histories(text.encode())

    assert inspect(text)["problems"] == []
    assert (len(data.states), data.warnings) == (3, ())


@pytest.mark.parametrize(("text", "states"), [("ch\n111\n1O1\n", "1, O"), ("ch\nAB0\nA0a\n", "A, B, a")])
def test_states_that_look_like_a_slip_of_the_finger_are_warned_of(text, states):
    (warning,) = read_histories(text.encode()).warnings

    assert f"the states {states}. If one is a slip" in warning


def test_histories_that_a_spreadsheet_cut_to_15_digits_warn():
    text = "ch\n111111111111111000\n110111111111111000\n101111111111110000\n"
    assert "15 digits" in inspect(text)["problems"][0]["message"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("fish_id,tag,river,release_site,release_time,ch\n1,2,R,Top,2020-05-01 10:00,101\n", "fish"),
        ("from;to;ch\nA10 1;A20 2;\n", "reaches"),
        ("Smolts 2020;;\nstation;line;ch\nS 1;L 1;\n", "stations"),
        ("fish_id,tag,river,species,release_time\n1,2,R,CH,2020-05-01\n", None),
        ("Smolts 2020;;\nfish 1;ch;note\n2020 01;101;\n", "histories"),
        ("/* smolts */\nfish_id;ch;freq\n1;0101;2\n", "histories"),
    ],
)
def test_other_sheets_are_not_taken_for_histories(text, kind):
    assert inspect(text)["kind"] == kind


def test_the_reader_knows_the_engines_categories():
    assert CATEGORIES == FISH_CATEGORIES


PIECES = [*' \n\n;;,.-01A"é', "/*", "*/", "//", "101 ", "110 1;", "1e400", "ch", "freq", "smoltweb groups:"]
TEXTS = st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=20).map("".join)


@settings(max_examples=150)
@given(
    st.sampled_from(["", "101 1;\n", "101 1 2;\n", "ch,freq,x\n101,1,2\n"]),
    TEXTS,
    st.text("ab,:= ", max_size=5),
)
def test_any_text_gives_histories_or_a_refusal(start, text, groups):
    options = Options(groups=groups)
    for read in (
        lambda: read_file((start + text).encode(), options),
        lambda: read_mark(start + text, options),
    ):
        try:
            reading = read()
            json.dumps(reading.content.summary(), allow_nan=False)
            data = ready_made_data([reading])
        except Unreadable as refusal:
            assert str(refusal)
        else:
            assert {len(each.history) for each in data.animals} == {len(data.lines)}
