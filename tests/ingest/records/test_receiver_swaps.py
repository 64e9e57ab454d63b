"""A receiver that is swapped or moved in mid-season."""

from datetime import UTC, datetime

import pytest

from apps.tracks.passages.histories import study_histories
from tests.ingest.records.test_layouts import fish, numbered, undo

HEADER = "receiver,station,start,end\n"
FIRST, NEXT = "1,S1,2020-01-01,2020-01-10\n", "1,S2,2020-01-10 14:00,2020-01-20\n"


def ends(study):
    return [f"{each.end:%d %H:%M}" for each in study.deployments.all()]


@pytest.mark.parametrize("files", [[FIRST + NEXT], [FIRST, NEXT], [NEXT, FIRST], [FIRST, NEXT, FIRST + "\n"]])
def test_a_bare_end_is_cut_back_to_the_next_deployment(study, load, files):
    for rows in files:
        load(HEADER + rows)
    assert ends(study) == ["10 14:00", "21 00:00"]


@pytest.mark.parametrize(("undone", "left"), [(0, "21 00:00"), (1, "11 00:00")])
def test_undoing_either_leaves_the_other_as_if_alone(study, load, undone, left):
    undo([load(HEADER + rows) for rows in (FIRST, NEXT)][undone])
    assert ends(study) == [left]


def test_an_end_with_a_time_is_not_cut(load):
    load(HEADER + FIRST.replace("01-10", "01-10 18:00") + NEXT, refused=True)


def test_a_corrected_start_finds_a_deployment_stored_with_the_start_of_its_last_day(study, load):
    load(HEADER + FIRST.replace("01-10", "01-10 00:00"))
    load(HEADER + FIRST.replace("01-01", "01-04"))
    assert study.deployments.get().start == datetime(2020, 1, 4, tzinfo=UTC)


@pytest.mark.parametrize(
    ("end", "start"),
    [
        ("2020-05-03 09:00", "2020-05-03 09:00"),
        ("2020-05-03 09:00", "2020-05-03 15:00"),
        ("", "2020-05-03 09:00"),
        ("2020-05-03", "2020-05-03"),
    ],
    ids=["touching", "gap", "left open", "dates"],
)
def test_both_receivers_of_a_station_count(study, load, end, start):
    load(numbered(5, 10))
    load(fish(2020) + "\nG,A69-1303-7,Bush,Trap,2020-05-01 12:00\nH,A69-1303-8,Bush,Trap,2020-05-01 12:00")
    load(f"{HEADER}1,S1,2020-04-01,{end}\n2,S1,{start},2020-12-01\n3,S2,2020-04-01,2020-12-01\n")
    heard = [(2, 1, 2020), (4, 2, 7), (5, 3, 7)]
    rows = (
        f"2020-05-0{day}T10:0{at}:00Z,{receiver},A69-1303-{tag}"
        for day, receiver, tag in heard
        for at in range(4)
    )
    load("time,receiver,tag\n" + "\n".join(rows))
    found = [(each.heard, each.not_listening, each.pending) for each in study_histories(study).fish]
    assert found == [(("A1",), (), ()), (("A1", "A2"), (), ()), ((), (), ())]
