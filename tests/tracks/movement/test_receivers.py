import pytest

from apps.tracks.rules.fieldwork import OutageRecord
from apps.tracks.rules.movement.cohorts import Choice
from apps.tracks.rules.movement.receivers import receivers_table
from tests.tracks.fieldwork import day, deployed
from tests.tracks.movement.made_up import cohorts, smolt


@pytest.mark.parametrize(
    ("more", "outages", "expected"),
    [
        ({"download": 20}, [], [("listened", 0, 50)]),
        ({"download": None}, [], [("download owed", 0, 50)]),
        ({"download": None, "heard_nothing": True}, [], [("listened", 0, 50)]),
        ({"download": 20, "end": None}, [], [("listened", 0, 20), ("download owed", 20, None)]),
        ({"download": 20, "lost": True}, [], [("listened", 0, 20), ("lost", 20, 50)]),
        ({"download": None, "lost": True, "end": None}, [], [("lost", 0, None)]),
        (
            {"download": 20},
            [(-5, 2), (10, 15), (12, 18), (60, 70)],
            [("outage", 0, 2), ("listened", 2, 10), ("outage", 10, 18), ("listened", 18, 50)],
        ),
    ],
)
def test_a_deployment_is_cut_into_states(more, outages, expected):
    found = cohorts(
        {},
        deployments=[deployed("A", **{"start": 0, "end": 50, **more})],
        outages=[OutageRecord("rA", day(start), day(end)) for start, end in outages],
    )
    periods = [(row["state"], row["start"], row["end"]) for row in receivers_table(found).rows]
    assert periods == [(state, day(start), day(end)) for state, start, end in expected]


def test_a_filter_keeps_the_deployments_that_those_fish_could_meet():
    deployments = [deployed("B", 360, 500), deployed("B"), deployed("A", 360, 500)]
    released = [smolt("1"), smolt("2", year="2015", released=365, site="B")]
    table = receivers_table(
        cohorts({}, released, choice=Choice(only={"year": ("2015",)}), deployments=deployments)
    )
    assert [(row["line"], row["start"]) for row in table.rows] == [("B", day(360))]
    assert "No receiver was deployed at C." in table.notes
