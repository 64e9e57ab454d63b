"""Simulate a study of the invented gulf: its sheets, its receivers' downloads, and the truth. No Django."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

from apps.reports.demo import gulf
from smoltweb.spreadsheets import csv_lines

SEED = 2019
ZONE = ZoneInfo(gulf.TIMEZONE)
SHEET_TIME = "%Y-%m-%d %H:%M"
TEST_TAG = "A69-1303-60001"
COLUMNS = {
    "fish": "fish_id,tag,river,release_site,release_time,release_group,species,origin,fork_length_mm,"
    "mass_g,tag_model,tag_life_days",
    "reaches": "from,to,km,zone",
    "stations": "station,line,latitude,longitude",
    "deployments": "receiver,station,start,end",
    "vue": "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,"
    "Sensor Unit,Station Name,Latitude,Longitude",
}


@dataclass(frozen=True)
class TrueHistory:
    reached: tuple[str, ...]  # the lines that it passed alive
    heard: tuple[str, ...]
    not_listening: tuple[str, ...]


@dataclass
class Truth:
    # By (from, to, river, year), for a fish of the mean length.
    survival: dict[tuple[str, str, str, int], float] = field(default_factory=dict)
    # By (line, year), for the years in which the line was out.
    detection: dict[tuple[str, int], float] = field(default_factory=dict)
    histories: dict[str, TrueHistory] = field(default_factory=dict)
    strays: int = 0  # detections


def simulate(folder: Path, seed: int = SEED) -> Truth:
    """Write the study's files into the folder. One seed always gives the same bytes."""
    simulation = _Simulation(Random(seed))
    for year in gulf.YEARS:
        simulation.deploy(year)
        for river in gulf.RIVERS:
            if year not in river.missed_years:
                simulation.release(river, year)
    simulation.write(folder)
    return simulation.truth


def _shifted(probability: float, logits: float) -> float:
    return 1 / (1 + (1 / probability - 1) * math.exp(-logits))


def _way(place: str) -> Iterator[tuple[str, gulf.Reach]]:
    while reach := gulf.REACH_FROM.get(place):
        yield place, reach
        place = reach.end


class _Simulation:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.truth = Truth()
        self.sheets: dict[str, list[tuple[object, ...]]] = defaultdict(list)
        self.receivers: dict[str, dict[str, str]] = defaultdict(dict)  # by line, then station
        self.logs: dict[tuple[str, datetime], list[tuple[datetime, str]]] = {}  # by receiver and recovery
        self.listening: dict[tuple[str, int], list[list[tuple[datetime, str]]]] = defaultdict(list)
        for start, reach in gulf.REACH_FROM.items():
            self.sheets["reaches"].append((start, reach.end, reach.km, reach.zone))
        for name, line in gulf.LINES.items():
            for index in range(line.stations):
                station = f"{name} {index + 1}"
                self.receivers[name][station] = f"VR2W-{130001 + len(self.sheets['stations'])}"
                latitude = round(line.latitude + 0.007 * index, 4)
                self.sheets["stations"].append((station, name, latitude, line.longitude))

    def deploy(self, year: int) -> None:
        for name, line in gulf.LINES.items():
            if year < line.first_year:
                continue
            luck = self.random.gauss(0, gulf.DETECTION_SPREAD)
            self.truth.detection[name, year] = _shifted(line.detection, luck)
            start, end = (datetime(year, month, 2, 10, tzinfo=ZONE) for month in line.season)
            for station, receiver in self.receivers[name].items():
                times = start.strftime(SHEET_TIME), end.strftime(SHEET_TIME)
                self.sheets["deployments"].append((receiver, station, *times))
                # The crew's test tag shows that a receiver worked, even if no fish comes.
                log = self._visit(TEST_TAG, start + timedelta(minutes=5))
                for number in self.random.sample(range(20000, 20060), self.random.randint(0, 3)):
                    time = start + (end - start) * self.random.uniform(0.05, 0.95)
                    log += self._visit(f"A69-9001-{number}", time)
                self.truth.strays += len(log)
                self.logs[receiver, end] = log
                self.listening[name, year].append(log)

    def release(self, river: gulf.River, year: int) -> None:
        for start, reach in _way(river.release_site):
            luck = self.random.gauss(0, reach.spread)
            self.truth.survival[start, reach.end, river.name, year] = _shifted(reach.survival, luck)
        first = datetime(year, *river.first_release, 14, tzinfo=ZONE) + timedelta(self.random.randint(-4, 4))
        for index in range(self.random.randint(*gulf.FISH_PER_COHORT)):
            fish_id = f"{river.name[0]}{year}-{index + 1:02}"
            code = f"A69-1601-{10001 + len(self.sheets['fish'])}"
            time = first + timedelta(days=2 * (index // 20))
            length = round(self.random.gauss(gulf.MEAN_LENGTH_MM, gulf.LENGTH_SD_MM))
            mass = round(length**3 / 105_000 * self.random.lognormvariate(0, 0.06), 1)
            # The smaller tag takes over in the course of the study.
            model = "V8" if self.random.random() < (year - gulf.YEARS[1]) / 4 else "V9"
            release = river.name, river.release_site, time.strftime(SHEET_TIME), f"{river.name} {year}"
            animal = "Atlantic salmon", "wild", length, mass
            self.sheets["fish"].append((fish_id, code, *release, *animal, model, gulf.TAG_LIFE_DAYS[model]))
            self.truth.histories[fish_id] = self._migrate(code, river, time, length)

    def _migrate(self, code: str, river: gulf.River, time: datetime, length: float) -> TrueHistory:
        year = time.year
        reached, heard = [], []
        for start, reach in _way(river.release_site):
            at_sea = reach.zone == "gulf"
            size = 0 if at_sea else gulf.LENGTH_EFFECT_PER_MM * (length - gulf.MEAN_LENGTH_MM)
            if self.random.random() > _shifted(self.truth.survival[start, reach.end, river.name, year], size):
                break
            # Bounded, so that every survivor passes within its tag's life and the line's season.
            slowness = self.random.triangular(-1, 1) * (0.35 if at_sea else 1)
            time += timedelta(days=reach.days * math.exp(slowness))
            reached.append(reach.end)
            if self.random.random() < self.truth.detection.get((reach.end, year), 0):
                heard.append(reach.end)
                self.random.choice(self.listening[reach.end, year]).extend(self._visit(code, time))
        lines = (reach.end for _, reach in _way(river.release_site))
        absent = tuple(line for line in lines if (line, year) not in self.truth.detection)
        return TrueHistory(tuple(reached), tuple(heard), absent)

    def _visit(self, code: str, time: datetime) -> list[tuple[datetime, str]]:
        pings = []
        for _ in range(self.random.randint(2, 7)):
            pings.append((time.astimezone(UTC), code))
            time += timedelta(seconds=self.random.randint(20, 60))
        return pings

    def write(self, folder: Path) -> None:
        (folder / "downloads").mkdir(parents=True, exist_ok=True)
        for name, rows in self.sheets.items():
            _write_csv(folder / f"{name}.csv", COLUMNS[name], rows)
        for (receiver, end), log in self.logs.items():
            path = folder / "downloads" / f"{receiver.replace('-', '_')}_{end:%Y%m%d}_1.csv"
            pings = ((f"{time:%Y-%m-%d %H:%M:%S}", receiver, code) for time, code in sorted(log))
            _write_csv(path, COLUMNS["vue"], pings)


def _write_csv(path: Path, columns: str, rows: Iterable[Iterable[object]]) -> None:
    path.write_bytes("".join(csv_lines(columns.split(","), rows)).encode())
