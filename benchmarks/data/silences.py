"""How often a missing download is found in simulated plain detection files, and how often a false one."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
from tabulate import tabulate

from apps.ingest.clocks.periods import DAY, HOUR
from apps.tracks.rules.fieldwork import DeploymentRecord, FishRecord, OutageRecord, TagTestRecord
from apps.tracks.rules.histories.passing import Passing
from apps.tracks.rules.histories.silences import Signs, with_silences
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import ReachRecord
from smoltweb.common.times import from_microseconds, to_microseconds

LINES = "ABCDE"
NETWORK = Network(LINES, [ReachRecord(*pair) for pair in pairwise(["Top", *LINES])])
START = datetime(2014, 5, 1, tzinfo=UTC)  # times are days after it
FIRST = to_microseconds(START)
SEASONS_OF = {100: 100, 300: 50, 1000: 20, 3000: 10}  # by the number of fish
TRAVEL, SURVIVAL = np.array([1.5, 3, 6, 12, 1]), np.array([0.9, 0.85, 0.8, 0.8, 0.95])


def day(number: float) -> datetime:
    return START + timedelta(days=number)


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
    redeployed: bool = False  # or the receivers were out of the water then
    unloaded: tuple[str, int] | None = None  # a line, and which of its two deployments has no file
    tag_life: float | None = None  # the scale of a Weibull curve
    tag_shape: float = 8
    tested: int = 0  # tags in a tag-life test
    rated_life: float = 180
    linger: float = 0  # the mean stay at a line, in days
    hurry: float = 0  # the last fish released take this much less time, on a log scale, than the first
    decline: float = 0  # and their survival in each reach is this much less
    spates: float | None = None  # fish move only on one day in so many

    def deployments(self, seed: int) -> list[DeploymentRecord]:
        random = np.random.default_rng(seed)
        shape = self.fish, len(LINES)
        late = random.random(self.fish)
        released = np.floor(late * self.release_days)
        took = TRAVEL * np.exp(random.normal(0, self.spread, shape) - self.hurry * (late[:, None] - 0.5))
        times = released[:, None] + took.cumsum(axis=1)
        if self.spates:
            times = np.ceil(times / self.spates) * self.spates + np.sort(random.random(shape), axis=1)
        stays = random.exponential(self.linger, shape) if self.linger else np.zeros(shape)
        times += stays.cumsum(axis=1) - stays
        audible = (random.random(shape) < self.survival - self.decline * late[:, None]).cumprod(axis=1) > 0
        lives = (self.tag_life or np.inf) * random.weibull(self.tag_shape, self.fish + self.tested)
        ends = np.minimum(released + lives[: self.fish], self.recovered or np.inf)
        arrivals, departures = np.full(shape, np.nan), np.full(shape, np.nan)
        deployments, signs, outages = [], [], []
        for column, line in enumerate(LINES):
            # A fish that stays is heard four times a day.
            fish = np.repeat(np.arange(self.fish), 1 + (4 * stays[:, column]).astype(int))
            pings = times[fish, column] + (np.arange(len(fish)) - np.searchsorted(fish, fish)) / 4.01
            pings_us = FIRST + np.round(pings * DAY)
            for number, chance in enumerate(self.stations):
                name = f"{line}{number}"
                heard = (audible[:, column] & (random.random(self.fish) < chance))[fish] & (
                    pings < ends[fish]
                )
                spells = [(-5.0, self.recovered)]
                if gap := self.deaf.get(name) or self.deaf.get(line):
                    heard &= (pings < gap[0]) | (pings > gap[1])
                    outages += [OutageRecord(name, day(gap[0]), day(gap[1]))] if self.outages else []
                    if self.redeployed:
                        spells = [(-5, gap[0]), *([(gap[1], self.recovered)] if gap[1] < np.inf else [])]
                    if self.unloaded and self.unloaded[0] == line:
                        heard &= pings < gap[0] if self.unloaded[1] else pings > gap[1]
                np.fmin.at(arrivals[:, column], fish[heard], pings_us[heard])
                np.fmax.at(departures[:, column], fish[heard], pings_us[heard])
                # A receiver that stays in one place hears a test tag as it goes in.
                hits = np.append(pings_us[heard], [] if len(spells) > 1 else [FIRST - 5 * DAY])
                for first, last in spells:
                    alive = _spells(
                        hits[(FIRST + first * DAY <= hits) & (hits <= FIRST + (last or np.inf) * DAY)]
                    )
                    latest = from_microseconds(alive[-1][1]) if alive else None
                    end = day(last) if last else None
                    deployments.append(
                        DeploymentRecord(name, name, line, day(first), end, latest_download=latest)
                    )
                    signs.append(Signs(alive, fish=np.unique(fish[heard])))
        listed = [
            FishRecord(str(n), "River", "Top", day(when), START.year, self.rated_life)
            for n, when in enumerate(released)
        ]
        passing = Passing(NETWORK, listed, arrivals, departures, list(map(TagTestRecord, lives[self.fish :])))
        return with_silences(deployments, signs, outages, passing)

    def judged(self, seed: int) -> dict[str, DeploymentRecord]:
        """Each receiver's last deployment."""
        return {each.receiver: each for each in self.deployments(seed)}

    def silent(self, seed: int) -> set[str]:
        """The receivers that owe a download."""
        return {
            each.receiver
            for each in self.deployments(seed)
            if each.silences or (each.end and each.has_more_to_tell)
        }


def _spells(times: np.ndarray) -> list[list[int]]:
    if not len(times):
        return []
    times = np.sort(times).astype(int)
    starts = np.flatnonzero(np.diff(times, prepend=0) > 6 * HOUR)
    return np.column_stack([times[starts], times[np.append(starts[1:], 0) - 1]]).tolist()


def cut(names: Iterable[str], when: float) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(names, (when, np.inf))


WITH_AN_EDGE = 0.7, 0.5, 0.03
COMPLETE = {
    "Ordinary": Season(),
    "A receiver that rarely hears anything": Season(stations=WITH_AN_EDGE),
    "Lines that few fish reach": Season(survival=np.array([0.9, 0.85, 0.8, 0.05, 0.9])),
    "Fish wait for spates": Season(spates=7),
    "Late fish die": Season(decline=0.3),
    "Lifted during the run": Season(recovered=38),
    "A recorded flood": Season(deaf=dict.fromkeys("CDE", (18, 30)), outages=True),
    "Tags die as their test says": Season(tag_life=25, tag_shape=30, tested=40),
    "Tags die at their rated life": Season(tag_life=25, tag_shape=30, rated_life=25),
    "Fish linger, around a flood": Season(linger=3, deaf=dict.fromkeys("BCD", (20, 32)), redeployed=True),
    "Every fish is heard, and two lines are lifted": Season(
        stations=(1,), deaf=cut("DE", 38), redeployed=True
    ),
    "A line is changed before the run": Season(deaf={"E": (8, 12)}, redeployed=True),
    "A line is put back after the run": Season(deaf={"A": (20, 32)}, redeployed=True),
}
MISLEADING = {
    "Tags last 30 days, not the 180 recorded": Season(tag_life=32),
    "Late fish hurry": Season(hurry=1.2),
    "Late fish hurry, and die": Season(hurry=1.2, decline=0.3),
}
INCOMPLETE = {
    "All to day 32: half the run": Season(deaf=cut(LINES, 32)),
    "All to day 42: most of the run": Season(deaf=cut(LINES, 42)),
    "The last line to day 32": Season(deaf=cut("E", 32)),
    "One receiver of three to day 20": Season(stations=WITH_AN_EDGE, deaf=cut(["C0"], 20)),
    "The third line lacks days 16 to 26": Season(deaf={"C": (16, 26)}),
    "All to day 32, and late fish die": Season(deaf=cut(LINES, 32), decline=0.3),
    "All to day 30, and tags die as tested": Season(
        deaf=cut(LINES, 30), tag_life=25, tag_shape=30, tested=40
    ),
    "All to day 40, and fish linger": Season(deaf=cut(LINES, 40), linger=3),
}


def main() -> None:
    print("Seasons in which some receiver owes a download, %")
    for title, seasons in ("Nothing is missing", COMPLETE | MISLEADING), ("Loaded", INCOMPLETE):
        table = [
            [name, *(_owing(replace(season, fish=fish), count) for fish, count in SEASONS_OF.items())]
            for name, season in seasons.items()
        ]
        print(
            tabulate(table, [title, *(f"{fish:,} fish" for fish in SEASONS_OF)], floatfmt=".0f"), end="\n\n"
        )


def _owing(season: Season, count: int) -> float:
    return 100 * sum(bool(season.silent(seed)) for seed in range(1000, 1000 + count)) / count
