import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.tracks import DecisionRecord, Flag, Verdict
from smoltweb.common.times import from_microseconds
from tests.tracks.fieldwork import fish, reaches
from tests.tracks.pings import DAY, HOUR, at, statuses, track, twice


def said(key, verdict, line=None, start=None, end=None):
    times = (None if each is None else at(each) for each in (start, end))
    return DecisionRecord(key, Verdict(verdict), "Seen", "ann", line, *times)


class TestDefaultRule:
    @pytest.mark.parametrize(("minutes", "status"), [(60, "accepted"), (59.9, "held"), (0, "held")])
    def test_a_lone_hit_is_held_only_above_the_fastest_speed(self, minutes, status):
        assert statuses([("C", minutes)]) == [f"C {status}"]

    def test_speed_is_from_the_last_detection_at_the_line_before(self):
        _, lone = track([("A", 100), ("A", 120), ("B", 130)]).visits
        assert (lone.status, lone.speed_m_s) == ("held", 10)
        assert "6.0 km from A, 10 minutes after" in lone.reason

    def test_a_longer_visit_is_held_at_an_impossible_speed_with_both_lines_ranges_allowed_for(self):
        (visit,) = track(twice("C", 10)).held
        assert "18.0 km from Top, 10 minutes after" in visit.reason
        assert statuses(twice("C", 53)) == ["C held"]  # 16 km take 53.3 minutes
        result = track(twice("C", 54))
        assert (result.held, result.flags) == ([], {Flag.IMPOSSIBLE_SPEED: "Reached C at 5.6 m/s or more."})

    def test_a_lone_hit_never_makes_a_longer_visit_impossible(self):
        assert statuses([("C", 100), *twice("A", 101)]) == ["C accepted", "A accepted"]
        assert statuses([*twice("C", 100), *twice("A", 102)]) == ["C accepted", "A held"]

    def test_the_rows_of_a_double_line_may_hear_a_fish_at_once(self):
        rows = [ReachRecord("Top", "A", 6), ReachRecord("A", "B", 0.4)]
        for second in ([("B", 101.1)], twice("B", 101.1)):
            assert statuses([*twice("A", 100), *second], reaches=rows) == ["A accepted", "B accepted"]

    @pytest.mark.parametrize("last", [[("C", 115)], twice("C", 115)])
    def test_speed_is_still_checked_past_a_line_with_no_reach(self, last):
        visits = track([*twice("A", 100), *twice("Side", 105), *last]).visits
        assert [each.status for each in visits] == ["accepted", "accepted", "held"]
        assert "12.0 km from A, 14 minutes after" in visits[2].reason

    def test_a_held_hit_is_no_evidence_of_where_the_fish_was(self):
        assert statuses([("C", 25), ("A", 26)]) == ["C held", "A accepted"]

    def test_a_hit_in_the_midst_of_a_visit_far_away_is_held(self):
        assert statuses([("A", DAY), ("A", DAY + 20), ("C", DAY + 30), ("A", DAY + 40)])[1] == "C held"

    def test_with_no_length_and_no_position_no_speed_is_impossible(self):
        assert statuses([("C", 1)], reaches=reaches("Top A B C")) == ["C accepted"]

    def test_lines_within_earshot_may_hear_a_fish_at_once(self):
        near = {"A": [(55, -6)], "B": [(55.008, -6)]}
        result = track([("A", 100), ("B", 100)], reaches=reaches("Top A B"), positions=near)
        assert (len(result.accepted), result.flags) == (2, {})

    def test_a_lone_hit_long_after_the_tags_life_is_held_unless_the_tag_is_known_to_live(self):
        assert statuses([("C", 149 * DAY)]) == ["C accepted"]
        assert statuses([("C", 151 * DAY)]) == ["C held"]
        assert statuses([*twice("A", 160 * DAY), ("C", 165 * DAY)]) == ["A accepted", "C accepted"]

    @pytest.mark.slow
    @settings(max_examples=80)
    @given(st.lists(st.tuples(st.sampled_from("ABC"), st.integers(0, 150)), unique=True, max_size=12))
    @example([("B", 20), ("A", 22), ("B", 45)])  # B is believed only after A
    @example([("A", 30), ("B", 35), ("B", 40), ("C", 62), ("A", 58), ("A", 85)])
    def test_no_verdict_changes_when_all_that_came_after_the_visit_is_removed(self, pings):
        for visit in track(pings).visits:
            so_far = track([ping for ping in pings if at(ping[1]) <= visit.last_us]).visits
            (then,) = [each for each in so_far if (each.line, each.first_us) == (visit.line, visit.first_us)]
            assert (then.status, then.reason, then.speed_m_s) == (visit.status, visit.reason, visit.speed_m_s)


@pytest.mark.parametrize(
    ("pings", "expected"),
    [
        ([("A", 100)], ["rejected"]),
        ([("A", 100), ("A", 160)], ["accepted", "accepted"]),
        ([("A", 100), ("A", 160.1)], ["rejected", "rejected"]),
        ([("A", 100, 0), ("A", 101, 1)], ["rejected"]),
        ([("A", 100, 0, 0), ("A", 101, 0, 1)], ["rejected"]),
    ],
)
def test_minimum_lag_needs_two_hits_of_one_code_on_one_receiver(pings, expected):
    assert statuses(pings, rule="min_lag") == [f"A {each}" for each in expected]


def test_with_no_rule_everything_counts():
    assert statuses([("C", 1)], rule="none") == ["C accepted"]


class TestSeymour:
    # At A after 1 to 11 days and at B a day later, so the usual times are 2 to 10, 3 to 11, and 0.91 to 0.99.
    OTHERS = tuple([*twice("A", n * DAY), *twice("B", (n + 0.89 + n / 100) * DAY + 1)] for n in range(1, 12))

    def judged(self, pings, **more):
        return statuses(pings, **{"rule": "seymour", "others": self.OTHERS, **more})

    @pytest.mark.parametrize(
        ("minutes", "status"),
        [([0, 30], "accepted"), ([0, 31], "rejected"), ([0, 1, 99], "rejected"), ([0, 1, 2, 99], "accepted")],
    )
    def test_a_line_needs_more_short_gaps_than_long_over_all_its_receivers(self, minutes, status):
        assert set(self.judged([("A", HOUR + each, each % 2) for each in minutes])) == {f"A {status}"}

    @pytest.mark.parametrize(
        ("days", "status"), [(1.99, "rejected"), (2, "accepted"), (10, "accepted"), (10.01, "rejected")]
    )
    def test_a_lone_hit_is_rescued_between_the_percentiles_of_time_from_release(self, days, status):
        assert self.judged([("A", days * DAY)]) == [f"A {status}"]

    @pytest.mark.parametrize(("days", "status"), [(0.95, "accepted"), (0.5, "rejected")])
    def test_or_of_time_over_the_segment(self, days, status):
        assert self.judged([*twice("A", 30 * DAY), ("B", (30 + days) * DAY)])[1] == f"B {status}"

    def test_a_hit_out_of_order_is_not_rescued(self):
        assert self.judged([*twice("B", 4 * DAY), ("A", 5 * DAY)]) == ["B accepted", "A rejected"]
        assert self.judged([("B", 5 * DAY), *twice("A", 6 * DAY)]) == ["B rejected", "A accepted"]

    def test_with_too_few_other_fish_a_person_must_judge(self):
        assert self.judged([("A", 3 * DAY)], others=self.OTHERS[:4]) == ["A held"]

    def test_the_percentiles_are_settings(self):
        assert self.judged([("A", 1.5 * DAY)], seymour_low_percentile=0) == ["A accepted"]


class TestDecisions:
    def test_the_latest_wins_and_names_its_author(self):
        decisions = [said(2, "accept", "C", 1, 1), said(1, "reject", "C", 1, 1)]
        (visit,) = track([("C", 1)], decisions=decisions).visits
        assert (visit.status, visit.reason) == ("accepted", "Accepted by ann: Seen")

    def test_one_outlives_a_corrected_clock_and_touches_no_neighbour(self):
        pings = [("A", 102), ("A", 133), ("B", 200)]
        assert statuses(pings, decisions=[said(1, "reject", "A", 100, 100)]) == [
            *("A rejected", "A accepted", "B accepted")
        ]

    def test_a_rejected_visit_is_no_evidence_of_where_the_fish_was(self):
        pings = [*twice("C", 100), ("A", 105)]
        assert statuses(pings)[1] == "A held"
        assert statuses(pings, decisions=[said(1, "reject", "C", 100, 101)])[1] == "A accepted"

    def test_an_eaten_fish_is_cut_at_that_time_unless_asked_not_to_be(self):
        pings, eaten = [("A", 100), ("A", 120), ("B", 300)], [said(1, "eaten", start=110)]
        hearings = track(pings, decisions=eaten).hearings()
        assert {line: each.last for line, each in hearings.items()} == {"A": from_microseconds(at(110))}
        assert list(track(pings, decisions=eaten, cut_eaten=False).hearings()) == ["A", "B"]

    def test_an_excluded_fish_needs_no_more_review(self):
        assert Flag.NEEDS_REVIEW not in track([("C", 1)], decisions=[said(1, "exclude")]).flags


class TestPredationSensor:
    PINGS = (*twice("A", 100), ("B", 200), ("B", 210, 0, 9), ("B", 220, 0, 9), ("C", 300, 0, 9))

    def test_its_code_cuts_the_history_unless_asked_not_to(self):
        result = track(self.PINGS)
        assert (result.eaten_us, list(result.hearings()), Flag.EATEN in result.flags) == (
            at(210),
            ["A", "B"],
            True,
        )
        assert result.hearings()["B"].last == from_microseconds(at(210))
        uncut = track(self.PINGS, cut_eaten=False)
        assert (list(uncut.hearings()), uncut.eaten.time_us) == (["A", "B", "C"], at(210))

    @pytest.mark.parametrize(
        ("decision", "minutes"),
        [
            (said(1, "accept", "B", 200, 220), None),
            (said(1, "accept", "A", 100, 101), 210),
            (said(1, "reject", "B", 200, 220), 300),
            (said(1, "eaten", start=150), 150),
            (said(1, "eaten", start=400), 400),
        ],
    )
    def test_a_person_may_say_otherwise(self, decision, minutes):
        assert track(self.PINGS, decisions=[decision]).eaten_us == (minutes and at(minutes))

    def test_one_hit_of_the_code_is_false_if_the_ordinary_code_follows(self):
        result = track([("A", 100, 0, 9), *twice("B", 200)])
        assert (result.eaten, list(result.hearings())) == (None, ["B"])
        assert "later sent its ordinary code" in result.held[0].reason


class TestFlags:
    @pytest.mark.parametrize(
        ("days", "after", "is_flagged"),
        [
            (range(1, 22), [], True),
            (range(1, 22, 3), [], True),
            (range(1, 22), [("C", 30 * DAY)], True),
            (range(1, 15), twice("C", 30 * DAY), False),
            (range(1, 15), twice("C", 14.5 * DAY), False),
            (range(1, 22), twice("C", 30 * DAY), True),
            (
                [],
                [ping for n in range(1, 60) for ping in twice("AB"[n % 2], n * DAY / 2)],
                False,
            ),  # to and fro
            (range(1, 15), [ping for n in range(1, 15) for ping in twice("A", n * DAY)], True),  # in earshot
            (range(1, 9), [], False),
            ([1, 2, 12], [], False),
        ],
    )
    def test_a_stationary_tag_is_heard_day_after_day_in_one_place(self, days, after, is_flagged):
        flags = track([*(("B", each * DAY) for each in days), *after]).flags
        assert (Flag.STATIONARY in flags) == is_flagged

    def test_backward_movement_is_not_a_line_that_still_hears_the_fish(self):
        close = [ReachRecord("Top", "A", 1), ReachRecord("A", "B", 0)]
        assert track([("B", 100), ("A", 105), ("B", 110)], reaches=close).flags == {}
        assert track([("B", 100), ("A", 200)]).flags == {Flag.BACKWARD: "Heard at A after it had been at B."}

    def test_a_tag_past_its_life_counts_and_is_flagged(self):
        result = track([("A", 102 * DAY)])
        assert (list(result.hearings()), list(result.flags)) == (["A"], [Flag.PAST_TAG_LIFE])

    def test_a_predator_has_only_its_own_flag_and_nothing_held(self):
        result = track([("C", 1), ("A", 2)], own=fish(is_predator=True))
        assert (result.held, list(result.flags)) == ([], [Flag.PREDATOR])
