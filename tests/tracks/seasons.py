"""Simulated seasons of plain detection files, for judging silences. Times are days after 1 May 2014."""

from dataclasses import dataclass, field

import numpy as np

from apps.ingest.clocks.periods import DAY, HOUR
from apps.tracks.rules.fieldwork import DeploymentRecord, OutageRecord
from apps.tracks.rules.histories.passing import Passing
from apps.tracks.rules.histories.silences import Signs, with_silences
from apps.tracks.rules.network import Network
from smoltweb.common.times import from_microseconds, to_microseconds
from tests.tracks.fieldwork import day, fish, reaches

LINES = "ABCDE"
FIRST = to_microseconds(day(0))
TRAVEL, SURVIVAL = np.array([1.5, 3, 6, 12, 1]), np.array([0.9, 0.85, 0.8, 0.8, 0.95])


@dataclass
class Season:
    """Receivers are named by line and number, as B0. In `deaf`, a line stands for all its receivers."""

    fish: int = 300
    stations: tuple[float, ...] = (0.85,)  # the chance that each of a line's receivers hears a fish
    release_days: float = 20
    spread: float = 0.5  # of the logarithm of travel times
    survival: np.ndarray = field(default_factory=SURVIVAL.copy)
    deaf: dict[str, tuple[float, float]] = field(default_factory=dict)  # nothing is loaded of these times
    outages: bool = False  # and those times are recorded
    recovered: float | None = 150
    tag_life: float | None = None  # which the records do not state
    hurry: float = 0  # the last fish released take this much less time, on a log scale, than the first
    decline: float = 0  # and their survival in each reach is this much less
    spates: float | None = None  # fish move only on one day in so many

    def judged(self, seed):
        random = np.random.default_rng(seed)
        shape = self.fish, len(LINES)
        late = random.random(self.fish)
        released = np.floor(late * self.release_days)
        took = TRAVEL * np.exp(random.normal(0, self.spread, shape) - self.hurry * (late[:, None] - 0.5))
        times = released[:, None] + took.cumsum(axis=1)
        if self.spates:
            times = np.ceil(times / self.spates) * self.spates + np.sort(random.random(shape), axis=1)
        audible = (random.random(shape) < self.survival - self.decline * late[:, None]).cumprod(axis=1) > 0
        if self.tag_life:
            audible &= times - released[:, None] < self.tag_life * random.weibull(8, (self.fish, 1))
        audible &= times < (self.recovered or np.inf)
        times_us, arrivals = FIRST + np.round(times * DAY), np.full(shape, np.nan)
        deployments, signs, outages = [], [], []
        for column, line in enumerate(LINES):
            for number, chance in enumerate(self.stations):
                name = f"{line}{number}"
                heard = audible[:, column] & (random.random(self.fish) < chance)
                if gap := self.deaf.get(name) or self.deaf.get(line):
                    heard &= (times[:, column] < gap[0]) | (times[:, column] > gap[1])
                    outages += [OutageRecord(name, *map(day, gap))] if self.outages else []
                arrivals[heard, column] = times_us[heard, column]
                # Every file starts with a test tag, heard as the receiver goes in.
                alive = _spells(np.append(times_us[heard, column], FIRST - 5 * DAY))
                latest = from_microseconds(alive[-1][1])
                deployments.append(
                    DeploymentRecord(name, name, line, day(-5), day(self.recovered), latest_download=latest)
                )
                signs.append(Signs(alive, fish=np.flatnonzero(heard)))
        listed = [fish(str(number), released=when, life=180) for number, when in enumerate(released)]
        passing = Passing(Network(LINES, reaches(f"Top {' '.join(LINES)}")), listed, arrivals)
        return {each.receiver: each for each in with_silences(deployments, signs, outages, passing)}

    def silent(self, seed):
        return {name for name, each in self.judged(seed).items() if each.silences}


def _spells(times):
    times = np.sort(times).astype(int)
    starts = np.flatnonzero(np.diff(times, prepend=0) > 6 * HOUR)
    return np.column_stack([times[starts], times[np.append(starts[1:], 0) - 1]]).tolist()
