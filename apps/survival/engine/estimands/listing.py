"""List the estimates of a chain, each with its status. forked_listing.py builds on this."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from apps.survival.engine.design.data import SILENT, occasion_and_state
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import NEWLY_RELEASED, STEP_CATEGORIES, distinct_rows, members_of
from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.quantities import (
    AFTER_RELEASE,
    COHORT_SURVIVAL,
    KINDS,
    Cause,
    Quantity,
    Reason,
)
from apps.survival.engine.estimands.status.estimability import Estimability, Judge
from apps.survival.engine.estimands.sums import Product
from apps.survival.engine.estimands.travel_times import Times
from apps.tracks.rules.travel_times import timed, typical_days
from smoltweb.common.text import natural_order

Combine = Callable[[Sequence[int]], Product]  # from the cells of a fish to its product


class Lister:
    def __init__(self, model: Model, cells: Cells, judge: Judge) -> None:
        self.model, self.cells, self.judge, self.steps = model, cells, judge, model.steps
        names = [*model.variables.fish_names, *STEP_CATEGORIES]
        self.order = {name: place for place, name in enumerate(names)}

    def quantities(self) -> list[Quantity]:
        survival, data = self.reaches(), self.model.data
        spans, products = self.across_gaps(survival)
        listed = {each.label() for each in survival + spans}
        spans += [each for each in self.branches() if each.label() not in listed]
        order = {data.shown(line): place for place, line in enumerate(data.lines)}
        # A survival across a gap follows the reaches that it covers.
        survival = sorted(survival + spans, key=lambda each: (order[each.end], len(each.inputs)))
        found = [*survival, *self.lines(), *self.routes(), *self.cumulative("cumulative_survival"), *products]
        found += self.cumulative(COHORT_SURVIVAL)
        survival = [each for each in survival if each.kind == "survival"]
        return sorted([*found, *self.rates(survival)], key=lambda each: KINDS.index(each.kind))

    def reaches(self) -> list[Quantity]:
        return self._single("survival")

    def lines(self) -> list[Quantity]:
        return self._single("detection")

    def branches(self) -> Iterator[Quantity]:
        yield from ()

    def routes(self) -> Iterator[Quantity]:
        yield from ()

    def _single(self, kind: str) -> list[Quantity]:
        units, found = self.cells.units(kind), []
        for unit in np.unique(units):
            own = np.flatnonzero((units == unit) & (self.steps.arrival | (kind == "survival")))
            start = self.model.data.reaches[self.steps.reach[own[0]]].start if kind == "survival" else None
            found += self.by_kind(kind, [self.cells.of_step[kind][own]], own, start)
        return found

    def cumulative(self, kind: str) -> Iterator[Quantity]:
        for index in np.unique(self.steps.reach[self.steps.position == 0]):
            first = np.flatnonzero((self.steps.reach == index) & (self.steps.position == 0))
            for length in range(1, self._reaches_ahead(first[0]) + 1):
                yield from self._span(kind, first, length)

    def across_gaps(self, survival: list[Quantity]) -> tuple[list[Quantity], list[Quantity]]:
        """Where a reach cannot be estimated alone, the shortest product from it that is better told."""
        found: dict[str, list[Quantity]] = {"survival": [], "survival_times_detection": []}
        for quantity in survival:
            if quantity.predictive or quantity.status in ("estimated", "fixed"):
                continue
            best = np.full(len(quantity.steps), self.judge.of_cells[quantity.cells[0]])
            for kind, stop in self.onward(quantity.steps):
                for span in self.extended(kind, quantity.steps[best > Estimability.ESTIMATED], stop):
                    estimability = (
                        Estimability.ESTIMATED
                        if span.status == "fixed"
                        else Estimability[span.status.upper()]
                    )
                    own = np.searchsorted(self.steps.fish[quantity.steps], self.steps.fish[span.steps])
                    if estimability < best[own].max():
                        best[own] = estimability
                        found[kind].append(span)
                if not best.any():
                    break
        return found["survival"], found["survival_times_detection"]

    def onward(self, first: np.ndarray) -> Iterator[tuple[str, Any]]:
        """The products to try from these steps, shortest first: their kind, and where they stop."""
        for length in range(1, self._reaches_ahead(first[0]) + 1):
            if length > 1:
                yield "survival", length
            yield "survival_times_detection", length

    def extended(self, kind: str, first: np.ndarray, stop: Any) -> list[Quantity]:
        return self._span(kind, first, stop, predict=False)

    def rates(self, survival: list[Quantity]) -> Iterator[Quantity]:
        model, cells = self.model, self.cells
        times = None if model.data.ready_made else Times(model)
        for quantity in survival:
            if max(quantity.cells) < len(cells.all):  # routes of several lengths have no one rate
                lengths = model.lengths[[cells.all[cell].reach for cell in quantity.cells]].tolist()
                if (km := sum(lengths)) > 0:
                    yield replace(quantity, kind="survival_per_km", power=1 / km, extra={"km": km})
            if times is None:
                continue
            days = times.of_quantity(quantity)
            days = days[timed(days)]
            typical = float(typical_days(days, model.spec.travel_time)) if len(days) else 0.0
            per_day = replace(quantity, kind="survival_per_day")
            if typical > 0:
                yield replace(per_day, power=1 / typical, extra={"days": typical, "fish_timed": len(days)})
            else:
                problem = (
                    "These fish's travel time is not above zero."
                    if len(days)
                    else "None of these fish was heard at both ends."
                )
                yield replace(
                    per_day,
                    status=Estimability.NOT_ESTIMABLE.status,
                    cause=quantity.cause or Cause.NO_TRAVEL_TIME,
                    reason=quantity.reason or problem,
                )

    def _reaches_ahead(self, step: int) -> int:
        return len(self.model.data.ways[self.steps.fish[step]]) - int(self.steps.position[step])

    def _span(self, kind: str, first: np.ndarray, length: int, predict: bool = True) -> list[Quantity]:
        """Over `length` reaches that start with the steps `first`."""
        if not len(first):
            return []
        last, start = first + length - 1, self.model.data.reaches[self.steps.reach[first[0]]].start
        columns = [self.cells.of_step["survival"][first + ahead] for ahead in range(length)]
        if kind.endswith("detection"):
            columns.append(self.cells.of_step["detection"][last])
        end = self.model.data.reaches[self.steps.reach[last[0]]].end
        return self.with_arrivals(self.by_kind(kind, columns, last, start, predict), [end])

    def with_arrivals(self, found: list[Quantity], ends: list[str]) -> list[Quantity]:
        """A cohort's survival says how many of its fish are known to have arrived, and could have been."""
        if not found or found[0].kind != COHORT_SURVIVAL:
            return found
        data = self.model.data
        lines = [data.lines.index(line) for end in ends for line in (end, *data.river.below(end))]
        listened_for = data.freq * (data.marks[:, lines] != SILENT).any(axis=1)
        removed = (data.freq - listened_for) * [animal.removed for animal in data.animals]

        def counts(steps: np.ndarray) -> dict[str, int]:
            gone = int(removed[self.steps.fish[steps]].sum())
            return ({"fish_removed": gone} if gone else {}) | {
                "fish_arrived": self._known_at(steps, *ends),
                "fish_listened_for": int(listened_for[self.steps.fish[steps]].sum()),
            }

        return [replace(each, extra=each.extra | counts(each.steps)) for each in found]

    def by_kind(
        self,
        kind: str,
        columns: list[np.ndarray],
        last: np.ndarray,
        start: str | None,
        predict: bool = True,
        combine: Combine = tuple,
    ) -> list[Quantity]:
        """One quantity for each kind of fish. A fish has its cells in `columns`, and its end in `last`."""
        if not len(last):
            return []
        table, cells = np.array(columns), self.cells
        if kind == COHORT_SURVIVAL:
            variables = self.model.variables
            kinds = variables.kinds(variables.cohort_names)[self.steps.fish[last]]
            groups = members_of(np.unique(kinds, return_inverse=True)[1])
        else:
            if predict:
                new = cells.in_new_year[table]
                wanted = (new >= 0).all(axis=0) & (new != table).any(axis=0)
                table, last = np.hstack([table, new[:, wanted]]), np.concatenate([last, last[wanted]])
            groups = members_of(distinct_rows(list(table), len(last))[1])
        products = [combine(table[:, group[0]].tolist()) for group in groups]
        if combine is not tuple and kind != COHORT_SURVIVAL:  # fish that differ only in routes that cancel
            alike: dict[Product, list[np.ndarray]] = {}
            for product, group in zip(products, groups, strict=True):
                alike.setdefault(product, []).append(group)
            products = list(alike)
            groups = [np.concatenate(each) for each in alike.values()]
            groups = [each[np.unique(last[each], return_index=True)[1]] for each in groups]
        values = self._means(kind, table, last, groups, combine) or products
        found = [
            self._quantity(kind, product, value, start, last[group], Estimability(estimability))
            for product, value, group, estimability in zip(
                products, values, groups, self.judge.of_products(values), strict=True
            )
        ]
        return sorted(
            (each for each in found if each.kind and not (each.predictive and each.cause)),
            key=lambda each: (each.predictive, [natural_order(level) for level in each.by.values()]),
        )

    def _means(
        self, kind: str, table: np.ndarray, last: np.ndarray, groups: list[np.ndarray], combine: Combine
    ) -> list[Product] | None:
        """Each group's product, averaged over its fish. None if that would change nothing."""
        fish, finer = self.steps.fish[last], table
        if kind == COHORT_SURVIVAL:
            finer = self.cells.as_released.finer(finer, fish)
        finer = self.cells.averaged.finer(finer, fish)
        if finer is table and kind != COHORT_SURVIVAL:
            return None
        means = []
        for group in groups:
            first, stratum = distinct_rows(list(finer[:, group]), len(group))
            terms = [combine(cells) for cells in finer[:, group[first]].T.tolist()]
            means.append(
                self.cells.sums.mean(terms, np.bincount(stratum, self.steps.freq[last[group]]).tolist())
            )
        return means

    def _quantity(
        self,
        kind: str,
        product: Product,
        value: Product,
        start: str | None,
        steps: np.ndarray,
        estimability: Estimability,
    ) -> Quantity:
        """Its kind is empty if it is not to be reported."""
        data, inputs = self.model.data, self.cells.inputs(product)
        cells, reach = [self.cells.all[index] for index in inputs], data.reaches[self.steps.reach[steps[0]]]
        by = {name: level for cell in reversed(cells) for name, level in cell.by.items()}
        if kind == COHORT_SURVIVAL:
            variables, fish = self.model.variables, self.steps.fish[steps[:1]]
            by = {
                name: level
                for name in variables.cohort_names
                if (level := variables.fish(name).take(fish).texts()[0])
            }
        if kind == "route" and data.states:
            by |= {"state": occasion_and_state(reach.start)[1], "to_state": occasion_and_state(reach.end)[1]}
        if kind not in ("cumulative_survival", COHORT_SURVIVAL) and any(cell.after_release for cell in cells):
            if kind == "survival":
                kind = AFTER_RELEASE
            elif any(cell.after_release and cell.component == kind for cell in cells):
                by[NEWLY_RELEASED] = "1"  # as only a formula of the user's can ask
            else:
                kind = ""
        is_fixed = self.judge.is_constant(value)
        # Its own cells speak for all its fish, where one of `value` may speak for a single batch.
        is_own = (self.judge.of_cells[list(inputs)] == Estimability.NOT_ESTIMABLE).any()
        why = (
            self.judge.reason(product if is_own else value)
            if estimability == Estimability.NOT_ESTIMABLE and not is_fixed
            else Reason()
        )
        return Quantity(
            kind=kind,
            cells=product,
            value=value,
            inputs=inputs if value == product else tuple(dict.fromkeys([*inputs, *self.cells.inputs(value)])),
            start=start and data.shown(start),
            end=data.shown(reach.end),
            by=dict(sorted(by.items(), key=lambda pair: self.order[pair[0]])),
            steps=steps,
            predictive=any(cell.predictive for cell in cells),
            status="fixed" if is_fixed else estimability.status,
            cause=why.cause,
            reason=why.text,
            extra={"fish_entered": self._entered(kind, steps, start)}
            if start and not cells[0].predictive
            else {},
        )

    def _entered(self, kind: str, steps: np.ndarray, start: str) -> int:
        """A multistate survival is listed by occasion, so its steps need not leave from `start`'s state."""
        if kind != "survival" or not self.model.data.states:
            return self._known_at(steps, start)
        fish, places = self.steps.fish[steps], self.steps.river.starts[self.steps.reach[steps]]
        is_known = np.zeros(len(self.model.data.freq), bool)
        is_known[fish[self.steps.traced.passed[fish, places]]] = True
        return int(self.model.data.freq[is_known].sum())

    def _known_at(self, steps: np.ndarray, *places: str) -> int:
        """Of these steps' fish, those released at any of the places, or known to have reached one."""
        fish, columns = self.steps.fish[steps], [self.steps.river.number[each] for each in places]
        return int(self.model.data.freq[fish] @ self.steps.traced.passed[np.ix_(fish, columns)].any(axis=1))
