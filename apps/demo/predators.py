"""Bass that roam an estuary, with a tag of their own or a smolt's inside them.

Their travel, reversals and time on the grounds are of the size in Tables 4 and 5 of Gibson et al. (2015).
"""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from random import Random

from apps.demo.layout import Layout
from apps.demo.records import Animal, Death, SimulatedStudy
from apps.demo.truth import Meal

MEDIAN_SPEED_M_S = 0.5
STAY_DAYS, STAY_DAYS_ON_GROUNDS = 0.3, 1.0  # means
HOMING = (1, 4)  # how much likelier a step towards the grounds is, from the widest ranger to the least
SEASON_DAYS = 45  # a tagged bass leaves for the sea within so long; one that has just eaten, in less
BURSTS_A_DAY = 4
PINGS = (1, 30)
MEDIAN_DAYS_IN_GUT = 7
SENSOR_DELAY_HOURS = (3, 24)  # until digestion trips it


def add_predators(study: SimulatedStudy, count: int, random: Random) -> None:
    """So many in each year, released on their grounds a week before the first smolt."""
    for year in study.layout.years if count else ():
        first = next(each for each in study.animals if each.release_time.year == year)
        for index in range(count):
            length = round(random.gauss(690, 90))
            bass = Animal(
                fish_id=f"Bass{year}-{index + 1:02}",
                code=f"A69-1602-{30001 + len(study.truth.predators)}",
                river=first.river,
                release_site=study.layout.grounds[0],
                release_time=first.release_time - timedelta(days=7),
                release_group=f"Bass {year}",
                species="Striped bass",
                length_mm=length,
                mass_g=round(length**3 / 90_000),
                tag_model="V13",
                life_days=600,
                is_predator=True,
            )
            study.animals.append(bass)
            study.truth.predators.append(bass.fish_id)
            leaves = bass.release_time + timedelta(days=random.uniform(SEASON_DAYS / 3, SEASON_DAYS))
            for line, time in _hearings(study, bass.release_site, bass.release_time, leaves, random):
                random.choice(study.listening(line, year)).hear(bass.code, time, PINGS, random)


def add_sensors(study: SimulatedStudy, share: float, random: Random) -> None:
    for index, smolt in enumerate(study.animals):
        if not smolt.is_predator and random.random() < share:
            smolt.predation_code = f"A69-1601-{40001 + index}"
            study.truth.sensors.append(smolt.fish_id)


def add_meals(study: SimulatedStudy, share: float, random: Random) -> None:
    for death in study.deaths:
        if study.layout.reach_from[death.place].zone == "estuary" and random.random() < share:
            study.truth.eaten[death.smolt.fish_id] = _eat(study, death, random)


def _eat(study: SimulatedStudy, death: Death, random: Random) -> Meal:
    smolt, reach = death.smolt, study.layout.reach_from[death.place]
    part = random.uniform(0.1, 0.9)  # of the reach
    eaten = death.time + timedelta(days=reach.days * part)
    voided = min(smolt.tag_end, eaten + timedelta(days=MEDIAN_DAYS_IN_GUT * random.lognormvariate(0, 0.7)))
    tripped = eaten + timedelta(hours=random.uniform(*SENSOR_DELAY_HOURS))
    leaves = eaten + timedelta(days=random.uniform(0, SEASON_DAYS * 2 / 3))
    line, km = random.choice([(death.place, reach.km * part), (reach.end, reach.km * (1 - part))])
    heard: dict[str, None] = {}
    for place, time in _hearings(study, line, eaten + _swim(km, random), leaves, random):
        if time >= voided:
            break
        code = smolt.predation_code if smolt.predation_code and time >= tripped else smolt.code
        random.choice(study.listening(place, eaten.year)).hear(code, time, PINGS, random)
        heard[place] = None
    unreached = (each.end for _, each in study.layout.way(death.place))
    return Meal(eaten, tuple(heard), tuple(place for place in unreached if place in heard))


def _hearings(
    study: SimulatedStudy, line: str, time: datetime, leaves: datetime, random: Random
) -> Iterator[tuple[str, datetime]]:
    """Where and when one bass is heard: back and forth until it `leaves`, and then down to the sea."""
    layout, homing = study.layout, random.uniform(*HOMING)
    while True:
        stay = STAY_DAYS_ON_GROUNDS if line in layout.grounds and time < leaves else STAY_DAYS
        end = time + timedelta(days=random.expovariate(1 / stay))
        while time < end:
            if random.random() < study.truth.detection.get((line, time.year), 0):
                yield line, time
            time += timedelta(days=random.expovariate(BURSTS_A_DAY))
        if end < leaves:
            steps = _neighbours(layout, line)
            away = _steps_from_grounds(layout, line)
            weights = [homing if _steps_from_grounds(layout, each) <= away else 1 for each, _ in steps]
            line, km = random.choices(steps, weights)[0]
        elif reach := layout.reach_from.get(line):
            line, km = reach.end, reach.km
        else:
            return
        time = end + _swim(km, random)


def _swim(km: float, random: Random) -> timedelta:
    return timedelta(seconds=1000 * km / random.lognormvariate(math.log(MEDIAN_SPEED_M_S), 0.6))


def _neighbours(layout: Layout, line: str) -> list[tuple[str, float]]:
    return [
        (start if reach.end == line else reach.end, reach.km)
        for start, reach in layout.reach_from.items()
        if line in (start, reach.end) and start in layout.lines
    ]


def _steps_from_grounds(layout: Layout, line: str) -> int:
    near, steps = set(layout.grounds), 0
    while line not in near:
        near |= {other for each in near for other, _ in _neighbours(layout, each)}
        steps += 1
    return steps
