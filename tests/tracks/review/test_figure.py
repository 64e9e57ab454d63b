from apps.tracks.review.figure import MOST_MARKS, track_figure
from apps.tracks.rules.fieldwork import Fieldwork, OutageRecord
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.tracks import Status, Track, Visit
from smoltweb.common.times import to_microseconds
from tests.figures import drawn_text, records
from tests.tracks.fieldwork import day, deployed, fish

LINES = ["Weir", "<b>Bay"]
FIELDWORK = Fieldwork(
    LINES,
    [ReachRecord("Top", "Weir"), ReachRecord(*LINES)],
    [],
    [deployed("Weir", 0, 30, 30, receiver="r")],
    [OutageRecord("r", day(2), day(3))],
)


def visit(line, when, status=Status.ACCEPTED):
    return Visit(line, to_microseconds(day(when)), to_microseconds(day(when)), status=status)


def drawn(study, track):
    figure = track_figure(study, track, FIELDWORK)
    return {each["legendgroup"]: each for each in figure["data"]}, figure["layout"]


def test_its_table_lists_the_release_and_the_visits_in_order(study):
    visits = [visit("Weir", 1), visit(LINES[1], 4, Status.HELD), visit("Weir", 12, Status.REJECTED)]
    figure = track_figure(study, Track(fish(life=10), visits), FIELDWORK, width=320)
    assert [(row["Place"], row["What"]) for row in records(figure)] == [
        ("Top", "Release"),
        ("Weir", "Accepted"),
        ("<b>Bay", "Held"),
        ("Weir", "Rejected"),
        (None, "End of tag life"),
    ]
    assert "<b>Bay" not in drawn_text(figure)


def test_it_shows_uptime_statuses_and_moments_in_the_studys_zone(study):
    visits = [visit("Weir", 1), visit(LINES[1], 4, Status.HELD), visit("Weir", 12, Status.REJECTED)]
    traces, layout = drawn(study, Track(fish(life=10), visits, eaten_us=to_microseconds(day(5))))
    assert layout["yaxis"]["ticktext"] == ["Top", "Weir", "&lt;b&gt;Bay"]
    assert [each and each[5:10] for each in traces["Listening"]["x"]] == [
        *("05-01", "05-03", None, "05-04", "05-31", None)
    ]
    assert {name: traces[name]["x"][0] for name in ("Release", "Held", "Eaten", "End of tag life")} == {
        "Release": "2014-05-01 01:00:00",
        "Held": "2014-05-05 01:00:00",
        "Eaten": "2014-05-06 01:00:00",
        "End of tag life": "2014-05-11 01:00:00",
    }
    assert len({traces[name]["marker"]["symbol"] for name in ("Accepted", "Held", "Rejected")}) == 3


def test_thousands_of_visits_are_merged_and_a_held_one_among_them_stays(study):
    visits = [visit("Weir", 1 + at / 20) for at in range(5000)]
    visits[2500].status = Status.HELD
    traces, _ = drawn(study, Track(fish(), visits))
    assert len(traces["Accepted"]["x"]) < MOST_MARKS and len(traces["Held"]["x"]) == 3
    assert "In 4,999 visits." in traces["Accepted"]["hovertext"][0]
