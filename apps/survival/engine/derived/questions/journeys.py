"""Survival from one place to a line below it, over all routes, for each kind of fish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from apps.survival.engine.derived.questions.drawn import Drawn
from apps.survival.engine.derived.questions.source import Source, fixed_at
from apps.survival.engine.derived.questions.survey import By, Survey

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
        while value.reason and left[0] not in self.routes:  # a span from a fork is over all its routes
            line = reach[cells[-1]].end
            onward = [cell for cell in left if reach[cell].start == line]
            if len(onward) != 1 or sum(each.end == line for each in reach.values()) > 1:
                return left[:1], alone
            cells += onward
            by = {name: level for cell in reversed(cells) for name, level in survey.all[cell].by.items()}
            value = source.estimate(source.kind_of(cells[0]), reach[cells[0]].start, reach[cells[-1]].end, by)
        return cells, value


class Network:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.river = survey, survey.model.data.river

    def between(self, start: str, end: str) -> list[int]:
        return self.river.between(self.river.leaving[start], [end])

    def passing(self, place: str) -> np.ndarray:
        """Which fish have the place on their way."""
        return self.survey.steps.step_of[:, self.river.leaving[place][0]] >= 0

    def entries(self) -> dict[str, np.ndarray]:
        """Which fish enter the fit at each place."""
        entries = np.array(self.survey.model.data.entries, object)
        found = {place: entries == place for place in self.river.places if place in self.river.leaving}
        return {place: fish for place, fish in found.items() if fish.any()}

    def journeys(self, start: str, end: str, fish: np.ndarray) -> list[Journey]:
        survey, reaches = self.survey, self.between(start, end)
        forks = [at for at, each in enumerate(reaches) if self.river.is_route[each]]
        steps, of_step = survey.steps.step_of[fish][:, reaches], survey.cells.of_step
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
        lines = self.river.passed_by_all(start)
        for line in reversed(lines):
            journeys = self.journeys(start, line, fish)
            known = sum(each.fish for each in journeys if not each.value(source).reason)
            if 2 * known >= sum(each.fish for each in journeys):
                return line
        return lines[-1] if lines else None
