"""Conditions on the day, release days, tag lots and passage times, in the builder."""

from dataclasses import replace

import pytest

from apps.survival.builder.forms import FitForm
from apps.survival.builder.initial import initial_values
from apps.survival.builder.offer import CATEGORY, offer_of
from apps.survival.builder.words import model_in_words

FLOW = "discharge_at_entry"


@pytest.fixture(scope="module")
def offer(forked):
    animals = tuple(
        replace(each, released=f"2021-05-0{1 + n % 5}", covariates=each.covariates | {"tag_lot": f"{n % 3}"})
        for n, each in enumerate(forked.animals)
    )
    return offer_of(replace(forked, animals=animals), [(FLOW, "")])


def written(offer, values):
    form = FitForm(offer.lines, offer, values)
    assert form.is_valid(), form.errors
    return form.specification()


def test_each_part_says_which_day_it_takes(offer):
    offered = {side: {each.name: each for each in own} for side, own in offer.covariates.items()}
    assert [
        own[FLOW].label.removeprefix("Discharge on the day that a fish ") for own in offered.values()
    ] == [
        "enters the reach",
        "passes the line",
        "reaches the fork",
    ]
    assert offered["survival"]["release_day"].note == "121 to 125"
    assert offered["detection"]["tag_lot"].kind == CATEGORY


@pytest.mark.parametrize(
    ("values", "keys", "words"),
    [
        ({"timing": "False"}, {"timing": False}, "Passage times are left out"),
        ({"preset": "chaput", "as_published": "on", "timing": "True"}, {"timing": True}, "has passage times"),
        ({"tag_life": "weibull"}, {"tag_life": "weibull"}, "a Weibull curve"),
        ({"route_on": [FLOW], "survival_on": ["release_day"]}, {}, "on the day that a fish reaches the fork"),
    ],
)
def test_a_choice_is_written_said_and_read_back(offer, values, keys, words):
    spec = written(offer, values)
    assert {key: spec[key] for key in ("timing", "tag_life") if key in spec} == keys
    assert words in " ".join(model_in_words(spec))
    again = initial_values(FitForm(offer.lines, offer), spec)
    assert not (again["spec"] or again.get("route")) and written(offer, again) == spec
