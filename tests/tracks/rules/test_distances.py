import pytest

from apps.studies.positions import great_circle_km
from apps.tracks.rules.distances import Distances
from apps.tracks.rules.records import ReachRecord

DEGREE = 111.195  # km of latitude
POSITIONS = {"A": [(50, 0)], "B": [(50.3, 0), (50.1, 0)], "C": [(50.4, 0)]}


def km(start, end, lengths, positions=POSITIONS):
    reaches = [ReachRecord(*pair, each) for pair, each in zip(["TA", "AB", "BC"], lengths, strict=True)]
    return Distances(reaches, positions, 1).km(start, end)


def test_great_circles_cross_the_date_line_and_shrink_towards_the_poles():
    assert great_circle_km((0, 179.5), (0, -179.5)) == pytest.approx(DEGREE, abs=0.001)
    assert great_circle_km((60, 0), (60, 1)) == pytest.approx(DEGREE / 2, abs=0.001)


def test_lengths_add_up_either_way_and_win_over_positions():
    assert km("T", "C", [1, 2, 4]) == km("C", "T", [1, 2, 4]) == 7


def test_with_no_length_it_is_the_straight_line_between_nearest_stations_less_the_range():
    assert km("A", "B", [1, None, 4]) == pytest.approx(0.1 * DEGREE - 1, abs=0.001)
    assert km("T", "C", [1, None, 4]) == pytest.approx(5 + 0.1 * DEGREE - 1, abs=0.001)
    assert km("A", "C", [None] * 3) == pytest.approx(0.4 * DEGREE - 1, abs=0.001)


def test_what_is_known_of_the_way_is_a_least_distance():
    assert km("T", "C", [None, 2, 4], {}) == 6
    assert km("T", "C", [None] * 3, {}) is None
    assert km("A", "B", [None] * 3, {"A": [(50, 0)], "B": [(50.001, 0)]}) == 0


def test_a_way_between_tributaries_goes_down_and_up():
    assert Distances([ReachRecord("L", "M", 3), ReachRecord("R", "M", 4)], {}, 1).km("L", "R") == 7
