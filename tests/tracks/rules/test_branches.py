"""A fish heard on two branches takes one, and all else in tracks follows the forks."""

import random
from itertools import combinations

import pytest

from apps.tracks.rules.distances import Distances
from apps.tracks.rules.fieldwork import Branch, Fieldwork, Hearing
from apps.tracks.rules.network import Network
from apps.tracks.rules.predation.moves import MoveFinder, Way
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.screening.branches import other_branches
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Flag
from tests.tracks.fieldwork import day, deployed, fish, histories, reaches, warning
from tests.tracks.pings import HOUR, statuses, track, twice

ISLAND = reaches("Top F A1 A2 J", "F B J")
THREE = reaches("Top A J", "Top B J", "Top C J")
NESTED = reaches("Top A A1 M J", "A A2 M", "Top B J")
DELTA = reaches("Top F N1 N2", "F S1 S2")
MEASURED = [
    ReachRecord(*each)
    for each in [("Top", "F", 6), ("F", "A", 20), ("F", "B", 21), ("A", "J", 30), ("B", "J", 20)]
]


def history(network, order, **more):
    heard = {line: 1 + at for at, line in enumerate(order.split())}
    return histories(heard={"f1": heard}, network=network, **more).fish[0]


@pytest.mark.parametrize(
    ("network", "order", "last", "first"),
    [
        (ISLAND, "F A1 B J", "F B J", "F A1 J"),
        (ISLAND, "A1 B A2 J", "A1 A2 J", "A1 A2 J"),
        (ISLAND, "B A1 A2 F", "F A1 A2", "F B"),
        (THREE, "B C A J", "A J", "B J"),
        (NESTED, "B A A1 A2 M", "A A2 M", "B"),
        (NESTED, "A1 B A2 J", "A2 J", "A1 J"),
        (DELTA, "F N1 N2 S1", "F S1", "F N1 N2"),
    ],
)
def test_it_takes_the_last_branch_or_the_first(network, order, last, first):
    for choice, expected in ((Branch.LAST, last), (Branch.FIRST, first)):
        found = history(network, order, two_branches=choice)
        assert list(found.heard) == list(found.arrivals) == list(found.departures) == expected.split()
        assert set(found.other_branch) == set(order.split()) - set(found.heard)
        assert found.flags == ("two_branches",)


@pytest.mark.parametrize("choice", Branch)
def test_a_tie_goes_to_the_longer_stay_and_then_to_the_line_named_first(choice):
    def left_out(**spans):
        hearings = {line: Hearing(day(first), day(last)) for line, (first, last) in spans.items()}
        return other_branches(fish(), hearings, Network((), THREE), choice)

    assert left_out(B=(1, 2), A=(1, 2)) == ("B",)
    assert left_out(A=(2, 2), B=(1, 2) if choice == Branch.LAST else (2, 3)) == ("A",)


def paths(network, start):
    onward = [reach.end for reach in network if reach.start == start]
    return [{end, *rest} for end in onward for rest in paths(network, end)] or [set()]


def test_on_random_networks_one_path_holds_what_is_kept_and_none_could_hold_more():
    draw, cut = random.Random(1), 0
    for _ in range(300):
        places = ["Top", *"ABCDEFG"]
        network = [ReachRecord(*pair) for pair in combinations(places, 2) if draw.random() < 0.35]
        every = paths(network, "Top")
        heard = {line: draw.randint(1, 5) for line in sorted(set().union(*every)) if draw.random() < 0.7}
        for choice in Branch if heard else ():
            (found,) = histories(heard={"f1": heard}, network=network, two_branches=choice).fish
            holding = [path for path in every if path >= set(found.heard)]
            assert holding and all(path.isdisjoint(found.other_branch) for path in holding)
            deciding = max if choice == Branch.LAST else min
            assert deciding(heard.values()) == deciding(heard[line] for line in found.heard)
            cut += bool(found.other_branch)
    assert cut > 100


def test_one_warning_counts_them_and_names_the_choice():
    heard = {"1": {"A1": 1, "B": 2}, "2": {"B": 1, "A2": 2}, "3": {"A1": 1, "J": 2}}
    result = histories(list(map(fish, "123")), heard, ISLAND, two_branches=Branch.FIRST)
    assert "2 fish (1, 2). Each takes the first branch" in warning(result, "two branches")
    assert len(result.warnings) == 1


def test_a_fish_is_not_awaited_on_a_branch_that_it_did_not_take():
    still_out = [deployed(line, end=None, download=20) for line in ("A2", "B", "J")]
    assert history(ISLAND, "F", deployments=still_out).pending == ("B", "A2", "J")
    assert history(ISLAND, "F A1", deployments=still_out).pending == ("A2", "J")
    assert history(ISLAND, "F A1 B", deployments=still_out).pending == ("J",)


def test_a_line_ruled_silent_stays_so_for_a_fish_that_only_looked_in():
    found = history(ISLAND, "B A1", rulings={("B", 2014, None)})
    assert (found.not_listening, found.set_aside) == (("B",), ())


def test_a_fish_that_only_looked_in_does_not_stretch_a_lines_season():
    heard = {"1": {"B": 2}, "2": {"B": 3}, "late": {"B": 60, "A1": 61}}
    result = histories(list(map(fish, heard)), heard, ISLAND, [deployed("B", end=10, download=9)])
    assert not [each for each in result.warnings if "listened for" in each]


def test_visits_to_the_other_branch_stay_accepted_and_are_marked():
    pings = [*twice("A", 5 * HOUR), *twice("B", 9 * HOUR), *twice("A", 12 * HOUR), *twice("J", 20 * HOUR)]
    found = track(pings, reaches=MEASURED)
    assert [each.other_branch for each in found.accepted] == [False, True, False, False]
    assert found.flags == {
        Flag.TWO_BRANCHES: "It takes the last branch that heard it, by A. Its history leaves out B."
    }


def test_a_held_visit_chooses_no_branch():
    found = track([*twice("A", 5 * HOUR), ("B", 400 * 24 * HOUR)], reaches=MEASURED)
    assert list(found.flags) == [Flag.NEEDS_REVIEW]


def test_changing_branches_needs_no_swim_back_to_the_line_above():
    # The channels may part just above A, so that B is 1 km on, and not 41.
    assert Distances(MEASURED, {}, 1).km("A", "B") == 1
    assert statuses([*twice("A", 300), ("B", 320)], reaches=MEASURED) == ["A accepted", "B accepted"]
    assert statuses([*twice("A", 300), ("B", 302)], reaches=MEASURED) == ["A accepted", "B held"]


def test_branches_are_no_nearer_than_their_positions():
    apart = {"A": [(45.0, -68.0)], "B": [(45.1, -68.0)]}
    assert Distances(MEASURED, apart, 1).km("A", "B") == pytest.approx(10.12, abs=0.01)


def test_lines_far_down_a_branch_keep_the_length_of_their_own_reaches():
    delta = [
        ReachRecord(*each) for each in [("F", "N1", 5), ("N1", "N2", 7), ("F", "S1", 5), ("S1", "S2", 9)]
    ]
    distances = Distances(delta, {}, 1)
    assert [distances.km(*pair) for pair in [("N2", "S2"), ("N1", "S1"), ("F", "S2")]] == [16, None, 14]


def test_predation_sees_a_change_of_branch_as_a_move_across():
    visits = track([*twice("A", 300), *twice("B", 320)], reaches=MEASURED).accepted
    finder = MoveFinder(Fieldwork([], MEASURED, [], []), Thresholds(), (), [visits])
    assert [(move.way, move.km) for move in finder.moves(visits)] == [(Way.ACROSS, 1)]
