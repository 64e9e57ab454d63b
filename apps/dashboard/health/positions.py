"""Positions that are probably slips.

Distance alone cannot tell: a true sea line can be 800 km from its river, and so is an Irish station that has
lost its minus sign. A slip shows itself when correcting it brings the position home.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from apps.studies.positions import EARTH_RADIUS_KM

NEIGHBOURS_KM = 100  # positions that such steps join are one group
TIMES_NEARER = 10  # how much nearer to the rest a corrected slip must be
FARTHEST_LIKELY_KM = 2500
FARTHEST_ON_A_LINE_KM = 25


class Position(NamedTuple):
    latitude: float
    longitude: float
    line: Hashable = None


def doubtful_positions(positions: Sequence[Position]) -> dict[int, str]:
    """Why each is in doubt, by its index."""
    doubts = {
        index: "That is in the Gulf of Guinea: a position was probably never filled in."
        for index, each in enumerate(positions)
        if each.latitude == each.longitude == 0
    }
    degrees = np.array([each[:2] for each in positions], dtype=float).reshape(-1, 2)
    groups = sorted(
        _groups(degrees, [at for at in range(len(positions)) if at not in doubts]), key=len, reverse=True
    )
    trusted = groups[0] if groups else []
    waiting = groups[1:]
    # The nearest first, so that a chain of true lines can lead far out to sea.
    gaps = [_gap(degrees[group], degrees[trusted]) for group in waiting]
    while waiting:
        nearest = int(np.argmin(gaps))
        group, gap = waiting.pop(nearest), gaps.pop(nearest)
        if doubt := _doubt(degrees[group], degrees[trusted], gap):
            doubts |= dict.fromkeys(group, doubt)
        else:
            trusted = trusted + group
            gaps = [
                min(old, _gap(degrees[each], degrees[group])) for each, old in zip(waiting, gaps, strict=True)
            ]
    lines = defaultdict(list)
    for index in trusted:
        if positions[index].line is not None:
            lines[positions[index].line].append(index)
    for stations in lines.values():
        doubts |= _off_the_line(degrees, stations)
    return doubts


def _km(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Great-circle distances, a row for each of `some`."""

    def on_sphere(degrees: np.ndarray) -> np.ndarray:
        north, east = np.radians(degrees).T
        return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    return EARTH_RADIUS_KM * np.arccos(np.clip(on_sphere(some) @ on_sphere(others).T, -1, 1))


def _gap(some: np.ndarray, others: np.ndarray) -> float:
    return float(_km(some, others).min())


def _groups(degrees: np.ndarray, indices: list[int]) -> Iterator[list[int]]:
    left = np.array(indices, dtype=int)
    while len(left):
        group, left = [int(left[0])], left[1:]
        for index in group:  # it grows as it is walked
            if len(left):
                near = _km(degrees[[index]], degrees[left])[0] <= NEIGHBOURS_KM
                group += left[near].tolist()
                left = left[~near]
        yield group


def _doubt(group: np.ndarray, rest: np.ndarray, gap: float) -> str:
    slips = {
        "the other sign of longitude": group * [1, -1],
        "the other sign of latitude": group * [-1, 1],
        "the other sign of both": -group,
        "latitude and longitude swapped": group[:, ::-1],
    }
    gaps = {slip: _gap(moved, rest) for slip, moved in slips.items() if abs(moved[:, 0]).max() <= 90}
    slip = min(gaps, key=gaps.__getitem__)
    if gaps[slip] * TIMES_NEARER < gap:
        return f"That is some {gap:,.0f} km from the rest of the study, but close to it with {slip}."
    return f"That is some {gap:,.0f} km from the rest of the study." if gap > FARTHEST_LIKELY_KM else ""


def _off_the_line(degrees: np.ndarray, stations: list[int]) -> dict[int, str]:
    """A mistyped digit. It takes three stations to say which is the odd one."""
    if len(stations) < 3:
        return {}
    apart = _km(degrees[stations], degrees[stations])
    np.fill_diagonal(apart, np.inf)
    nearest = apart.min(axis=1)
    farthest = max(FARTHEST_ON_A_LINE_KM, TIMES_NEARER * float(np.median(nearest)))
    return {
        index: f"That is {km:,.0f} km from any other station of its line."
        for index, km in zip(stations, nearest, strict=True)
        if km > farthest
    }
