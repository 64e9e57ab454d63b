"""A simulated study in memory, and its files: four sheets and a VUE export for each deployment."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

from apps.demo.layout import TIMEZONE, Layout
from apps.demo.truth import Truth
from smoltweb.common.spreadsheets import csv_lines

ZONE = ZoneInfo(TIMEZONE)
SHEET_TIME = "%Y-%m-%d %H:%M"
COLUMNS = {
    "fish": "fish_id,tag,river,release_site,release_time,release_group,species,origin,fork_length_mm,"
    "mass_g,tag_model,tag_life_days",
    "reaches": "from,to,km,zone",
    "stations": "station,line,latitude,longitude",
    "deployments": "receiver,station,start,end",
    "vue": "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,"
    "Sensor Unit,Station Name,Latitude,Longitude",
}


@dataclass
class Animal:
    fish_id: str
    code: str
    river: str
    release_site: str
    release_time: datetime
    release_group: str
    species: str
    length_mm: int
    mass_g: float
    tag_model: str
    life_days: int
    is_predator: bool = False
    predation_code: str = ""
    activation_time: datetime | None = None

    @property
    def tag_end(self) -> datetime:
        return self.release_time + timedelta(days=self.life_days)


@dataclass
class Burst:
    """A run of one code's pings on one receiver."""

    code: str
    times: list[datetime]  # in UTC


@dataclass
class Log:
    """One deployment, and what it heard."""

    receiver: str
    station: str
    line: str
    start: datetime
    end: datetime
    bursts: list[Burst] = field(default_factory=list)

    def hear(self, code: str, time: datetime, pings: tuple[int, int], random: Random) -> Burst:
        burst = Burst(code, [])
        time, start, end = (
            each.astimezone(UTC).replace(microsecond=0) for each in (time, self.start, self.end)
        )
        for _ in range(random.randint(*pings)):
            if start <= time < end:
                burst.times.append(time)
            time += timedelta(seconds=random.randint(20, 60))
        self.bursts.append(burst)
        return burst


@dataclass
class Passage:
    """A living smolt's first arrival at a line that heard it."""

    fish_id: str
    line: str
    slowness: float  # on its way there
    burst: Burst


@dataclass
class Death:
    """Somewhere in the reach below `place`, which the smolt left at `time`."""

    smolt: Animal
    place: str
    time: datetime


@dataclass
class SimulatedStudy:
    layout: Layout
    truth: Truth = field(default_factory=Truth)
    animals: list[Animal] = field(default_factory=list)
    stations: list[tuple[str, str, float, float]] = field(default_factory=list)
    logs: list[Log] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    deaths: list[Death] = field(default_factory=list)

    def listening(self, line: str, year: int) -> list[Log]:
        return [log for log in self.logs if log.line == line and log.start.year == year]

    def write(self, folder: Path) -> None:
        (folder / "downloads").mkdir(parents=True, exist_ok=True)
        self._write_fish(folder / "fish.csv")
        reaches = [(start, each.end, each.km, each.zone) for start, each in self.layout.reach_from.items()]
        deployments = [
            (log.receiver, log.station, log.start.strftime(SHEET_TIME), log.end.strftime(SHEET_TIME))
            for log in self.logs
        ]
        write_csv(folder / "reaches.csv", COLUMNS["reaches"], reaches)
        write_csv(folder / "stations.csv", COLUMNS["stations"], self.stations)
        write_csv(folder / "deployments.csv", COLUMNS["deployments"], deployments)
        for log in self.logs:
            path = folder / "downloads" / f"{log.receiver.replace('-', '_')}_{log.end:%Y%m%d}_1.csv"
            pings = sorted((time, burst.code) for burst in log.bursts for time in burst.times)
            rows = ((f"{time:%Y-%m-%d %H:%M:%S}", log.receiver, code) for time, code in pings)
            write_csv(path, COLUMNS["vue"], rows)

    def _write_fish(self, path: Path) -> None:
        has_predation = bool(self.truth.predators or self.truth.sensors)
        rows = [
            (
                *(each.fish_id, each.code, each.river, each.release_site),
                *(each.release_time.strftime(SHEET_TIME), each.release_group, each.species, "wild"),
                *(each.length_mm, each.mass_g, each.tag_model, each.life_days),
                *(("yes" if each.is_predator else "no", each.predation_code) if has_predation else ()),
                *([each.activation_time.strftime(SHEET_TIME)] if each.activation_time else ()),
            )
            for each in self.animals
        ]
        columns = COLUMNS["fish"] + (",is_predator,predation_code" if has_predation else "")
        if any(each.activation_time for each in self.animals):
            columns += ",activation_time"
        write_csv(path, columns, rows)


def write_csv(path: Path, columns: str, rows: Iterable[Iterable[object]]) -> None:
    path.write_bytes("".join(csv_lines(columns.split(","), rows)).encode())
