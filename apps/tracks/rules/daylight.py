"""Day and night, from the almanacs' short formula for the sun. Times are seconds since 1970 UTC."""

from collections.abc import Sequence

import numpy as np

from apps.studies.positions import Position

DAY_S = 86_400
J2000_S = 946_728_000
# At sunrise and sunset the sun's centre is 50' below the horizon: its radius, and refraction.
SINE_OF_HORIZON = np.sin(np.radians(-50 / 60))


def is_night(times: np.ndarray, position: Position) -> np.ndarray:
    """Between sunset and sunrise. It asks how high the sun is, so polar day and night are no special case."""
    north, east = np.radians(position)
    declination, hour_angle = _sun(times)
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(
        hour_angle + east
    )
    return height < SINE_OF_HORIZON


def night_share(times: np.ndarray, position: Position) -> np.ndarray:
    """The share of the 24 hours around each time that was night: 0 in polar day and 1 in polar night."""
    north, (declination, _) = np.radians(position[0]), _sun(times)
    at_sunset = (SINE_OF_HORIZON - np.sin(north) * np.sin(declination)) / (
        np.cos(north) * np.cos(declination)
    )
    return 1 - np.arccos(np.clip(at_sunset, -1, 1)) / np.pi


def centre(positions: Sequence[Position]) -> Position:
    """Averaged on the sphere, so that a line may straddle the 180th meridian."""
    north, east = np.radians(positions).T
    x, y, z = np.mean([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))


def _sun(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its declination, and its hour angle at Greenwich, in radians."""
    days = (times - J2000_S) / DAY_S
    anomaly = np.radians(357.529 + 0.98560028 * days)
    longitude = np.radians(
        280.459 + 0.98564736 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    tilt = np.radians(23.439 - 3.6e-7 * days)
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    sidereal_time = np.radians(280.46061837 + 360.98564736629 * days)
    return np.arcsin(np.sin(tilt) * np.sin(longitude)), sidereal_time - right_ascension
