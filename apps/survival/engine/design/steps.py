"""Every reach that lies ahead of every fish, with what its history says of it."""

from functools import cached_property

import numpy as np

from apps.survival.engine.design.data import HEARD, SILENT, FitData
from apps.survival.engine.design.tracing import Traced
from apps.survival.engine.design.variables import Frame, Variables
from smoltweb.common.errors import Refusal
from smoltweb.common.text import some_of


class Steps:
    """Fish by fish, and downstream. Below a fork a fish has a step in each branch."""

    def __init__(self, data: FitData) -> None:
        self.data, self.river, ways = data, data.river, data.ways
        lengths = np.array([len(way) for way in ways])
        self.fish = np.repeat(np.arange(len(ways)), lengths)
        self.reach = np.array([reach for way in ways for reach in way], dtype=int)
        self.forked = bool(self.river.forks) and bool(self.river.is_route[self.reach].any())
        self.line = np.array([data.lines.index(reach.end) for reach in data.reaches], dtype=int)[self.reach]
        self.freq = data.freq[self.fish]
        self.heard = data.marks[self.fish, self.line] == HEARD
        self.listening = data.marks[self.fish, self.line] != SILENT
        # The reaches that lie behind it, by the shortest way.
        self.position = np.arange(len(self.fish)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        # Where several reaches end at a line, one of their steps stands for the fish's arrival there.
        self.arrival = np.ones(len(self.fish), bool)
        if self.forked:
            positions = {entry: self._positions(entry) for entry in set(data.entries)}
            self.position = np.concatenate([positions[entry] for entry in data.entries])
            self.arrival[:] = False
            self.arrival[np.unique(self.fish * len(data.lines) + self.line, return_index=True)[1]] = True

    def _positions(self, entry: str) -> np.ndarray:
        counts = self.river.reaches_to(entry)
        return np.array(
            [min(counts[self.river.reaches[each].start]) for each in self.river.ahead(entry)], int
        )

    def __len__(self) -> int:
        return len(self.fish)

    def last(self, chosen: np.ndarray) -> np.ndarray:
        """For each step of a chain, the position of its fish's last chosen step; -1 if there is none."""
        last = np.full(len(self.data.animals), -1)
        np.maximum.at(last, self.fish[chosen], self.position[chosen])
        return last[self.fish]

    def by_reach(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """The steps' values as a table of fish by reaches."""
        table = np.full((len(self.data.animals), len(self.river.reaches)), otherwise, values.dtype)
        table[self.fish, self.reach] = values
        return table

    def by_place(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """Values of the steps' lines, as a table of fish by the river's places."""
        table = np.full((len(self.data.animals), len(self.river.places)), otherwise, values.dtype)
        table[self.fish, self.river.ends[self.reach]] = values
        return table

    @cached_property
    def step_of(self) -> np.ndarray:
        """By fish and reach; -1 where the reach is not ahead of the fish."""
        return self.by_reach(np.arange(len(self)), -1)

    @cached_property
    def entry(self) -> np.ndarray:
        """The place where each fish enters. One that is off the river is put at its end."""
        return np.array(
            [self.river.number.get(each, len(self.river.places) - 1) for each in self.data.entries]
        )

    @cached_property
    def traced(self) -> Traced:
        traced = Traced(self.river, self.entry, self.by_place(self.heard, False))
        if not traced.is_one_way.all():
            names = some_of(self.data.animals[fish].name for fish in np.flatnonzero(~traced.is_one_way))
            raise Refusal(f"These fish were heard on two branches: {names}. Keep one branch in each history.")
        return traced

    @cached_property
    def known_alive(self) -> np.ndarray:
        """The fish is known to have taken the reach, and to have survived it."""
        if self.forked:
            return self.traced.taken[self.fish, self.reach]
        return self.position <= self.last(self.heard)

    @cached_property
    def at_line(self) -> np.ndarray:
        """The arrivals that are known to have happened."""
        if self.forked:
            return self.arrival & self.traced.passed[self.fish, self.river.ends[self.reach]]
        return self.known_alive

    @cached_property
    def lost(self) -> np.ndarray:
        """The steps that leave the place where the fish was last known."""
        if self.forked:
            return self.traced.last[self.fish] == self.river.starts[self.reach]
        return self.position == self.last(self.heard) + 1

    def below(self, chosen: np.ndarray) -> np.ndarray:
        """Is any chosen step of the same fish to be found below this step's line?"""
        if not self.forked:
            return self.position < self.last(chosen)
        table, river = self.by_reach(chosen, False), self.river
        found = np.zeros((len(table), len(river.places)), bool)
        for reach in reversed(river.downstream):
            found[:, river.starts[reach]] |= table[:, reach] | found[:, river.ends[reach]]
        return found[self.fish, river.ends[self.reach]]

    @cached_property
    def used(self) -> dict[str, np.ndarray]:
        """The steps that the likelihood holds. Below the last listening line nothing can be learned."""
        used = {"survival": self.listening | self.below(self.listening), "detection": self.listening}
        return used | {"route": self.river.is_route[self.reach]} if self.forked else used

    def frame(self, variables: Variables, component: str) -> Frame:
        return Frame(variables, component, self.fish, self.reach, self.position)

    def of(self, component: str) -> np.ndarray:
        """The steps to which a component applies."""
        return np.flatnonzero(self.used["route"]) if component == "route" else np.arange(len(self))
