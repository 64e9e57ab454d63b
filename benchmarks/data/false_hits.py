"""The bias that false hits leave in survival, on a simulated chain of five lines, under each rule."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from tabulate import tabulate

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


FISH_IN_ALL = 30_000  # in the studies of each season and size
SEASONS = {
    "Even over the season": Season(),
    "Even over the deployment": Season(spread="deployment"),
    "During the run": Season(spread="run"),
    "During the run, at line 4 alone": Season(spread="run", line=3),
    "Two rivers in two years": Season(cohorts=4),
    "30% lone": Season(lone=0.3),
    "30% lone, during the run": Season(lone=0.3, spread="run"),
    "30% lone, during the run, at line 5 alone": Season(lone=0.3, spread="run", line=4),
    "30% lone, no false hits": Season(lone=0.3, false=0),
}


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
        passed: list[tuple] = [
            (line, days[at, line], is_lone[at, line]) for line in np.flatnonzero(heard[at])
        ]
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


def measured(season: Season, rule: str, studies: int) -> tuple[np.ndarray, float, float]:
    """Each study's error at each line; and the shares of false and of real lone hits that were left out."""
    errors = []
    left_out: dict[bool, list[bool]] = {True: [], False: []}
    for seed in range(studies):
        study = simulate(season, seed)
        heard, more = screened(study, Thresholds(rule))
        errors.append(survival(heard) - survival(study.heard))
        for is_false, each in more.items():
            left_out[is_false] += each
    return (
        np.array(errors),
        float(np.mean(left_out[True] or [False])),
        float(np.mean(left_out[False] or [False])),
    )


def main() -> None:
    table = []
    for (name, season), fish in itertools.product(SEASONS.items(), (3000, 100)):
        sized, studies = replace(season, fish=fish), FISH_IN_ALL // fish
        errors, found, lost = measured(sized, "default", studies)
        bias, error = errors.mean(axis=0), errors[:, 3].std(ddof=1) / studies**0.5
        others = (measured(sized, rule, studies)[0][:, 3].mean() for rule in ("none", "min_lag"))
        table.append([name, fish, bias[3], error, max(bias, key=abs), *others, 100 * found, 100 * lost])
    print("Bias in survival from release to the fourth line (0.17), against the same fish's true histories.")
    headers = [
        "",
        "Fish",
        "Default",
        "±",
        "At its worst line",
        "None",
        "Minimum lag",
        "False held, %",
        "Real, %",
    ]
    print(tabulate(table, headers, floatfmt=["", "", "+.3f", ".3f", *["+.3f"] * 3, ".0f", ".1f"]))
