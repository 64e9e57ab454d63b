import pytest

from apps.survival.engine.model import build_model
from apps.survival.ready_made import read_histories
from smoltweb.refusal import Refusal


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
        (b"ch\n110\n1A1\n", "States are not offered"),
        (b"ch\n110\n000\n", "never released"),
        (b"ch,freq\n110,1.5\n", "whole number"),
        (b"ch,freq\n110,\n", "whole number"),
        (b"ch,freq\n110,many\n", "many"),
        (b"ch\n1\n", "from 2 to"),
        (b"110 3;\n101 2;\n", r"\.inp"),
    ],
)
def test_a_bad_file_is_refused_with_the_remedy(content, message):
    with pytest.raises(Refusal, match=message):
        read_histories(content)
