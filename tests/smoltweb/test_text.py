import pytest

from smoltweb.common.text import capital, counted, listed, natural, natural_order, some, some_of


@pytest.mark.parametrize("key", [natural, natural_order])
def test_numbers_in_names_are_ordered_by_value(key):
    assert sorted(["B1", "a10", "A2", "10", "9", "A"], key=key) == ["9", "10", "A", "A2", "a10", "B1"]


def test_lines_that_tie_are_ordered_by_spelling_and_levels_stay_as_given():
    assert sorted(["a1", "A1", "A01"], key=natural) == ["A01", "A1", "a1"]
    assert sorted(["a1", "A1", "A01"], key=natural_order) == ["a1", "A1", "A01"]


def test_a_long_list_counts_the_rest():
    assert some_of("cab", most=3) == "c, a, b"
    assert some_of("cabde", most=2) == "c, a and 3 more"
    assert some(f"F{n}" for n in [10, 2, 2, 1, 3, 4, 5]) == "F1, F2, F3, F4, F5 and 1 more"


@pytest.mark.parametrize(
    "parts, words",
    [
        ([], ""),
        (["a", "a"], "a"),
        (["a", "b", "c"], "a, b and c"),
        (["a", "b", "c", "d"], "a, b and 2 more"),
        (["a and b", "c"], "a and b, and c"),
    ],
)
def test_a_list_in_a_sentence(parts, words):
    assert listed(parts, most=2) == words


def test_counts_and_capitals():
    assert counted(1, "visit") == "1 visit"
    assert counted(1200, "reach", "reaches") == "1,200 reaches"
    assert capital("survival in the Gulf") == "Survival in the Gulf"
