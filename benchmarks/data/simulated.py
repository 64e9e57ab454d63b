"""A simulated study put through the product's rules with no database, and its survival in closed form."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from apps.demo.records import SimulatedStudy
from apps.demo.truth import Hit
from apps.tracks.rules.fieldwork import DeploymentRecord, Fieldwork, FishRecord
from apps.tracks.rules.histories.capture import capture_histories
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.screening.screen import Screen
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.screening.visits import find_visits
from apps.tracks.rules.tracks import DecisionRecord, Track, Visit
from smoltweb.common.times import to_microseconds

Heard = Mapping[str, Collection[str]]  # the lines in each smolt's history


@dataclass(frozen=True)
class Screened:
    thresholds: Thresholds
    fieldwork: Fieldwork
    tracks: dict[str, Track]
    heard: Heard

    def visit_of(self, hit: Hit) -> Visit | None:
        """None for a hit before release, which is no part of a track."""
        time = to_microseconds(hit.time)
        here = (each for each in self.tracks[hit.fish_id].visits if each.line == hit.line)
        return next((each for each in here if each.first_us <= time <= each.last_us), None)


class Trial:
    """A study of one year, and survival from release to `line`."""

    def __init__(self, study: SimulatedStudy, line: str) -> None:
        self.layout, self.truth, self.line = study.layout, study.truth, line
        self.below = [reach.end for _, reach in study.layout.way(line)]
        self.fieldwork = _fieldwork(study)
        self._visits = find_visits(_detections(study), Thresholds()).rows()

    def screened(
        self,
        rule: str = "default",
        decisions: Mapping[str, Sequence[DecisionRecord]] | None = None,
        cut_eaten: bool = True,
    ) -> Screened:
        visits = defaultdict(list)
        for fish_id, *facts in self._visits:
            visits[fish_id].append(Visit(*facts))
        screen = Screen(self.fieldwork, Thresholds(rule), visits, cut_eaten)
        tracks = {
            fish.fish_id: screen.track(fish, visits[fish.fish_id], (decisions or {}).get(fish.fish_id, ()))
            for fish in self.fieldwork.fish
        }
        fieldwork = replace(
            self.fieldwork,
            hearings={fish_id: track.hearings() for fish_id, track in tracks.items()},
            flags={fish_id: tuple(map(str, track.flags)) for fish_id, track in tracks.items()},
        )
        histories = capture_histories(fieldwork).fish
        heard = {each.fish_id: each.heard for each in histories if not each.excluded}
        return Screened(screen.thresholds, fieldwork, tracks, heard)

    def survival(self, heard: Heard) -> float:
        return cjs_survival(heard.values(), self.line, self.below)

    @property
    def survival_from_true_histories(self) -> float:
        return self.survival({fish_id: true.heard for fish_id, true in self.truth.histories.items()})

    @property
    def true_survival(self) -> float:
        """The mean of the smolts' chances."""
        smolts = [fish for fish in self.fieldwork.fish if not fish.is_predator]
        beyond = dict(self.layout.way(self.line))
        return sum(
            math.prod(
                self.truth.survival[start, reach.end, fish.river, fish.release_year]
                for start, reach in self.layout.way(fish.release_site)
                if start not in beyond
            )
            for fish in smolts
        ) / len(smolts)


def cjs_survival(histories: Collection[Collection[str]], line: str, below: Iterable[str]) -> float:
    """The maximum-likelihood estimate: the share heard at the line, over its estimated detection."""
    further = set(below)
    passed = [line in history for history in histories if further.intersection(history)]
    return sum(line in history for history in histories) / len(histories) * len(passed) / sum(passed)


def _fieldwork(study: SimulatedStudy) -> Fieldwork:
    positions = defaultdict(list)
    for _, line, latitude, longitude in study.stations:
        positions[line].append((latitude, longitude))
    return Fieldwork(
        lines=list(study.layout.lines),
        reaches=[ReachRecord(start, to.end, to.km, to.zone) for start, to in study.layout.reach_from.items()],
        fish=[
            FishRecord(
                *(each.fish_id, each.river, each.release_site, each.release_time, each.release_time.year),
                life_days=each.life_days,
                covariates={"river": each.river, "year": str(each.release_time.year)},
                is_predator=each.is_predator,
            )
            for each in study.animals
        ],
        deployments=[
            DeploymentRecord(log.receiver, log.station, log.line, log.start, log.end, latest_download=log.end)
            for log in study.logs
        ],
        positions=dict(positions),
    )


def _detections(study: SimulatedStudy) -> pl.DataFrame:
    """As loading leaves them: of the study's tags, after release, and each once."""
    carriers = {code: each for each in study.animals for code in (each.code, each.predation_code) if code}
    rows = [
        (
            *(fish.fish_id, log.line, burst.code, log.receiver, burst.code != fish.code),
            *(to_microseconds(fish.release_time), [to_microseconds(time) for time in burst.times]),
        )
        for log in study.logs
        for burst in log.bursts
        if burst.times and (fish := carriers.get(burst.code))
    ]
    columns = ["fish", "line", "code", "receiver", "is_predation", "release_us", "time_us"]
    pings = pl.DataFrame(rows, schema=columns, orient="row").explode("time_us")
    return pings.filter(pl.col("time_us") >= pl.col("release_us")).drop("release_us").unique()
