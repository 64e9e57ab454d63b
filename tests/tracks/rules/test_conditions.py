from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.histories.conditions import measure, recipe_for
from apps.tracks.rules.histories.photoperiod import photoperiods
from apps.tracks.rules.records import FishHistory, ReachRecord
from smoltweb.common.errors import Refusal

MAINE = ZoneInfo("America/New_York")
MAY = {date(2014, 5, number): float(number) for number in range(1, 32)}


def released(time="2014-05-10T16:00", last=None, fish_id="f1", river="Main"):
    at = datetime.fromisoformat(f"{time}Z")
    heard = {"A": datetime.fromisoformat(f"{last}Z")} if last else {}
    return FishHistory(fish_id, "Top", at, {"river": river}, tuple(heard), (), (), heard, heard)


def measured(name, *fish, series=None):
    return measure(recipe_for(name, ["flow"]), series or {None: MAY}, fish or [released()], MAINE)


@pytest.mark.parametrize(
    ("name", "fish", "value"),
    [
        ("flow", released(), 10),
        ("flow", released("2014-05-10T03:00"), 9),  # still the evening before, in Maine
        ("flow_1d", released(), 10),
        ("flow_7d", released(last="2014-05-11T12:00"), 13),
        ("flow_to_last_detection", released(last="2014-05-15T02:00"), 12),
        ("flow_to_last_detection", released(), 10),
    ],
)
def test_days_are_counted_in_the_studys_zone_from_the_day_of_release(name, fish, value):
    assert measured(name, fish).values == {"f1": value}


def test_thermal_units_run_from_new_year_through_the_day_of_release_and_frost_adds_none():
    days = {date(2013, 12, 31) + timedelta(at): value for at, value in enumerate([50, 1.5, -0.4, 2, 4, 50])}
    assert measured("atu", released("2014-01-04T16:00"), series={None: days}).values == {"f1": 7.5}


def test_a_rivers_own_series_wins_and_its_gaps_are_not_filled_from_the_other():
    fish = released(), released(fish_id="f2", river="Side"), released("2014-05-11T16:00", None, "f3", "Side")
    found = measured("flow", *fish, series={None: MAY, "Side": {date(2014, 5, 10): 99}})
    assert found.values == {"f1": 10, "f2": 99}
    assert "flow has no value for 2014-05-11 in Side" in found.gaps and "1 fish (f3)" in found.gaps


def test_a_gap_names_only_the_days_that_fish_need():
    days = {day: value for day, value in MAY.items() if day.day not in (2, 11, 12, 13, 16)}
    found = measured("flow_7d", released(), released("2014-05-20T16:00", fish_id="f2"), series={None: days})
    assert found.values == {"f2": 23}
    assert "for 2014-05-11 to 2014-05-13, 2014-05-16. " in found.gaps


@pytest.mark.parametrize("name", ["flow_0d", "flow_99999999999d"])
def test_a_window_has_a_sensible_length(name):
    with pytest.raises(Refusal, match="1 to 3,660 days"):
        measured(name)


def daylight(positions, reaches=(), time="2014-04-20T16:00"):
    fieldwork = Fieldwork([each.end for each in reaches], list(reaches), [], [], positions=positions)
    return photoperiods([released(time)], fieldwork, UTC)["f1"]


@pytest.mark.parametrize(
    ("position", "day", "hours"),
    [  # sunrise to sunset, calculated with PyEphem
        ((45.24, -68.65), "2014-04-20", 13.7627),
        ((45.24, -68.65), "2014-05-25", 15.2241),
        ((55.2, -6.5), "2018-03-20", 12.1799),
        ((-43.5, 172.6), "2021-10-01", 12.555),
        ((64.1, -21.9), "2015-06-01", 20.0648),
    ],
)
def test_photoperiod_agrees_with_an_ephemeris_to_a_minute(position, day, hours):
    zone = ZoneInfo(f"Etc/GMT{-round(position[1] / 15):+}")
    fish = replace(released(), release_time=datetime.fromisoformat(f"{day}T23:30").replace(tzinfo=zone))
    found = photoperiods([fish], Fieldwork([], [], [], [], positions={"Top": [position]}), zone)
    assert found["f1"] == pytest.approx(hours, abs=1 / 60)


def test_a_site_with_no_position_takes_the_nearest_lines():
    north, south = [(60.0, 0.0)], [(40.0, 0.0)]
    reaches = [ReachRecord("Top", "A", 1), ReachRecord("A", "B", 1), ReachRecord("Top", "C", 9)]
    assert daylight({"B": north, "C": south}, reaches) == daylight({"Top": north, "A": south}, reaches)
    unmeasured = [replace(each, km=None) for each in reaches]
    assert daylight({"B": north, "C": south}, unmeasured) == daylight({"Top": south})
    with pytest.raises(
        Refusal, match=r"release site Top .* Give the release site or the stations a latitude"
    ):
        daylight({"Elsewhere": north}, [*reaches, ReachRecord("Other", "Elsewhere", 1)])
