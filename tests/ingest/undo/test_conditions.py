import random

import pytest

from apps.studies.models import Study
from tests.ingest.undo.contents import contents


def random_sheet(chance):
    pick = chance.choice
    days = sorted(chance.sample("123", chance.randint(1, 3)))
    values = [f"2020-05-0{day},{pick(['', 'Bush'])},{pick(['', 1, 2])},{pick([7, 8])}" for day in days]
    kind, event = pick(["", "dam", "head pond"]), pick(["removal", "shutdown"])
    return pick(
        [
            "\n".join(["date,river,discharge,temperature", *values]),
            "\n".join(["date,river,discharge,temperature", *values]),
            f"from,to,km,reach_type\nA,B,{pick('12')},{kind}\nB,C,1,{pick(['', 'dam'])}",
            f"from,to,event,first_year,last_year\nA,B,{event},2013,{pick(['', 2014])}",
        ]
    )


@pytest.mark.parametrize("seed", range(12))
def test_an_undo_leaves_the_study_that_the_other_sheets_make(study, load, undo, seed):
    chance = random.Random(seed)
    sheets = [random_sheet(chance) + "\n" * (at + 1) for at in range(6)]
    uploads = [load(sheet) for sheet in sheets]
    gone = chance.sample(range(6), 3)
    for at in gone:
        undo(uploads[at])
    other = Study.objects.create(slug="other", name="Other")
    for at in sorted({*range(6)} - {*gone}):
        load(sheets[at], into=other)
    assert contents(study) == contents(other)


def test_an_undo_says_which_values_another_sheet_keeps(study, load, undo):
    first = load("date,discharge\n2020-05-01,1\n2020-05-02,2\n")
    load("date,discharge\n2020-05-02,2\n", "later.csv")
    report = undo(first)
    assert report["removed"] == {"conditions": 1}
    assert [each["record"] for each in report["kept"]] == ["condition discharge on 2020-05-02"]
