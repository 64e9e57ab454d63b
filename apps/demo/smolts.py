"""The clean study: receivers go out, and smolts migrate, die and are heard."""

import math
from datetime import datetime, timedelta
from random import Random

from apps.demo.layout import Layout, River
from apps.demo.records import ZONE, Animal, Burst, Death, Log, Passage, SimulatedStudy
from apps.demo.truth import TrueHistory

TEST_TAG = "A69-1303-60001"
MEAN_LENGTH_MM = 146
LENGTH_SD_MM = 9
HALF_TIDE = timedelta(hours=6.2)
LINGERING_DAYS = (1, 14)
LINGERING_BURSTS_A_DAY = 3


def clean_study(layout: Layout, random: Random) -> SimulatedStudy:
    season = _Seasons(layout, random)
    for year in layout.years:
        season.deploy(year)
        for river in layout.rivers:
            if year not in river.missed_years:
                season.release(river, year)
    return season.study


def _shifted(probability: float, logits: float) -> float:
    return 1 / (1 + (1 / probability - 1) * math.exp(-logits))


class _Seasons:
    def __init__(self, layout: Layout, random: Random) -> None:
        self.layout, self.random = layout, random
        self.study = SimulatedStudy(layout)
        self.truth = self.study.truth
        for name, line in layout.lines.items():
            for index in range(line.stations):
                latitude = round(line.latitude + 0.007 * index, 4)
                self.study.stations.append((f"{name} {index + 1}", name, latitude, line.longitude))

    def deploy(self, year: int) -> None:
        for name, line in self.layout.lines.items():
            if year < line.first_year:
                continue
            luck = self.random.gauss(0, self.layout.detection_spread)
            self.truth.detection[name, year] = _shifted(line.detection, luck)
            start, end = (datetime(year, month, 2, 10, tzinfo=ZONE) for month in line.season)
            for serial, (station, its_line, _, _) in enumerate(self.study.stations, 130001):
                if its_line == name:
                    self.study.logs.append(
                        self._with_strays(Log(f"VR2W-{serial}", station, name, start, end))
                    )

    def _with_strays(self, log: Log) -> Log:
        # The crew's test tag shows that a receiver worked, even if no fish comes.
        log.hear(TEST_TAG, log.start + timedelta(minutes=5), self.layout.pings, self.random)
        for number in self.random.sample(range(20000, 20060), self.random.randint(0, 3)):
            time = log.start + (log.end - log.start) * self.random.uniform(0.05, 0.95)
            log.hear(f"A69-9001-{number}", time, self.layout.pings, self.random)
        self.truth.strays += sum(len(burst.times) for burst in log.bursts)
        return log

    def release(self, river: River, year: int) -> None:
        for start, reach in self.layout.way(river.release_site):
            luck = self.random.gauss(0, reach.spread)
            self.truth.survival[start, reach.end, river.name, year] = _shifted(reach.survival, luck)
        first = datetime(year, *river.first_release, 14, tzinfo=ZONE) + timedelta(self.random.randint(-4, 4))
        for index in range(self.random.randint(*self.layout.fish_per_cohort)):
            length = round(self.random.gauss(MEAN_LENGTH_MM, LENGTH_SD_MM))
            mass = round(length**3 / 105_000 * self.random.lognormvariate(0, 0.06), 1)
            # The smaller tag takes over in the course of the study.
            model = "V8" if self.random.random() < (year - self.layout.small_tags_after) / 4 else "V9"
            smolt = Animal(
                fish_id=f"{river.name[0]}{year}-{index + 1:02}",
                code=f"A69-1601-{10001 + len(self.study.animals)}",
                river=river.name,
                release_site=river.release_site,
                release_time=first + timedelta(days=2 * (index // 20)),
                release_group=f"{river.name} {year}",
                species="Atlantic salmon",
                length_mm=length,
                mass_g=mass,
                tag_model=model,
                life_days=self.layout.tag_life_days[model],
            )
            self.study.animals.append(smolt)
            self.truth.histories[smolt.fish_id] = self._migrate(smolt)

    def _migrate(self, smolt: Animal) -> TrueHistory:
        time, year = smolt.release_time, smolt.release_time.year
        reached: list[str] = []
        heard: set[str] = set()
        for start, reach in self.layout.way(smolt.release_site):
            at_sea = reach.zone in ("gulf", "twin")
            size = 0 if at_sea else self.layout.length_effect_per_mm * (smolt.length_mm - MEAN_LENGTH_MM)
            if self.random.random() > _shifted(
                self.truth.survival[start, reach.end, smolt.river, year], size
            ):
                self.study.deaths.append(Death(smolt, start, time))
                break
            # Bounded, so that every survivor passes within its tag's life and the line's season.
            slowness = self.random.triangular(-1, 1)
            time += timedelta(days=reach.days * math.exp(slowness * (0.35 if at_sea else 1)))
            reached.append(reach.end)
            if burst := self._pass(smolt, reach.end, time, heard):
                self.study.passages.append(Passage(smolt.fish_id, reach.end, slowness, burst))
            if reach.zone == "estuary":
                time = self._dawdle(smolt, start, reach.end, time, heard)
        lines = (reach.end for _, reach in self.layout.way(smolt.release_site))
        absent = tuple(line for line in lines if (line, year) not in self.truth.detection)
        return TrueHistory(tuple(reached), tuple(line for line in reached if line in heard), absent)

    def _dawdle(self, smolt: Animal, above: str, line: str, time: datetime, heard: set[str]) -> datetime:
        """Living smolts also turn back and wait, which is what makes eaten and dead ones hard to tell."""
        while self.random.random() < self.layout.fallback:
            for place in (above, line):
                time += HALF_TIDE * self.random.uniform(0.7, 1.3)
                self._pass(smolt, place, time, heard)
        if self.random.random() < self.layout.lingering:
            end = time + timedelta(days=self.random.uniform(*LINGERING_DAYS))
            while time < end:
                time += timedelta(days=self.random.expovariate(LINGERING_BURSTS_A_DAY))
                self._pass(smolt, line, time, heard)
        return time

    def _pass(self, smolt: Animal, line: str, time: datetime, heard: set[str]) -> Burst | None:
        year = smolt.release_time.year
        if self.random.random() >= self.truth.detection.get((line, year), 0):
            return None
        heard.add(line)
        log = self.random.choice(self.study.listening(line, year))
        return log.hear(smolt.code, time, self.layout.pings, self.random)
