"""The estimates of a river that forks, and of multistate histories."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from apps.survival.engine.design.data import occasion_and_state
from apps.survival.engine.estimands.listing import Lister
from apps.survival.engine.estimands.quantities import COHORT_SURVIVAL, Quantity
from apps.survival.engine.estimands.sums import Product

STATES = ("state", "to_state")


class ForkedLister(Lister):
    def reaches(self) -> list[Quantity]:
        is_shared = self.model.shares_survival
        return [
            replace(each, extra=each.extra | {"shared": True})
            if is_shared[self.steps.reach[each.steps[0]]]
            else each
            for each in super().reaches()
        ]

    def branches(self) -> Iterator[Quantity]:
        """From each branch's first line to where the routes meet, which assumes nothing of the fork."""
        steps, river = self.steps, self.steps.river
        for fork in river.forks if not steps.data.states else ():
            meeting = river.passed_by_all(fork)[:1]
            for reach in river.leaving[fork] if meeting else ():
                if (first := river.reaches[reach].end) not in meeting:
                    fish = steps.fish[steps.reach == reach]
                    yield from self._over("survival", fish, river.leaving[first], meeting)

    def routes(self) -> Iterator[Quantity]:
        steps, river = self.steps, self.steps.river
        for reach in (each for fork in river.forks for each in sorted(river.leaving[fork])):
            own = np.flatnonzero(steps.reach == reach)
            yield from self.by_kind(
                "route", [self.cells.of_step["route"][own]], own, river.reaches[reach].start
            )
        for fork in river.forks if not steps.data.states else ():
            fish = steps.fish[steps.reach == river.leaving[fork][0]]
            meeting = river.passed_by_all(fork)[:1]
            for reach in river.leaving[fork]:
                via = river.reaches[reach].end
                ends = meeting or [via, *river.passed_by_all(via)][-1:]
                found = self._over("route_survival", fish, [reach], ends)
                yield from (replace(each, via=via) for each in found)
            if meeting:
                yield from self._over("route_survival", fish, river.leaving[fork], meeting)

    def cumulative(self, kind: str) -> Iterator[Quantity]:
        data, river = self.steps.data, self.steps.river
        for entry in (
            place for place in dict.fromkeys(r.start for r in data.reaches) if place in data.entries
        ):
            fish = np.flatnonzero(self.steps.entry == river.number[entry])
            on_every_way = river.passed_by_all(entry)
            for ends in self._destinations(entry):
                on_branch = not data.states and len(ends) == 1 and ends[0] not in on_every_way
                if on_branch and kind == COHORT_SURVIVAL:
                    continue
                for each in self._over(kind, fish, river.leaving[entry], ends):
                    if data.states:
                        by = {name: level for name, level in each.by.items() if name not in STATES}
                        yield replace(each, by=by | {"state": occasion_and_state(entry)[1]})
                    elif on_branch:
                        yield replace(each, extra=each.extra | {"on_branch": True})
                    else:
                        yield each

    def _destinations(self, entry: str) -> list[list[str]]:
        data, river = self.steps.data, self.steps.river
        below = sorted(river.below(entry), key=data.lines.index)
        shown: dict[str, list[str]] = {}
        for line in below:
            shown.setdefault(data.shown(line), []).append(line)
        mouths = [line for line in below if line not in river.leaving]
        return [*shown.values(), mouths] if len(mouths) > 1 and not data.states else list(shown.values())

    def onward(self, first: np.ndarray) -> Iterator[tuple[str, object]]:
        """Multistate histories have no products to offer: at the last occasion, moves are confounded too."""
        river = self.steps.river
        reach = river.reaches[self.steps.reach[first[0]]]
        beside = {river.reaches[each].end for each in river.leaving[reach.start]}
        # Where another route leads too, the row would pass for that of all routes: route_survival has it.
        beside |= {line for end in beside - {reach.end} for line in river.below(end)}
        for line in [reach.end, *river.below(reach.end)] if not self.steps.data.states else ():
            if line not in beside:
                yield "survival", line
            if line == reach.end or line not in beside:
                yield "survival_times_detection", line

    def extended(self, kind: str, first: np.ndarray, stop: object) -> list[Quantity]:
        reaches = self.steps.reach[first[:1]].tolist()
        return self._over(kind, self.steps.fish[first], reaches, [str(stop)], predict=False)

    def _over(
        self, kind: str, fish: np.ndarray, first: list[int], ends: list[str], predict: bool = True
    ) -> list[Quantity]:
        """Survival by every way that starts with a `first` reach and stops at one of the `ends`."""
        if not len(fish) or not first:
            return []
        steps, river, of_step = self.steps, self.steps.river, self.cells.of_step
        reaches = river.between(first, ends)
        own = steps.step_of[fish][:, reaches].T
        columns = [*of_step["survival"][own], *of_step["route"][own[river.is_route[reaches]]]]
        if kind.endswith("detection"):
            columns.append(of_step["detection"][own[-1]])
        start = river.reaches[first[0]].start
        found = self.by_kind(kind, columns, own[-1], start, predict, partial(self._summed, reaches, ends))
        end = " or ".join(dict.fromkeys(map(steps.data.shown, ends)))
        return [replace(each, end=end) for each in self.with_arrivals(found, ends)]

    def _summed(self, reaches: list[int], ends: Sequence[str], cells: Sequence[int]) -> Product:
        """Where some routes lead elsewhere, it is the survival of the fish that take these."""
        river, sums, rest = self.steps.river, self.cells.sums, iter(cells[len(reaches) :])
        routes: list[Product] = [(next(rest),) if river.is_route[reach] else () for reach in reaches]

        def total(factors: list[Product]) -> Product:
            ways: dict[str, list[Product]] = {river.reaches[reaches[0]].start: [()]}
            for index, own in zip(reaches, factors, strict=True):
                reach = river.reaches[index]
                ways.setdefault(reach.end, []).append((*sums.of(ways[reach.start]), *own))
            return sums.of([sums.of(ways[end]) for end in ends if end in ways])

        product = total([(*route, cell) for route, cell in zip(routes, cells, strict=False)])
        if not set(river.siblings[reaches].ravel().tolist()) <= {*reaches, -1}:
            product = sums.ratio(product, total(routes))
        return (*product, *rest)
