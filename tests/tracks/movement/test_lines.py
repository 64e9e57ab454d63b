from zoneinfo import ZoneInfo

import pytest

from apps.tracks.rules.movement.cohorts import Choice
from apps.tracks.rules.movement.lengths import lengths_table, trends
from apps.tracks.rules.movement.lines import (
    HOURS,
    arrivals_table,
    darkness,
    residence_table,
    time_of_day_table,
)
from tests.tracks.fieldwork import day
from tests.tracks.movement.made_up import cohorts, smolt

LONDON, BUSH = ZoneInfo("Europe/London"), {"A": [(55.2, -6.5)]}


def test_residence_is_from_first_to_last_detection_and_not_at_the_release_site():
    heard = {"1": {"A": (1, 1.5)}, "2": {"A": 1}, "3": {"A": (2, 2.125)}, "4": {"A": (0, 30)}}
    (row,) = residence_table(cohorts(heard, [*map(smolt, "123"), smolt("4", site="A")])).rows
    assert (row["line"], row["n"], row["heard_once"], row["median_hours"]) == ("A", 3, 1, 3)


def test_arrivals_have_dates_and_days_of_the_year_in_the_studys_zone():
    (row,) = arrivals_table(cohorts({"1": {"A": 1}, "2": {"A": 4}}, zone=LONDON)).rows
    assert (row["first"], row["median"], row["last"]) == (day(1), day(2.5), day(4))
    assert row["median_day_of_year"] == pytest.approx(121 + 2.5 + 1 / 24)
    assert row["median_days_since_release"] == 2.5


def test_pooled_years_share_a_calendar_and_have_no_median_date():
    released = [smolt("1"), smolt("2", year="2015", released=365)]
    (row,) = arrivals_table(cohorts({"1": {"A": 1}, "2": {"A": 368}}, released, choice=Choice(()))).rows
    assert (row["median"], row["median_day_of_year"]) == (None, 123)


def test_a_run_released_across_new_year_stays_together():
    released = [smolt("1", released=243), smolt("2", released=246)]
    (row,) = arrivals_table(cohorts({"1": {"A": 244}, "2": {"A": 248}}, released)).rows
    assert row["values"] == [365, 369]


def test_night_is_that_of_each_fishs_own_date_and_hours_follow_the_clocks():
    # 18:30 UTC is broad day in May, and night in December.
    heard = {"may": {"A": (18.5 / 24, 23 / 24)}, "december": {"A": 230 + 18.5 / 24}}
    (row,) = time_of_day_table(cohorts(heard, zone=LONDON, positions=BUSH)).rows
    assert {hour for hour in HOURS if row[hour]} == {"hour_18", "hour_19"}
    assert (row["arrived_at_night"], row["share_arrived_at_night"], row["share_left_at_night"]) == (1, 0.5, 1)
    shade = darkness([row], 1440)
    assert [shade[60 * hour] for hour in (2, 7, 12, 19, 23)] == [1, 0.5, 0, 0.5, 1]
    assert row["share_of_time_night"] == pytest.approx(shade.mean(), abs=0.002)


def test_without_a_position_night_is_unknown():
    table = time_of_day_table(cohorts({"1": {"A": 1, "B": 2}}, positions=BUSH))
    assert [(row["hour_00"], row["share_arrived_at_night"]) for row in table.rows] == [(1, 1), (1, None)]
    assert any("Night is unknown at B" in note for note in table.notes)


def test_lengths_of_those_released_and_of_those_heard():
    released = [smolt("1", mm=130), smolt("2", mm=150), smolt("3")]
    rows = lengths_table(cohorts({"2": {"A": 1}}, released)).rows
    found = [(row["heard_at"], row["n"], row["unmeasured"], row["median_mm"]) for row in rows]
    assert found == [(None, 2, 1, 140), ("A", 1, 0, 150)]
    assert "fork_length_mm" in lengths_table(cohorts({"1": {}})).empty


@pytest.mark.parametrize(
    ("medians", "expected"),
    # With three points, t = -sqrt(3) has one degree of freedom, and so p = 1/3.
    [((150, 150, 144), (-3, 1 / 3)), ((150, 150, 150), (0, 1))],
)
def test_the_trend_of_median_length(medians, expected):
    released = [smolt(str(n), year=str(2014 + n), mm=mm) for n, mm in enumerate(medians)]
    assert trends(lengths_table(cohorts({}, released)).rows)["Bush"] == pytest.approx(expected)
