"""Which tests stand for which fish, and what a fit says of them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from apps.survival.engine import SpecError, check_spec
from apps.survival.engine.derived.tag_life import tag_life_drawings, tag_life_rows
from apps.survival.engine.design.data import Animal, TagTest
from apps.survival.engine.likelihood.tag_life.lives import tag_lives
from tests.survival.engine.made_up import chain


def spare(median, model="", lot="", count=21):
    return [TagTest(days, True, model, lot) for days in median * np.linspace(0.8, 1.2, count)]


def study(tests, *tags, heard_at=3.0):
    """Ten fish for each (model, lot)."""
    covariates = [
        {key: value for key, value in zip(("tag_model", "tag_lot"), tag, strict=True) if value}
        for tag in tags
    ]
    animals = [Animal("fish", "R", "10", each, 10, {"A": heard_at}, tag_age=2) for each in covariates]
    return replace(chain(animals), tag_tests=tuple(tests))


def sizes(lives):
    return [len(lives.curves[index].sample.days) if index >= 0 else None for index in lives.of_animal]


def test_a_test_of_one_model_does_not_stand_for_another():
    lives = tag_lives(study(spare(30, "V7"), ("v7", ""), ("V9", ""), ("", "")), "auto")
    assert sizes(lives) == [21, None, 21]
    (warning,) = lives.warnings
    assert "10 fish with tags of model V9" in warning


def test_a_test_with_no_model_stands_for_every_tag_without_its_own():
    tests = spare(30, "V7") + spare(50, count=12) + spare(50, "V8", count=3)
    assert sizes(tag_lives(study(tests, ("V7", ""), ("V8", ""), ("V9", ""), ("", "")), "auto")) == [
        21,
        15,
        12,
        12,
    ]


def test_a_fish_of_no_model_among_several_is_told_by_its_lot():
    lives = tag_lives(study(spare(30, "V7", "7") + spare(60, "V9", "b", 15), ("", 7.0), ("", "")), "auto")
    assert sizes(lives) == [21, None]
    assert "no tag_model" in lives.warnings[0]


def test_only_a_lot_that_is_large_and_unlike_the_rest_has_its_own_curve():
    tests = (
        spare(30, lot="a") + spare(30.5, lot="b") + spare(15, lot="c", count=12) + spare(20, lot="d", count=3)
    )
    lives = tag_lives(study(tests, *(("", lot) for lot in "abcde")), "auto")
    assert sizes(lives) == [45, 45, 12, 45, 57]
    assert lives.labels == [{"tag_lot": "a + b + d"}, {"tag_lot": "c"}, {}]


def test_no_curve_is_made_if_none_is_wanted_or_no_tag_failed():
    assert sizes(tag_lives(study(spare(30), ("", "")), "none")) == [None]
    lives = tag_lives(study([TagTest(40, False)] * 20, ("", "")), "auto")
    assert sizes(lives) == [None]
    assert "only that tags last 40 days" in lives.warnings[0]


@pytest.mark.parametrize(
    ("tests", "choice", "words"),
    [
        (spare(40, count=3), "vitality", "too few failures"),
        (spare(15, count=40) + spare(60, count=40), "weibull", "badly"),
        (spare(10), "auto", "hardly any tag should still work"),
        ([TagTest(5), *[TagTest(20, False)] * 9], "auto", "extrapolation"),
    ],
)
def test_a_doubtful_curve_has_a_warning(tests, choice, words):
    (warning,) = tag_lives(study(tests, ("", ""), heard_at=25), choice).warnings
    assert words in warning


def test_a_named_curve_needs_a_test():
    with pytest.raises(SpecError, match="tag_life sheet") as refusal:
        check_spec(chain(), {"tag_life": "weibull"})
    assert refusal.value.place == "tag_life"


def test_rows_and_drawings():
    data = study(spare(30, "V7"), ("V7", ""), ("V9", ""))
    lives = tag_lives(data, "loglogistic")
    (row,), (drawing,) = json.loads(
        json.dumps([tag_life_rows(data, lives), tag_life_drawings(data, lives)], allow_nan=False)
    )
    assert (row["by"], row["tags"], row["failures"], row["fish"]) == ({"tag_model": "V7"}, 21, 21, 10)
    assert row["median_days"] == pytest.approx(30, abs=0.2)
    assert [each["curve"] for each in row["curves"] if each["used"]] == ["loglogistic"]
    assert row["curves"][0]["delta"] == 0 < row["curves"][1]["delta"] < row["curves"][2]["delta"]
    assert drawing["ages"] == {"A": [5.0] * 21}
    assert drawing["test"][-1] == [36, 0]
    assert np.all(np.diff([drawing[key] for key in ("lower", "working", "upper")], axis=0) >= 0)
