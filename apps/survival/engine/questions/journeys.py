"""Survival from one place to a line below it, over all routes, for each kind of fish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from apps.survival.engine.questions.drawn import Drawn
from apps.survival.engine.questions.source import Source, fixed_at
from apps.survival.engine.questions.survey import By, Survey

# Given the cells of a leg and its survival, the survival to use in its place.
Change = Callable[[list[int], Drawn], Drawn]


@dataclass(frozen=True)
class Journey:
    start: str
    end: str
    by: By
    fish: float
    survival: list[int]  # cells, in downstream order
    routes: dict[int, int]  # the route cell beside each survival cell that leaves a fork

    def value(self, source: Source, change: Change = lambda cells, value: value) -> Drawn:
        survey, arrived, left = source.survey, {self.start: fixed_at(1)}, list(self.survival)
        while left:
            cells, value = self._leg(source, left)
            start, end = (survey.reaches[survey.all[cells[at]].reach] for at in (0, -1))
            through = arrived[start.start] * change(cells, value)
            if cells[0] in self.routes:
                through *= source.of(self.routes[cells[0]])
            arrived[end.end] = arrived.get(end.end, fixed_at(0)) + through
            left = [cell for cell in left if cell not in cells]
        return arrived[self.end]

    def _leg(self, source: Source, left: list[int]) -> tuple[list[int], Drawn]:
        """The next reach; or, past a line that was not listening, those that are estimated together."""
        survey, cells = source.survey, left[:1]
        reach = {cell: survey.reaches[survey.all[cell].reach] for cell in self.survival}
        value = alone = source.of(left[0])
        while value.reason:
            line = reach[cells[-1]].end
            onward = [cell for cell in left if reach[cell].start == line]
            if len(onward) != 1 or sum(each.end == line for each in reach.values()) > 1:
                return left[:1], alone
            cells += onward
            by = {name: level for cell in reversed(cells) for name, level in survey.all[cell].by.items()}
            value = source.estimate("survival", reach[cells[0]].start, reach[cells[-1]].end, by)
        return cells, value


class Network:
    def __init__(self, survey: Survey) -> None:
        self.survey, steps = survey, survey.steps
        self.leaving: dict[str, list[int]] = {}
        above: dict[str, list[str]] = {}
        for index, reach in enumerate(survey.reaches):
            self.leaving.setdefault(reach.start, []).append(index)
            above.setdefault(reach.end, []).append(reach.start)
        self._places = list(TopologicalSorter(above).static_order())
        self.step_of = np.full((len(survey.model.data.animals), len(survey.reaches)), -1)
        self.step_of[steps.fish, steps.reach] = np.arange(len(steps))

    def below(self, start: str, end: str | None = None) -> list[int]:
        """The reaches from a place down, in downstream order. `end` is a line that every route passes."""
        reached, found = {start}, []
        for place in self._places:
            if place in reached and place != end:
                found += self.leaving.get(place, [])
                reached.update(self.survey.reaches[each].end for each in self.leaving.get(place, []))
        return found

    def lines_of_every_route(self, start: str) -> list[str]:
        open_, found, has_ended = {start}, [], False
        for place in self._places:
            if place in open_:
                found += [place] * (open_ == {place} and place != start and not has_ended)
                has_ended |= place not in self.leaving
                open_ = open_ - {place} | {self.survey.reaches[i].end for i in self.leaving.get(place, [])}
        return found

    def passing(self, place: str) -> np.ndarray:
        """Which fish have the place on their way."""
        return self.step_of[:, self.leaving[place][0]] >= 0

    def entries(self) -> dict[str, np.ndarray]:
        """Which fish enter the fit at each place."""
        found, seen = {}, np.zeros(len(self.step_of), bool)
        for place in self._places:
            if place in self.leaving and (new := self.passing(place) & ~seen).any():
                found[place], seen = new, seen | new
        return found

    def journeys(self, start: str, end: str, fish: np.ndarray) -> list[Journey]:
        survey, reaches = self.survey, self.below(start, end)
        forks = [at for at, each in enumerate(reaches) if len(self.leaving[survey.reaches[each].start]) > 1]
        steps, of_step = self.step_of[fish][:, reaches], survey.cells.of_step
        routes = [of_step["route"][steps[:, forks]]] if forks else []
        kinds, kind = np.unique(np.hstack([of_step["survival"][steps], *routes]), axis=0, return_inverse=True)
        counts = np.bincount(kind.ravel(), survey.model.data.freq[fish])
        return [
            Journey(
                start,
                end,
                self._kind(cells),
                count,
                cells[: len(reaches)],
                dict(zip([cells[at] for at in forks], cells[len(reaches) :], strict=True)),
            )
            for cells, count in zip(kinds.tolist(), counts.tolist(), strict=True)
        ]

    def _kind(self, cells: Sequence[int]) -> By:
        by = {name: level for cell in reversed(cells) for name, level in self.survey.all[cell].by.items()}
        return {name: by[name] for name in self.survey.model.variables.fish_names if name in by}

    def lowest_line(self, source: Source, start: str, fish: np.ndarray) -> str | None:
        """The lowest line of every route to which survival is known for at least half of these fish."""
        lines = self.lines_of_every_route(start)
        for line in reversed(lines):
            journeys = self.journeys(start, line, fish)
            known = sum(each.fish for each in journeys if not each.value(source).reason)
            if 2 * known >= sum(each.fish for each in journeys):
                return line
        return lines[-1] if lines else None
