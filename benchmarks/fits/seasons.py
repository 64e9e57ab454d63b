"""Simulated seasons in which lines and tags stop while fish are still passing, and their true survival.

Each fish is followed through the river in continuous time. Nothing here is shared with the likelihood.
Days count from the start of 1 May, in UTC, of each year.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaincinv, logit, ndtr

from apps.survival.engine import HEARD, MISSED, SILENT, Animal, FitData, Spell, TagTest
from apps.tracks.rules.records import ReachRecord
from benchmarks.fits.ordinary_studies import Cohort, Truth
from benchmarks.fits.real_times import Stretch, real_river

FAMILIES = ("lognormal", "gamma", "real")
FIRST_YEAR, DEPLOYED, RECOVERED = 2021, -5, 150
RECEIVERS = 4  # of each line
SITE, BRANCH = "R", "B3"
MAIN_WAY, OTHER_WAY = (SITE, "L1", "L2", "L3", "L4", "L5"), (SITE, "L1", "L2", BRANCH, "L4", "L5")
SECOND_SITE = TRAP = FORK = "L2"
LENGTH, LENGTH_SD = 150.0, 15.0
FLOW, FLOW_SD = 300.0, 100.0  # about those of the days on which most fish pass
DISCHARGE = "discharge_at_entry"
TAG_LIFE_SD = 0.08  # of its logarithm, so that 99% of tags outlast five sixths of the median
MEAN_STAY = 10 / 1440
TRUTH_FISH = 100_000  # over which the truth is averaged, where it depends on their days or lengths


class Outage(NamedTuple):
    lines: tuple[str, ...]
    start: float
    end: float = RECOVERED
    receivers_left: int = 0


@dataclass(frozen=True)
class Season:
    """Effects are on the logit scale, for one standard deviation. Tuples run from line 1 to line 5."""

    fish: int = 3000  # of all years together
    release_days: int = 20  # a batch on each
    survival: tuple[float, ...] = (0.9, 0.85, 0.8, 0.8, 0.9)
    detection: tuple[float, ...] = (0.9, 0.8, 0.7, 0.85, 0.8)
    medians: tuple[float, ...] = (1.5, 3, 6, 12, 1)  # of travel times, in days
    family: str = "lognormal"
    spread: float = 0.5  # the standard deviation of log travel time; real times have their own
    pace: float = 0.0  # the correlation of a fish's normal scores between reaches; likewise
    later_faster: float = 0.0  # the fall in log travel time for a release ten days later
    years: int = 1  # they differ in survival, detection and travel times, and have the same mishaps
    second_site: bool = False  # half of the fish are released at line 2
    fork: float = 0.0  # the share that takes a slower and deadlier way from line 2 to line 4, by B3

    tag_life: float | None = None  # the median, from activation
    tested_tags: int = 0
    rated_life: float | None = None
    outages: tuple[Outage, ...] = ()
    redundant: bool = False  # each receiver covers the whole channel; otherwise its own part of a gate
    downloaded_to: float | None = None  # and another download is awaited
    trapped: float = 0.0  # the share of the fish heard at line 2 that is taken out alive

    flow_on_survival: float = 0.0  # on the day that the fish enters the reach
    flow_on_detection: float = 0.0  # on the day that it passes the line
    flow_on_route: float = 0.0
    length_on_survival: float = 0.0


SHORT_REACHES = (1.5, 10 / 1440, 6, 15, 30 / 1440)  # for `medians`
LIFTED, FLOOD = Outage(("L4", "L5"), 38), Outage(("L3", BRANCH, "L4", "L5"), 18, 30)
HALF_OUT = Outage(("L4",), 25, 45, RECEIVERS // 2)
SEASONS = {
    "nothing wrong": Season(),
    "tag test": Season(tag_life=30, tested_tags=50),
    "rated life": Season(tag_life=30, rated_life=25),
    "lifted": Season(outages=(LIFTED,)),
    "flood": Season(outages=(FLOOD,)),
    "mid-season": Season(downloaded_to=32),
    "trap": Season(trapped=0.25),
    "half a gate": Season(outages=(HALF_OUT,)),
    "half redundant": Season(outages=(HALF_OUT,), redundant=True),
    "mixed": Season(
        tag_life=35,
        tested_tags=50,
        outages=(FLOOD._replace(end=24), LIFTED._replace(start=48), HALF_OUT._replace(start=30, end=36)),
        trapped=0.1,
        pace=0.3,
    ),
}


@dataclass(frozen=True)
class Simulated:
    season: Season
    data: FitData
    truth: Truth  # `survival` and `cohort_survival`; the cohort is the year, where there are several
    # By line and cohort: the share of these fish's passages at which it listened and the tag worked, and was
    # within any rated life that censors it. A line with some receivers out counts by what it then hears.
    audible: dict[tuple[str, Cohort], float]
    flow: dict[date, float]
    passages: np.ndarray  # animals by lines: days after release, heard or not; NaN where it never came


def simulate(season: Season, seed: int, series: bool = False) -> Simulated:
    """With `series`, the data have the daily flows, as they do for a specification that names them."""
    random = np.random.default_rng(seed)
    reaches = _reaches(season)
    lines = tuple(dict.fromkeys(end for _, end in reaches))
    shapes = _Shapes.of(season, random)
    years = [_Year.of(season, FIRST_YEAR + index, shapes, random) for index in range(season.years)]
    animals: list[Animal] = []
    truth: Truth = {}
    audible, passages = {}, []
    for year in years:
        cohort = frozenset({("year", str(year.number))} if season.years > 1 else ())
        fish = _release(season, random)
        run = _follow(year, fish, lines, random)
        animals += _animals(year, fish, lines, run, random)
        truth |= {(*key, cohort): value for key, value in _truth(year, fish, random).items()}
        for line, times, share in zip(lines, run.times.T, run.audible.T, strict=True):
            audible[line, cohort] = float(share.sum() / max(1, np.isfinite(times).sum()))
        passages.append(run.times - fish.day[:, None])
    flow = {
        year.date(DEPLOYED + day): value for year in years for day, value in enumerate(year.flow.tolist())
    }
    lives = _tag_lives(season, season.tested_tags, random)
    data = FitData(
        lines,
        tuple(
            ReachRecord(start, end, km=round(10 * each.median, 2)) for (start, end), each in reaches.items()
        ),
        tuple(animals),
        listening={
            line: tuple(
                Spell(year.origin + start, year.origin + end, receivers)
                for year in years
                for start, end, receivers in _spells(season, line, year.end)
            )
            for line in lines
        },
        awaited=dict.fromkeys(lines, years[-1].origin + years[-1].end) if years[-1].awaits else {},
        tag_tests=tuple(TagTest(round(life, 2)) for life in lives.tolist()),
        zone="UTC",
        series={DISCHARGE: {"": {day.isoformat(): value for day, value in flow.items()}}} if series else {},
    )
    return Simulated(season, data, truth, audible, flow, np.concatenate(passages))


class _Reach(NamedTuple):
    survival: float
    median: float
    detection: float  # of the line at its end


def _ways(season: Season) -> tuple[tuple[str, ...], ...]:
    return (MAIN_WAY, OTHER_WAY) if season.fork else (MAIN_WAY,)


def _reaches(season: Season) -> dict[tuple[str, str], _Reach]:
    """In downstream order. The two reaches that leave the fork have one survival, as the model has it."""
    values = map(_Reach, season.survival, season.medians, season.detection)
    reaches = list(zip(pairwise(MAIN_WAY), values, strict=True))
    if season.fork:
        third, fourth = reaches[2][1], reaches[3][1]
        reaches.insert(3, ((FORK, BRANCH), third._replace(median=0.7 * third.median)))
        reaches.insert(
            5, ((BRANCH, "L4"), _Reach(0.75 * fourth.survival, 1.4 * fourth.median, fourth.detection))
        )
    return dict(reaches)


@dataclass(frozen=True)
class _Shapes:
    """Travel times as multiples of their medians."""

    season: Season
    real: tuple[Stretch, ...]

    @classmethod
    def of(cls, season: Season, random: np.random.Generator) -> "_Shapes":
        if season.family not in FAMILIES:
            raise ValueError(f"The families of travel times are: {', '.join(FAMILIES)}.")
        return cls(season, real_river(len(season.medians), random) if season.family == "real" else ())

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Fish by reaches."""
        if self.real:
            return np.hstack([stretch.resample(count, random) for stretch in self.real])
        pace, spread = self.season.pace, self.season.spread
        own = random.normal(size=(count, len(self.season.medians)))
        scores = np.sqrt(pace) * random.normal(size=(count, 1)) + np.sqrt(1 - pace) * own
        if self.season.family == "lognormal":
            return np.exp(spread * scores)
        shape = 1 / spread**2 + 0.5  # its logarithm then has nearly that spread
        return gammaincinv(shape, ndtr(scores)) / gammaincinv(shape, 0.5)


class _Fish(NamedTuple):
    day: np.ndarray  # of release
    site: np.ndarray
    length: np.ndarray
    tag_age: np.ndarray


def _release(season: Season, random: np.random.Generator) -> _Fish:
    count = season.fish // season.years
    batch = np.arange(count) * season.release_days // count
    days = np.arange(season.release_days) + random.integers(9, 21, season.release_days) / 24
    ages = random.integers(6, 37, season.release_days) / 24
    sites = np.where(season.second_site & (np.arange(count) % 2 == 1), SECOND_SITE, SITE)
    return _Fish(days[batch], sites, random.normal(LENGTH, LENGTH_SD, count).round(), ages[batch])


class _Leg(NamedTuple):
    """What each fish would meet in one reach, if it came that way alive."""

    start: str
    end: str
    below: np.ndarray  # the reach lies below its release
    arrival: np.ndarray
    survival: np.ndarray


@dataclass(frozen=True)
class _Year:
    season: Season
    number: int
    reaches: dict[tuple[str, str], _Reach]
    shapes: _Shapes
    flow: np.ndarray  # daily, from DEPLOYED

    @classmethod
    def of(cls, season: Season, number: int, shapes: _Shapes, random: np.random.Generator) -> "_Year":
        if season.years > 1:
            count = len(season.medians)
            shifts = random.normal(0, 0.3, (3, 1)) + random.normal(0, 0.15, (3, count))
            season = replace(
                season,
                survival=tuple(expit(logit(season.survival) + shifts[0])),
                detection=tuple(expit(logit(season.detection) + shifts[1])),
                medians=tuple(season.medians * np.exp(shifts[2] / 1.5)),
            )
        return cls(season, number, _reaches(season), shapes, _hydrograph(random))

    @property
    def origin(self) -> int:
        return (self.date(0) - date(1970, 1, 1)).days

    @property
    def awaits(self) -> bool:
        return self.season.downloaded_to is not None and self.number == FIRST_YEAR + self.season.years - 1

    @property
    def end(self) -> float:
        return self.season.downloaded_to if self.awaits and self.season.downloaded_to else RECOVERED

    def date(self, day: float) -> date:
        return date(self.number, 5, 1) + timedelta(days=int(day // 1))

    def flow_score(self, days: np.ndarray) -> np.ndarray:
        index = np.clip(np.floor(days) - DEPLOYED, 0, len(self.flow) - 1).astype(int)
        return (self.flow[index] - FLOW) / FLOW_SD

    def journeys(self, fish: _Fish, random: np.random.Generator) -> list[tuple[np.ndarray, list[_Leg]]]:
        """For each way down the river, each fish's chance of choosing it, and its reaches."""
        season, found = self.season, []
        hurry = np.exp(-season.later_faster * (fish.day - season.release_days / 2) / 10)
        multiples = self.shapes.draw(len(fish.day), random) * hurry[:, None]
        of_length = season.length_on_survival * (fish.length - LENGTH) / LENGTH_SD
        for way in _ways(season):
            time, below, legs = fish.day, np.zeros(len(fish.day), bool), []
            for (start, end), multiple in zip(pairwise(way), multiples.T, strict=True):
                reach, below, flow = (
                    self.reaches[start, end],
                    below | (fish.site == start),
                    self.flow_score(time),
                )
                if start == FORK:
                    turns = expit(logit(season.fork) + season.flow_on_route * flow)
                survival = expit(logit(reach.survival) + season.flow_on_survival * flow + of_length)
                time = time + below * reach.median * multiple
                legs.append(_Leg(start, end, below, time, survival))
            found.append((turns if BRANCH in way else 1 - turns, legs))
        return found


def _hydrograph(random: np.random.Generator) -> np.ndarray:
    """It falls all season, but for one pulse and noise that lasts a few days."""
    days = np.arange(DEPLOYED, RECOVERED)
    noise = np.convolve(random.normal(0, 0.07, len(days)), 0.7 ** np.arange(10))[: len(days)]
    pulse = 200 * np.exp(-(((days - random.uniform(8, 22)) / 2) ** 2))
    return ((80 + 370 * np.exp(-days / 25) + pulse) * np.exp(noise)).round(1)


def _truth(year: _Year, fish: _Fish, random: np.random.Generator) -> dict[tuple[str, str, str], float]:
    """Chances, not counts: of these fish, with their own days and lengths, over the times they might take."""
    season = year.season
    if season.flow_on_survival or season.flow_on_route:
        fish = _Fish(*(np.tile(each, 1 + TRUTH_FISH // len(fish.day)) for each in fish))
    entered: dict[tuple[str, str], float] = dict.fromkeys(year.reaches, 0.0)
    survived = dict(entered)
    found: dict[tuple[str, str, str], float] = {}
    for alive, legs in year.journeys(fish, random):
        for leg in legs:
            entered[leg.start, leg.end] += (alive * leg.below).sum()
            alive = alive * np.where(leg.below, leg.survival, 1)
            survived[leg.start, leg.end] += (alive * leg.below).sum()
            for site in np.unique(fish.site[leg.below]).tolist():
                key = "cohort_survival", site, leg.end
                found[key] = found.get(key, 0.0) + float(alive[fish.site == site].mean())
    return found | {("survival", *reach): float(survived[reach] / entered[reach]) for reach in year.reaches}


def _spells(season: Season, line: str, end: float) -> list[tuple[float, float, int]]:
    outages = [each for each in season.outages if line in each.lines]
    edges = {DEPLOYED, end, *(day for each in outages for day in (each.start, each.end) if day < end)}
    spells = (
        (start, stop, min((o.receivers_left for o in outages if o.start <= start < o.end), default=RECEIVERS))
        for start, stop in pairwise(sorted(edges))
    )
    return [each for each in spells if each[2]]


def _tag_lives(season: Season, count: int, random: np.random.Generator) -> np.ndarray:
    """Log-normal, which is none of the curves that are fitted."""
    return (season.tag_life or np.inf) * np.exp(random.normal(0, TAG_LIFE_SD, count))


class _Run(NamedTuple):
    """Fish by lines, but for `removed`."""

    times: np.ndarray
    audible: np.ndarray
    heard: np.ndarray
    removed: np.ndarray


def _follow(year: _Year, fish: _Fish, lines: tuple[str, ...], random: np.random.Generator) -> _Run:
    season, count = year.season, len(fish.day)
    times, choice = np.full((count, len(lines)), np.nan), random.random(count)
    for chance, legs in year.journeys(fish, random):
        alive, choice = (choice >= 0) & (choice < chance), choice - chance
        for leg in legs:
            alive = alive & (~leg.below | (random.random(count) < leg.survival))
            times[alive & leg.below, lines.index(leg.end)] = leg.arrival[alive & leg.below]

    ages = times - (fish.day - fish.tag_age)[:, None]
    working = ages < _tag_lives(season, count, random)[:, None]
    usual = {end: reach.detection for (_, end), reach in year.reaches.items()}
    flow = year.flow_score(np.nan_to_num(times))
    whole = expit(logit([usual[line] for line in lines]) + season.flow_on_detection * flow)
    share = np.zeros(times.shape)
    for index, line in enumerate(lines):
        for start, end, receivers in _spells(season, line, year.end):
            share[(start <= times[:, index]) & (times[:, index] < end), index] = receivers / RECEIVERS
    chance = working * (1 - (1 - whole) ** share if season.redundant else whole * share)
    heard = random.random(times.shape) < chance

    trap = lines.index(TRAP)
    removed = heard[:, trap] & (random.random(count) < season.trapped)
    gone = removed[:, None] & (np.arange(len(lines)) > trap)
    censored = ages > (season.rated_life if season.rated_life and not season.tested_tags else np.inf)
    return _Run(np.where(gone, np.nan, times), chance / whole * ~(gone | censored), heard & ~gone, removed)


def _animals(
    year: _Year, fish: _Fish, lines: tuple[str, ...], run: _Run, random: np.random.Generator
) -> list[Animal]:
    season, arrivals = year.season, run.times - fish.day[:, None]
    stays = np.minimum(random.exponential(MEAN_STAY, arrivals.shape), min(season.medians) / 50)
    last_listened = np.array([max((end for _, end, _ in _spells(season, line, year.end))) for line in lines])
    marks = np.where(run.heard, HEARD, np.where(fish.day[:, None] < last_listened, MISSED, SILENT))
    marks[run.removed, lines.index(TRAP) + 1 :] = SILENT
    ahead = {
        place: [
            line
            for line in lines
            if any(place in way and line in way[way.index(place) + 1 :] for way in _ways(season))
        ]
        for place in (SITE, *lines)
    }
    animals = []
    columns = (*fish, marks, arrivals.round(6), (arrivals + stays).round(6), run.removed)
    for index, row in enumerate(zip(*(each.tolist() for each in columns), strict=True)):
        day, site, length, tag_age, history, came, left, removed = row
        heard = {line: at for at, line in enumerate(lines) if history[at] == HEARD}
        animals.append(
            Animal(
                f"{year.number}-{index + 1}",
                site,
                "".join(history),
                {"year": str(year.number), "fork_length_mm": length},
                arrivals={line: came[at] for line, at in heard.items()},
                departures={line: left[at] for line, at in heard.items()},
                pending=tuple(ahead[[site, *heard][-1]]) if year.awaits and not removed else (),
                removed=removed,
                released=year.date(day).isoformat(),
                release_time=round(year.origin + day, 6),
                tag_age=round(tag_age, 6),
                rated_life=season.rated_life,
            )
        )
    return animals
