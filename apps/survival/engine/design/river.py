"""The shape of a fit's river: which reaches lie ahead of a place, and where they fork."""

from collections.abc import Collection, Sequence
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from apps.tracks.rules.records import ReachRecord


class River:
    """Reaches are known by their index. Places are numbered so that every reach leads to a higher number."""

    def __init__(self, reaches: Sequence[ReachRecord], references: dict[str, str]) -> None:
        self.reaches = reaches
        self.leaving: dict[str, list[int]] = {}  # the reference route first
        above: dict[str, list[str]] = {}
        for index, reach in enumerate(reaches):
            onward = self.leaving.setdefault(reach.start, [])
            onward.insert(0 if references.get(reach.start) == reach.end else len(onward), index)
            above.setdefault(reach.end, []).append(reach.start)
        self.forks = [place for place, onward in self.leaving.items() if len(onward) > 1]
        self.places = list(TopologicalSorter(above).static_order())
        self.number = {place: index for index, place in enumerate(self.places)}
        self.starts = np.array([self.number[reach.start] for reach in reaches], int)
        self.ends = np.array([self.number[reach.end] for reach in reaches], int)
        self.downstream: list[int] = np.argsort(self.starts, kind="stable").tolist()
        self._ahead: dict[str, list[int]] = {}
        self._parts: dict[str, RiverPart] = {}

    @cached_property
    def siblings(self) -> np.ndarray:
        """For each reach, those that leave the same place, itself included; padded with -1."""
        table = np.full((len(self.reaches), max(map(len, self.leaving.values()))), -1)
        for onward in self.leaving.values():
            table[onward, : len(onward)] = onward
        return table

    @cached_property
    def is_route(self) -> np.ndarray:
        return (self.siblings >= 0).sum(axis=1) > 1

    def reach_between(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """For pairs of places that a reach joins."""
        table = np.zeros((len(self.places),) * 2, int)
        table[self.starts, self.ends] = range(len(self.reaches))
        return table[starts, ends]

    def ahead(self, place: str) -> list[int]:
        """The reaches that a fish here may yet take, in downstream order."""
        if place not in self._ahead:
            reached, self._ahead[place] = {place}, []
            for index in self.downstream:
                if self.reaches[index].start in reached:
                    reached.add(self.reaches[index].end)
                    self._ahead[place].append(index)
        return self._ahead[place]

    def part_ahead(self, place: str) -> "RiverPart":
        """The river as a fish here has it before it. Its first place is this one."""
        if place not in self._parts:
            reaches = self.ahead(place)
            part = River([self.reaches[index] for index in reaches], {})
            self._parts[place] = RiverPart(part, reaches, [self.number[each] for each in part.places])
        return self._parts[place]

    @cached_property
    def places_below(self) -> np.ndarray:
        """Places by the places below them. A last row, for no place, has none."""
        below = np.zeros((len(self.places) + 1, len(self.places)), bool)
        for reach in reversed(self.downstream):
            below[self.starts[reach]] |= below[self.ends[reach]]
            below[self.starts[reach], self.ends[reach]] = True
        return below

    def below(self, place: str) -> list[str]:
        return [self.places[end] for end in np.unique(self.ends[self.ahead(place)])]

    def between(self, first: Sequence[int], ends: Collection[str]) -> list[int]:
        """The reaches of every way that starts with one of the `first` and stops at one of the `ends`."""
        onward = {*first, *(index for each in first for index in self.ahead(self.reaches[each].end))}
        leads, found = set(ends), []
        for index in reversed(self.downstream):
            if index in onward and self.reaches[index].end in leads:
                leads.add(self.reaches[index].start)
                found.append(index)
        return found[::-1]

    def reaches_to(self, place: str) -> dict[str, set[int]]:
        """For this place and each below it, how many reaches the ways to it have."""
        counts = {place: {0}}
        for index in self.ahead(place):
            reach = self.reaches[index]
            counts.setdefault(reach.end, set()).update(count + 1 for count in counts[reach.start])
        return counts

    def passed_by_all(self, place: str) -> list[str]:
        """The lines below a place that lie on every way from it, in downstream order."""
        found, open_ = [], {place}
        for each in (place, *self.below(place)):
            if open_ == {each} and each != place:
                found.append(each)
            if each in self.leaving:
                open_ = open_ - {each} | {self.reaches[index].end for index in self.leaving[each]}
        return found


class RiverPart(NamedTuple):
    river: River
    reaches: list[int]  # the number that each of its reaches and places has in the whole river
    places: list[int]
