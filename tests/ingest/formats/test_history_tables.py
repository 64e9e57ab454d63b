"""Tables of ready-made histories, as other programs and people write them."""

import unicodedata

import pytest

from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable, errors
from apps.survival.fits.ready_made import read_histories


def animals(text, **options):
    data = read_histories(text.encode(), Options(**options))
    return [(each.history, each.freq, each.covariates) for each in data.animals]


@pytest.mark.parametrize("name", ["Frequency", "count", "N", "n_fish", "Number of animals", "freqs"])
def test_a_tally_is_counted_whatever_its_column_is_called(name):
    text = f"ch,{name},sex\n111,12,M\n100,125,F\n"
    assert animals(text) == [("111", 12, {"sex": "M"}), ("100", 125, {"sex": "F"})]
    assert [each.column for each in read_file(text.encode(), Options()).problems] == [name]


@pytest.mark.parametrize(
    "text",
    [
        "ch,Frequency\n111,69\n100,69\n",
        "ch,Frequency\n111,69\n111,180\n100,69\n",
        "fish_id,ch,Frequency\na,111,69\nb,100,180\n",
        "ch,freq_male,freq_female\n111,3,4\n100,5,0\n",
        "ch,n\n111,1\n110,2\n100,3\n",
        "ch,total\n111,3\n100,5\n",
    ],
)
def test_a_column_that_may_count_is_a_question(text):
    with pytest.raises(Unreadable, match="count the animals that have each history"):
        animals(text)
    assert not errors(read_file(text.encode(), Options(old_rules=True)).problems)  # undo reads it again


@pytest.mark.parametrize(
    ("name", "values"),
    [("Frequency", "149.32 149.5 150.1"), ("freq_khz", "69 69 180"), ("no", "1 2 3"), ("county", "4 9 2")],
)
def test_other_numbers_stay_covariates(name, values):
    rows = "".join(f"110,{each}\n" for each in values.split())
    assert animals(f"ch,{name}\n{rows}") == [("110", 1, {name: float(each)}) for each in values.split()]


def test_freq_settles_the_question():
    assert animals("ch,freq,Frequency\n111,1,69\n") == [("111", 1, {"Frequency": 69})]


def test_a_slip_among_counts_is_refused_by_its_row():
    with pytest.raises(Unreadable, match="row 3, column Count"):
        animals("ch,Count\n111,12\n110,2.5\n100,4\n")


@pytest.mark.parametrize(
    "text",
    [
        "ch freq weight sex\n1101 12 21.5 M\n0110 6 23.0 F\n",
        "# smolts\r\n  ch    freq weight  sex\r\n\r\n  1101 12\t21.5 M \r\n  0110    6 23.0 F",
        '"ch" "freq" "weight" "sex"\n"7" "1101" 12 21.5 "M"\n"2" "0110" 6 23 "F"\n',
        "Smolts of 2014\n\nch freq weight sex\n1101 12 21.5 M\n0110 6 23.0 F\n",
        "sex weight ch count\n1 M 21.5 1101 12\n2 F 23 0110 6\n",
    ],
)
def test_spaces_may_part_the_columns(text):
    assert animals(text) == [
        ("1101", 12, {"weight": 21.5, "sex": "M"}),
        ("0110", 6, {"weight": 23, "sex": "F"}),
    ]
    assert read_file(text.encode(), Options()).content.summary()["animals"] == 18


def test_between_spaces_a_value_may_be_quoted_or_missing_but_not_left_out():
    text = 'ch site mass\n110 "Mill Creek, upper" NA\n'
    assert animals(text) == [("110", 1, {"site": "Mill Creek, upper"})]
    with pytest.raises(Unreadable, match=r"row 3.*Write NA"):
        animals(text + "101 21.5\n")


def test_levels_that_look_the_same_are_one():
    composed, apart = (unicodedata.normalize(form, "Rivière Nord") for form in ("NFC", "NFD"))
    text = f"ch,site\n111,{composed}\n110,{apart}\n100,{composed.replace(' ', chr(0xA0))}\n"
    assert {each[2]["site"] for each in animals(text)} == {composed}
    crossed = animals("110 1 2;\n", groups=f"site:sex={composed}:M,{apart}:F")
    assert {each[2]["site"] for each in crossed} == {composed}
