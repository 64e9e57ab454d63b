"""An invented river in a bad season: a flood takes receivers out, and the tags run down early."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from random import Random

from apps.demo.layout import Layout, Line, Reach, River
from apps.demo.records import ZONE, Log, SimulatedStudy, write_csv
from apps.demo.smolts import TEST_TAG, clean_study
from apps.demo.truth import Truth
from apps.demo.weather import days

SEED = 1
YEAR, SEASON = 2023, (4, 8)

KESTREL = Layout(
    years=range(YEAR, YEAR + 1),
    rivers=[River("Kestrel", "Kestrel Trap", (4, 24))],
    reach_from={
        "Kestrel Trap": Reach("Mill Pool", 12, "river", survival=0.92, spread=0, days=1.5),
        "Mill Pool": Reach("Ferry", 30, "river", survival=0.88, spread=0, days=3),
        "Ferry": Reach("Gorge", 45, "river", survival=0.85, spread=0, days=5),
        "Gorge": Reach("Head of Tide", 60, "river", survival=0.80, spread=0, days=7),
        "Head of Tide": Reach("Harbour", 14, "bay", survival=0.92, spread=0, days=1.2),
    },
    lines={
        "Mill Pool": Line(46.62, -65.95, stations=1, detection=0.92, season=SEASON),
        "Ferry": Line(46.52, -65.65, stations=2, detection=0.88, season=SEASON),
        "Gorge": Line(46.58, -65.20, stations=1, detection=0.85, season=SEASON),
        "Head of Tide": Line(46.30, -64.72, stations=1, detection=0.88, season=SEASON),
        "Harbour": Line(46.27, -64.56, stations=1, detection=0.85, season=SEASON),
    },
    fish_per_cohort=(400, 400),
    tag_life_days={"V9": 40},  # as rated
    small_tags_after=YEAR,
    length_effect_per_mm=0,
    detection_spread=0,
    pings=(3, 7),
)

FLOOD = datetime(YEAR, 5, 22, 9, tzinfo=ZONE), datetime(YEAR, 6, 1, 15, tzinfo=ZONE)
FLOODED = ("Ferry 2", "Gorge 1", "Head of Tide 1", "Harbour 1")  # stations
LIFE_SCALE_DAYS, LIFE_SHAPE = 28, 5  # of a Weibull curve
ON_THE_SHELF = timedelta(days=1)  # from activation to release
TEST_TAGS = 60


def simulate(folder: Path, seed: int = SEED) -> Truth:
    """Write the study's files into the folder. Neither mishap changes which smolts live."""
    study, random = clean_study(KESTREL, Random(seed)), Random(f"{seed} flood")
    _run_tags_down(study, random)
    study.logs = [part for log in study.logs for part in _around_the_flood(log, random)]
    _correct_truth(study)
    study.write(folder)
    tests = [(round(_life_days(random), 1), "V9") for _ in range(TEST_TAGS)]
    write_csv(folder / "tag_life.csv", "life_days,tag_model", tests)
    write_csv(folder / "environment.csv", "date,discharge", _discharge(study.logs[0]))
    return study.truth


def _life_days(random: Random) -> float:
    return random.weibullvariate(LIFE_SCALE_DAYS, LIFE_SHAPE)


def _run_tags_down(study: SimulatedStudy, random: Random) -> None:
    ends = {}
    for smolt in study.animals:
        smolt.activation_time = smolt.release_time - ON_THE_SHELF
        ends[smolt.code] = smolt.activation_time + timedelta(days=_life_days(random))
    for burst in (burst for log in study.logs for burst in log.bursts if burst.code in ends):
        burst.times = [time for time in burst.times if time < ends[burst.code]]


def _around_the_flood(log: Log, random: Random) -> list[Log]:
    """The crew lifts a receiver as the river rises, and sets it again afterwards."""
    spans = [(log.start, FLOOD[0]), (FLOOD[1], log.end)] if log.station in FLOODED else [(log.start, log.end)]
    parts = []
    for start, end in spans:
        bursts = [
            replace(each, times=[time for time in each.times if start <= time < end]) for each in log.bursts
        ]
        parts.append(part := replace(log, start=start, end=end, bursts=bursts))
        # The test tag shows that it listened from first to last.
        for time in (start + timedelta(minutes=15), end - timedelta(minutes=15)):
            part.hear(TEST_TAG, time, KESTREL.pings, random)
    return parts


def _correct_truth(study: SimulatedStudy) -> None:
    heard = {(burst.code, log.line) for log in study.logs for burst in log.bursts if burst.times}
    for smolt in study.animals:
        history = study.truth.histories[smolt.fish_id]
        lines = tuple(line for line in history.heard if (smolt.code, line) in heard)
        study.truth.histories[smolt.fish_id] = replace(history, heard=lines)


def _discharge(season: Log) -> list[tuple[str, int]]:
    peak = (FLOOD[0] + (FLOOD[1] - FLOOD[0]) / 2).date()
    after = {day.isoformat(): (day - peak).days for day in days(season.start.date(), season.end.date())}
    return [
        (day, round(90 * math.exp(-n / 70) + 520 * math.exp(-((n / 4) ** 2)))) for day, n in after.items()
    ]
