"""A simulated study with the design of Stich et al. (2015), and its truth. No Django.

Fish are walked one by one, and nothing here is shared with the likelihood.
"""

import math
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from random import Random
from statistics import fmean, stdev

from apps.demo import tamarack
from apps.demo.records import ZONE
from apps.demo.tamarack import FORK, LINES, MAIN_ROUTE, REACHES, SIDE_ROUTE, Reach
from apps.demo.weather import Weather, daylight_hours, mean_over, simulate_weather
from apps.survival.engine import HEARD, MISSED, Animal, FitData
from apps.tracks.rules.records import Covariates, EventRecord, ReachRecord

SEED = 2015
WINDOW = timedelta(days=6)  # after the day of release, which makes seven
RELEASE_DAYS = 42  # from 18 April
KM_A_DAY = 25


@dataclass(frozen=True)
class Effects:
    """On the logit scale, for a standard deviation among the released fish. Discharge is `discharge_7d`.

    Temperature, photoperiod and origin have no effect on anything.
    """

    survival_discharge: float = 0.4
    survival_discharge_squared: float = -0.2
    survival_atu: float = 0.3
    detection_discharge: float = -0.5
    detection_v9: float = 1.0  # against V7
    route_discharge: float = 0.5
    side_share: float = 0.2  # a probability: of taking the west branch at the mean discharge


EFFECTS = Effects()


@dataclass
class Smolt:
    fish_id: str
    release_site: str
    release_time: datetime
    covariates: Covariates
    discharge: float = 0  # these two are in standard deviations from the mean
    atu: float = 0
    reached: dict[str, datetime] = field(default_factory=dict)  # the lines that it passed alive
    heard: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Penobscot:
    weather: Weather
    smolts: list[Smolt]
    effects: Effects

    def survival(self, reach: Reach, year: int | None = None, discharge: float = 0, atu: float = 0) -> float:
        """The truth, with conditions in standard deviations. With no year, no event holds."""
        effects = self.effects
        logits = effects.survival_discharge * discharge + effects.survival_discharge_squared * discharge**2
        if year and reach.event and reach.event.holds(year):
            logits += reach.event.effect
        return _shifted(reach.per_km**reach.km, logits + effects.survival_atu * atu)

    def detection(self, line: str, tag_model: str = "V9", discharge: float = 0) -> float:
        logits = self.effects.detection_discharge * discharge - self.effects.detection_v9 * (
            tag_model != "V9"
        )
        return _shifted(LINES[line].detection, logits)

    def side_share(self, discharge: float = 0) -> float:
        return _shifted(self.effects.side_share, self.effects.route_discharge * discharge)

    def cumulative_survival(
        self, start: str, year: int | None = None, *, without_dams: bool = False
    ) -> float:
        """To the last line in mean conditions, over both routes. Without dams, all reaches flow freely."""
        onward = tamarack.leaving(start)
        if start == tamarack.LAST_LINE:
            return 1
        shares = [1 - self.side_share(), self.side_share()] if start == FORK else [1]
        return sum(
            share
            * (tamarack.FREE_PER_KM**reach.km if without_dams else self.survival(reach, year))
            * self.cumulative_survival(reach.end, year, without_dams=without_dams)
            for share, reach in zip(shares, onward, strict=True)
        )

    def fit_data(self) -> FitData:
        """The true histories. Conditions are fish columns, under the names that a study gives them."""
        order = {line: place for place, line in enumerate(LINES)}
        return FitData(
            lines=tuple(LINES),
            reaches=tuple(map(_record, sorted(REACHES, key=lambda each: order[each.end]))),
            animals=tuple(map(self._animal, self.smolts)),
            references={FORK: MAIN_ROUTE},
        )

    def _animal(self, smolt: Smolt) -> Animal:
        released, heard = smolt.release_time, {line: smolt.reached[line] for line in smolt.heard}
        days = {line: (time - released) / timedelta(days=1) for line, time in heard.items()}
        last = max([released, *heard.values()])
        flow = mean_over(self.weather.discharge, released.date(), last.date())
        return Animal(
            name=smolt.fish_id,
            release_site=smolt.release_site,
            history="".join(HEARD if line in heard else MISSED for line in LINES),
            covariates={**smolt.covariates, "discharge_to_last_detection": flow},
            arrivals=days,
            departures=days,
        )


def simulate(seed: int = SEED, effects: Effects = EFFECTS) -> Penobscot:
    random = Random(seed)
    weather = simulate_weather(tamarack.YEARS, random)
    smolts = [smolt for year in tamarack.YEARS for smolt in _release(year, weather, random)]
    study = Penobscot(weather, smolts, effects)
    for smolt, discharge, atu in zip(
        smolts, _scaled(smolts, "discharge_7d"), _scaled(smolts, "atu"), strict=True
    ):
        smolt.discharge, smolt.atu = discharge, atu
        _migrate(smolt, study, random)
    return study


def _release(year: int, weather: Weather, random: Random) -> list[Smolt]:
    smolts: list[Smolt] = []
    for site, (river, groups) in tamarack.RELEASES.items():
        latitude = LINES[site if site in LINES else tamarack.leaving(site)[0].end].latitude
        for delay in sorted(random.sample(range(RELEASE_DAYS), groups)):
            day = date(year, 4, 18) + timedelta(delay)
            origin = "wild" if random.random() < 0.3 else "hatchery"
            group: Covariates = {
                "river": river,
                "year": str(year),
                "release_group": f"{site} {day}",
                "origin": origin,
                "discharge_7d": mean_over(weather.discharge, day, day + WINDOW),
                "temperature_7d": mean_over(weather.temperature, day, day + WINDOW),
                "atu": weather.thermal_units(day),
                "photoperiod": daylight_hours(latitude, day),
            }
            time = datetime(year, day.month, day.day, 14, tzinfo=ZONE)
            for _ in range(tamarack.FISH_IN_A_GROUP):
                # Wild smolts are smaller, and more often get the small tag.
                tag = "V7" if random.random() < (0.5 if origin == "wild" else 0.15) else "V9"
                smolts.append(Smolt(f"{year}-{len(smolts) + 1:03}", site, time, {**group, "tag_model": tag}))
    return smolts


def _migrate(smolt: Smolt, study: Penobscot, random: Random) -> None:
    place, time, tag = smolt.release_site, smolt.release_time, str(smolt.covariates["tag_model"])
    while onward := tamarack.leaving(place):
        reach = onward[0]
        if place == FORK and random.random() < study.side_share(smolt.discharge):
            reach = next(each for each in onward if each.end == SIDE_ROUTE)
        if random.random() >= study.survival(reach, time.year, smolt.discharge, smolt.atu):
            return
        slowness = math.exp(random.triangular(-0.7, 0.7)) * (1 if reach.reach_type == tamarack.FREE else 2)
        place, time = reach.end, time + timedelta(seconds=round(86400 * slowness * reach.km / KM_A_DAY))
        smolt.reached[place] = time
        if random.random() < study.detection(place, tag, smolt.discharge):
            smolt.heard.append(place)


def _scaled(smolts: list[Smolt], name: str) -> list[float]:
    values = [float(smolt.covariates[name]) for smolt in smolts]
    mean, spread = fmean(values), stdev(values)
    return [(value - mean) / spread for value in values]


def _shifted(probability: float, logits: float) -> float:
    return 1 / (1 + (1 / probability - 1) * math.exp(-logits))


def _record(reach: Reach) -> ReachRecord:
    event = reach.event
    events = (EventRecord(event.kind, event.first_year, event.last_year),) if event else ()
    covariates: Covariates = {"reach_type": reach.reach_type}
    return ReachRecord(reach.start, reach.end, float(reach.km), reach.zone, covariates, events)
