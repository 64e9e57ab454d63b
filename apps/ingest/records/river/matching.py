"""Which of a study's stations and lines a file's are, by name and by position."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from apps.ingest.records.river.names import Names, first_name
from apps.studies.positions import EARTH_RADIUS_KM, Position

GPS_ERROR_KM = 0.05
HEARING_KM = 0.3  # stations this close hear the same fish
FARTHEST_SAME_STATION_KM = 2.0
SHARE_OF_SPACING = 1 / 3  # of the way to the next line, so that no station is near two


class Spot(NamedTuple):
    name: str
    line: str
    position: Position | None


@dataclass
class Match:
    """By the file's names."""

    same: dict[str, Spot] = field(default_factory=dict)  # the study's station of that name, at that spot
    beside: dict[str, Spot] = field(default_factory=dict)  # failing that, one of another name
    far: dict[str, float] = field(default_factory=dict)  # km to the study's station of that name
    votes: dict[str, Counter[str]] = field(default_factory=dict)  # by line, where its stations lie
    far_lines: dict[str, float] = field(default_factory=dict)  # km to the study's line of that name

    def line_at(self, station: str) -> str | None:
        spot = self.same.get(station) or self.beside.get(station)
        return spot.line if spot else None

    @property
    def pairs(self) -> dict[str, str]:
        """The lines that are plainly one of the study's: neither shares a station with any other."""
        claims = Counter(line for lines in self.votes.values() for line in lines)
        return {
            name: line
            for name, lines in self.votes.items()
            for line in lines
            if len(lines) == 1 and claims[line] == 1
        }


def position_of(latitude: float | None, longitude: float | None) -> Position | None:
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return None
    return (latitude, longitude) if latitude or longitude else None  # 0, 0 is a receiver with no fix


def centres(spots: list[Spot]) -> dict[str, Position]:
    """Each line's most central station: a mean would fail across the date line."""
    by_line = defaultdict(list)
    for spot in spots:
        if spot.position:
            by_line[spot.line].append(spot)
    return {line: each[_km(each, each).sum(axis=1).argmin()].position for line, each in by_line.items()}


def match_stations(listed: list[Spot], known: list[Spot], expected: Names) -> Match:
    """`expected` are the names that an earlier version of the file was read with."""
    match, km = Match(), _km(listed, known)
    spacing, width = _spacings(known)
    own_spacing, _ = _spacings(listed)
    namesakes, on_line = defaultdict(list), defaultdict(list)
    for at, spot in enumerate(known):
        on_line[spot.line].append(at)
        for name in {spot.name, first_name(spot.name)}:
            namesakes[name].append(at)
    reach_by_name = np.clip(spacing * SHARE_OF_SPACING, GPS_ERROR_KM, FARTHEST_SAME_STATION_KM)
    reach_by_spot = np.minimum(spacing * SHARE_OF_SPACING, np.maximum(width, HEARING_KM))
    names = {spot.name for spot in listed}
    for spot, away, room in zip(listed, km, own_spacing, strict=True):
        usual = expected.station(spot.name)
        alike = [at for at in namesakes[spot.name] if known[at].name in (usual, spot.name) or away[at] < inf]
        alike = [at for at in alike if known[at].name == spot.name or known[at].name not in names]
        near = [at for at in alike if away[at] == inf or away[at] <= reach_by_name[at]]
        within = np.flatnonzero(away <= np.minimum(reach_by_spot, room * SHARE_OF_SPACING))
        if near:
            best = min(near, key=lambda at: (known[at].name != usual, away[at]))
            match.same[spot.name] = known[best]
        else:
            if len(within):
                match.beside[spot.name] = known[within[away[within].argmin()]]
            if far := [away[at] for at in alike if known[at].name == usual]:
                match.far[spot.name] = float(far[0])
        votes = match.votes.setdefault(spot.line, Counter())
        if line := match.line_at(spot.name):
            votes[line] += 1
    for name in [name for name, votes in match.votes.items() if not votes]:
        theirs = on_line[expected.line(name)]
        away = km[np.ix_([spot.line == name for spot in listed], theirs)].min(initial=inf) if theirs else inf
        if away < inf and away > min(spacing[theirs].min() / 2, max(width[theirs].max(), 10.0)):
            match.far_lines[name] = float(away)
    return match


def _spacings(spots: list[Spot]) -> tuple[np.ndarray, np.ndarray]:
    """From each station to the nearest of another line, and to the nearest of its own (0 with none)."""
    km = _km(spots, spots)
    np.fill_diagonal(km, inf)
    lines = np.unique([spot.line for spot in spots], return_inverse=True)[1]
    together = lines[:, None] == lines
    own = np.where(together, km, inf).min(axis=1, initial=inf)
    return np.where(together, inf, km).min(axis=1, initial=inf), np.where(own < inf, own, 0)


def _km(some: list[Spot], others: list[Spot]) -> np.ndarray:
    """`great_circle_km` of every pair at once. It is infinite where a position is not known."""
    (north, east), (other_north, other_east) = (
        np.radians(np.array([spot.position or (np.nan, np.nan) for spot in spots]).reshape(-1, 2)).T
        for spots in (some, others)
    )
    across = np.cos(north)[:, None] * np.cos(other_north) * np.sin((east[:, None] - other_east) / 2) ** 2
    chord = np.sqrt(np.sin((north[:, None] - other_north) / 2) ** 2 + across)
    return np.nan_to_num(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord, 1)), nan=inf)
