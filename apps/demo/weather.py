"""Simulated daily discharge and water temperature of a river with a spring flood."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from random import Random
from statistics import fmean

Series = dict[date, float]


@dataclass
class Weather:
    discharge: Series = field(default_factory=dict)  # m³/s
    temperature: Series = field(default_factory=dict)  # °C

    def thermal_units(self, day: date) -> float:
        return sum(self.temperature[each] for each in days(day.replace(month=1, day=1), day))


def simulate_weather(years: Iterable[int], random: Random) -> Weather:
    """Early springs and warm spells are what tell thermal units, temperature and day length apart."""
    weather = Weather()
    for year in years:
        thaw, wetness = random.uniform(60, 105), random.gauss(0, 0.15)
        rain = spell = 0.0
        for number, day in enumerate(days(date(year, 1, 1), date(year, 12, 31))):
            rain, spell = 0.88 * rain + random.gauss(0, 0.15), 0.75 * spell + random.gauss(0, 1.6)
            flood = 250 + 600 * math.exp(-(((number - 120) / 45) ** 2))
            weather.discharge[day] = float(round(flood * math.exp(wetness + rain)))
            season = max(0, math.sin(math.pi * (number - thaw) / 250)) ** 0.3
            weather.temperature[day] = round(max(0.1, season * (13 + 1.4 * spell)), 1)
    return weather


def days(first: date, last: date) -> list[date]:
    return [first + timedelta(number) for number in range((last - first).days + 1)]


def mean_over(series: Series, first: date, last: date) -> float:
    return fmean(series[day] for day in days(first, last))


def daylight_hours(latitude: float, day: date) -> float:
    """From sunrise to sunset, with the sun's centre 0.83° below the horizon."""
    declination = math.radians(23.44) * math.sin(2 * math.pi * (day.timetuple().tm_yday - 80.5) / 365.25)
    north = math.radians(latitude)
    height = math.sin(math.radians(-0.83)) - math.sin(north) * math.sin(declination)
    return 24 / math.pi * math.acos(height / (math.cos(north) * math.cos(declination)))
