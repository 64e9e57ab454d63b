import pytest

from apps.dashboard.health.positions import Position, doubtful_positions
from apps.demo.gulf import LINES

BUSH = [Position(55.11, -6.45), Position(55.20, -6.52), Position(55.21, -6.53), Position(55.22, -6.54)]
GULF = [Position(line.latitude, line.longitude) for line in LINES.values()]


@pytest.mark.parametrize(
    "positions",
    [
        [],
        BUSH[:1],
        BUSH,
        GULF,
        [*BUSH, Position(60.5, -15)],  # one line, 800 km out
        [
            *BUSH,
            Position(55.5, 8.5),
            Position(58, 5.5),
            Position(52, -9),
            Position(57.1, -2.1),
        ],  # other rivers
        [*GULF, Position(55, -58), Position(64, -53), Position(69, -52)],  # on to Greenland
        [Position(51.5, -0.4), Position(51.5, -0.1), Position(51.5, 0.1), Position(51.5, 0.4)],  # the Thames
        [Position(52, 179.9), Position(52, -179.9), Position(52.1, 179.7)],
        [Position(44.5 - step / 10, -63.5, "a line of 200 km") for step in range(20)],
    ],
)
def test_true_positions_are_not_doubted(positions):
    assert doubtful_positions(positions) == {}


@pytest.mark.parametrize("study", [BUSH, GULF])
@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda north, east: (north, -east), "sign of longitude"),
        (lambda north, east: (-north, east), "sign of latitude"),
        (lambda north, east: (east, north), "swapped"),
        (lambda north, east: (0, 0), "never filled in"),
        (lambda north, east: (north / 10, east), "km from the rest of the study."),
    ],
)
def test_each_slip_is_found_and_named(study, slip, words):
    for index, true in enumerate(study):
        doubts = doubtful_positions([*study[:index], Position(*slip(*true[:2])), *study[index + 1 :]])
        assert list(doubts) == [index]
        assert words in doubts[index]


def test_a_whole_line_with_one_slip_does_not_vouch_for_itself():
    assert set(doubtful_positions([Position(55.23, 6.55), Position(55.23, 6.56), *BUSH])) == {0, 1}


def test_a_wrong_digit_takes_a_station_off_its_line():
    line = [Position(latitude, -6.55, "A6") for latitude in (55.223, 55.226, 55.728, 55.229)]
    assert doubtful_positions([*line, *BUSH]) == {2: "That is 55 km from any other station of its line."}
