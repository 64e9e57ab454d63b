from datetime import datetime

import numpy as np
import pytest

from apps.tracks.rules.daylight import centre, is_night, night_share

SVALBARD, GOLDEN = (78.2, 15.6), (39.742476, -105.1786)


def at(*times):
    return np.array([datetime.fromisoformat(f"{time}Z").timestamp() for time in times])


def test_the_published_example_of_reda_and_andreas_2004():
    sunset, sunrise = at("2003-10-17T00:20:19", "2003-10-17T13:12:43")
    times = np.array([sunset - 10, sunset + 10, sunrise - 10, sunrise + 10])
    assert is_night(times, GOLDEN).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("position", "sunrise", "sunset"),
    [  # calculated with PyEphem 4.2.1
        ((55.2104, -6.5317), "2018-05-01T04:45:34", "2018-05-01T20:02:10"),
        ((-43.5, 172.6), "2021-12-20T16:44:41", "2021-12-21T08:10:21"),
        ((64.1, -21.9), "2015-06-21T02:56:14", "2015-06-22T00:02:26"),
        ((49.3, -123.0), "2015-05-20T12:22:31", "2015-05-21T03:55:19"),
    ],
)
def test_sunrise_and_sunset_are_right_to_ten_seconds(position, sunrise, sunset):
    up, down = at(sunrise, sunset)
    times = np.array([up - 10, up + 10, down - 10, down + 10])
    assert is_night(times, position).tolist() == [True, False, False, True]
    assert night_share(times.mean(), position) == pytest.approx(1 - (down - up) / 86_400, abs=0.0003)


@pytest.mark.parametrize("position", [SVALBARD, (90, 0)])
@pytest.mark.parametrize(("date", "dark"), [("2020-06-21", False), ("2020-12-21", True)])
def test_polar_day_and_night(position, date, dark):
    times = at(f"{date}T00:00") + 3600 * np.arange(24)
    assert set(is_night(times, position)) == {dark}
    assert set(night_share(times, position)) == {float(dark)}


def test_a_line_may_straddle_the_180th_meridian():
    assert centre([(0, 179), (0, -177)]) == pytest.approx((0, -179))
