"""The bias that false hits leave in survival, on a simulated chain of five lines, under each rule."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from apps.tracks.rules.fieldwork import Fieldwork, FishRecord
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.screening.screen import Screen
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Status, Visit
from smoltweb.common.times import DAY_US, from_microseconds, to_microseconds

LINES = ("L1", "L2", "L3", "L4", "L5")
MEDIAN_DAYS = np.array([1.5, 3, 6, 12, 1])
SURVIVAL = np.array([0.75, 0.65, 0.6, 0.58, 0.9])  # 0.17 to the fourth line
KM_A_DAY, RELEASE_DAYS, VISIT_US = 10, 20, DAY_US // 144
WINDOWS = {"season": (0, 70), "deployment": (-30, 150)}  # days from the first release


@dataclass(frozen=True)
class Season:
    fish: int = 3000
    false: float = 0.08  # the share of codes that are falsely heard once
    spread: str = "season"  # one of WINDOWS, or "run": when another fish is at the line
    line: int | None = None  # the only one with false hits
    lone: float = 0.05  # the share of passages heard once: none of the slowest, twice that of the fastest
    detection: float = 0.8
    cohorts: int = 1  # at 4, two rivers in two years, each with its own pace


@dataclass(frozen=True)
class Simulated:
    fieldwork: Fieldwork
    visits: dict[str, list[Visit]]
    heard: np.ndarray  # by fish and line, with no false hit
    false: set[tuple[str, int]]  # the fish and the time of each


def simulate(season: Season, seed: int) -> Simulated:
    random, shape = np.random.default_rng(seed), (season.fish, len(LINES))
    year, river = np.divmod(np.arange(season.fish) % season.cohorts, 2)
    slowness = random.normal(0, 0.3, (season.fish, 1)) + random.normal(0, 0.4, shape)
    travel = MEDIAN_DAYS * np.exp(slowness) * (1.5**river * 0.7**year)[:, None]
    released = random.integers(0, RELEASE_DAYS, season.fish)
    days = released[:, None] + travel.cumsum(axis=1)
    heard = (random.random(shape) < SURVIVAL).cumprod(axis=1) * (random.random(shape) < season.detection) > 0
    is_lone = (
        random.random(shape) < 2 * season.lone * (-slowness).argsort(axis=0).argsort(axis=0) / season.fish
    )
    starts = [to_microseconds(datetime(2020 + each, 5, 1, tzinfo=UTC)) for each in (0, 1)]
    fish, visits, false = [], {}, set()
    for at in range(season.fish):
        name, start = f"F{at}", starts[year[at]]
        release = from_microseconds(start + int(released[at]) * DAY_US)
        fish.append(FishRecord(name, f"River {river[at]}", "Top", release, release.year, life_days=120))
        passed = [(line, days[at, line], is_lone[at, line]) for line in np.flatnonzero(heard[at])]
        if random.random() < season.false:
            line = random.integers(len(LINES)) if season.line is None else season.line
            if season.spread == "run":
                others = days[heard[:, line] & (year == year[at]), line]
                day = random.choice(others) + random.random() / 144 if len(others) else -1
            else:
                day = random.uniform(*WINDOWS[season.spread])
            if day > released[at]:  # loading sets an earlier one aside
                passed.append((line, day, True))
                false.add((name, start + int(day * DAY_US)))
        visits[name] = [*_visits(sorted(passed, key=lambda each: each[1]), start)]
    reaches = [
        ReachRecord(*ends, KM_A_DAY * each)
        for ends, each in zip(itertools.pairwise(["Top", *LINES]), MEDIAN_DAYS.tolist(), strict=True)
    ]
    return Simulated(Fieldwork(list(LINES), reaches, fish, []), visits, heard, false)


def _visits(passed: list[tuple], start_us: int) -> Iterator[Visit]:
    before = None
    for line, day, is_lone in passed:
        first = start_us + int(day * DAY_US)
        visit = Visit(LINES[line], first, first)
        if not is_lone:
            visit = Visit(LINES[line], first, first + VISIT_US, 11, 10, VISIT_US // 10)
        if before:
            visit.before_line, visit.before_us = before.line, min(before.last_us, first)
        yield (before := visit)


def survival(heard: np.ndarray) -> np.ndarray:
    """From release to each line but the last: the closed-form Cormack-Jolly-Seber estimate."""
    later = np.logical_or.accumulate(heard[:, :0:-1], axis=1)[:, ::-1]
    here = heard[:, :-1]
    return here.mean(axis=0) * np.maximum(later.sum(axis=0), 1) / np.maximum((here & later).sum(axis=0), 1)


def screened(study: Simulated, thresholds: Thresholds) -> tuple[np.ndarray, dict[bool, list[bool]]]:
    """The histories; and for false lone hits and for real ones, whether each was left out."""
    screen = Screen(study.fieldwork, thresholds, study.visits)
    heard, left_out = np.zeros_like(study.heard), defaultdict(list)
    for at, fish in enumerate(study.fieldwork.fish):
        for visit in screen.track(fish, study.visits[fish.fish_id]).visits:
            counts = visit.status is Status.ACCEPTED
            heard[at, LINES.index(visit.line)] |= counts
            if visit.detections == 1:
                left_out[(fish.fish_id, visit.first_us) in study.false].append(not counts)
    return heard, left_out
