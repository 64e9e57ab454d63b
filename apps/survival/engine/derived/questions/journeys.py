"""Survival from one place to a line below it, over all routes, for each kind of fish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from apps.survival.engine.derived.questions.drawn import Drawn
from apps.survival.engine.derived.questions.source import Source, fixed_at
from apps.survival.engine.derived.questions.survey import By, Survey

# Given the cells of a leg (a reach, a span or a whole island) and its survival, the one to use in its place.
Change = Callable[[list[int], Drawn], Drawn]


@dataclass(frozen=True)
class Journey:
    start: str
    end: str
    by: By
    fish: float
    survival: list[int]  # cells, in downstream order
    routes: dict[int, int]  # the route cell beside each survival cell that leaves a fork
    from_release: bool  # its fish all enter the fit at its start

    def as_reported(self, source: Source) -> Drawn:
        """The fit's own row, if it has one: a mean over batches is not the product of the reaches' means."""
        value = self.value(source)
        if not self.from_release or not (value.reason or source.survey.model.spec.average_over):
            return value
        own = self._row(source, "cumulative_survival", self.survival, self.end)
        return value if own.reason else own

    def value(self, source: Source, change: Change = lambda cells, value: value) -> Drawn:
        survey, arrived, left = source.survey, {self.start: fixed_at(1)}, list(self.survival)
        while left:
            cells, value = self._leg(source, left)
            share = source.of(self.routes[cells[0]]) if cells[0] in self.routes else fixed_at(1)
            if island := self._island(source, left):
                (cells, value), share = island, fixed_at(1)
            start, end = (survey.reaches[survey.all[cells[at]].reach] for at in (0, -1))
            through = arrived[start.start] * change(cells, value) * share
            arrived[end.end] = arrived.get(end.end, fixed_at(0)) + through
            left = [cell for cell in left if cell not in cells]
        return arrived[self.end]

    def _row(self, source: Source, quantity: str, cells: list[int], end: str) -> Drawn:
        survey = source.survey
        by = _levels(survey, [*cells, *(self.routes[cell] for cell in cells if cell in self.routes)])
        return source.estimate(quantity, survey.reaches[survey.all[cells[0]].reach].start, end, by)

    def _island(self, source: Source, left: list[int]) -> tuple[list[int], Drawn] | None:
        """Where a fork's shares or first reaches are not known, survival over all its routes may be."""
        survey, river = source.survey, source.survey.model.data.river
        fork = river.reaches[survey.all[left[0]].reach].start
        if left[0] not in self.routes or not (meeting := river.passed_by_all(fork)[:1]):
            return None
        first = [cell for cell in left if survey.all[cell].reach in river.leaving[fork]]
        if not any(source.of(each).reason for cell in first for each in (cell, self.routes[cell])):
            return None
        within = river.between(river.leaving[fork], meeting)
        inner = {river.reaches[each].end for each in within} - {*meeting}
        reach = {cell: survey.all[cell].reach for cell in self.survival}
        cells = [cell for cell in left if reach[cell] in within]
        if any(river.reaches[reach[cell]].end in inner for cell in reach if cell not in cells):
            return None  # some fish come in from another branch, or a route has been counted already
        is_first = self.from_release and fork == self.start
        value = self._row(source, "cumulative_survival" if is_first else "route_survival", cells, meeting[0])
        return None if value.reason else (cells, value)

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
            value = self._row(source, source.kind_of(cells[0]), cells, reach[cells[-1]].end)
        return cells, value


def _levels(survey: Survey, cells: Sequence[int]) -> By:
    return {name: level for cell in reversed(cells) for name, level in survey.all[cell].by.items()}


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
        from_release = bool((survey.steps.entry[fish] == self.river.number[start]).all())
        return [
            Journey(
                start,
                end,
                self._kind(cells),
                count,
                cells[: len(reaches)],
                dict(zip([cells[at] for at in forks], cells[len(reaches) :], strict=True)),
                from_release,
            )
            for cells, count in zip(kinds.tolist(), counts.tolist(), strict=True)
        ]

    def _kind(self, cells: Sequence[int]) -> By:
        by = _levels(self.survey, cells)
        return {name: by[name] for name in self.survey.model.variables.fish_names if name in by}

    def lowest_line(self, source: Source, start: str, fish: np.ndarray) -> str | None:
        """The lowest line of every route to which survival is known for at least half of these fish."""
        lines = self.river.passed_by_all(start)
        for line in reversed(lines):
            journeys = self.journeys(start, line, fish)
            known = sum(each.fish for each in journeys if not each.as_reported(source).reason)
            if 2 * known >= sum(each.fish for each in journeys):
                return line
        return lines[-1] if lines else None
