"""A model's survival cells, arranged as the questions need them. It holds no draws."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from apps.survival.engine.design.batches import SEVERAL_FISH
from apps.survival.engine.design.data import reach_name
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import as_number
from apps.survival.engine.estimands.cells import Cells
from smoltweb.common.text import listed

By = dict[str, str]


class Survey:
    def __init__(self, model: Model, cells: Cells | None = None) -> None:
        self.model, self.cells = model, cells or Cells(model)
        self.all, self.reaches, self.steps = self.cells.all, model.data.reaches, model.steps
        self.names = [reach_name(reach) for reach in self.reaches]
        self.of_reach: dict[int, list[int]] = {}
        self.after_release: dict[int, list[int]] = {}  # by reach: those of new fish, where others pass
        for index, cell in enumerate(self.all[: self.cells.reported]):
            if cell.component == "survival" and not cell.predictive:
                by_reach = self.after_release if cell.after_release else self.of_reach
                by_reach.setdefault(cell.reach, []).append(index)
        self.survival = [
            index for own in (*self.of_reach.values(), *self.after_release.values()) for index in own
        ]

    @cached_property
    def terms(self) -> list[frozenset[tuple[int, float]]]:
        """Each cell's coefficients and their multipliers. Empty where no formula gives it a value."""
        rows = self.cells.rows
        entries = list(zip(rows.matrix.indices.tolist(), rows.matrix.data.tolist(), strict=True))
        is_free = np.isnan(rows.fixed) & ~rows.unseen
        return [
            frozenset(entry for entry in entries[start:end] if entry[1] and free)
            for (start, end), free in zip(pairwise(rows.matrix.indptr), is_free, strict=True)
        ]

    def fixed_terms(self, cell: int) -> frozenset[tuple[int, float]]:
        """Without the random effects."""
        return frozenset(term for term in self.terms[cell] if term[0] < self.model.fixed_size)

    @cached_property
    def sharing(self) -> dict[int, list[int]]:
        """For each cell, those that leave the same fork with the same value, itself among them."""
        alike: dict[object, list[int]] = {}
        for index in self.survival:
            start, kind = self.reaches[self.all[index].reach].start, frozenset(self.all[index].by.items())
            alike.setdefault(
                (start, kind, self.all[index].after_release, self.terms[index] or index), []
            ).append(index)
        return {index: group for group in alike.values() for index in group}

    def km(self, cell: int) -> float | None:
        """The length over which the cell's survival holds."""
        if self.model.spec.per_km:
            return float(self.cells.km[cell])
        lengths = [self.reaches[self.all[each].reach].km or 0 for each in self.sharing[cell]]
        return sum(lengths) / len(lengths) if all(lengths) else None

    def fish(self, cell: int) -> float:
        """How many fish of its kind were released above it."""
        return float(self.steps.freq[self.all[cell].steps].sum())

    def is_first(self, cell: int) -> bool:
        """Is it the first reach of all its fish, or of several? Its survival then holds any handling loss."""
        steps, own = self.steps, self.all[cell].steps
        is_new = steps.position[own] + self.model.data.skipped[steps.fish[own]] == 0
        return bool(is_new.all() or steps.freq[own] @ is_new >= SEVERAL_FISH)

    def passing_like(self, cell: int) -> int | None:
        """For newly released fish, the cell of those of their kind that pass from above."""
        own = self.all[cell]
        passing = self.of_reach[own.reach] if own.after_release else []
        return next((each for each in passing if self.all[each].by == own.by), None)

    @cached_property
    def year_of_fish(self) -> np.ndarray:
        """NaN where it is unknown."""
        return np.array([as_number(each.covariates.get("year")) for each in self.model.data.animals])

    def fish_by_year(self, cell: int) -> dict[int, float]:
        steps = self.all[cell].steps
        years, freq = self.year_of_fish[self.steps.fish[steps]], self.steps.freq[steps]
        return {int(year): float(freq[years == year].sum()) for year in np.unique(years[np.isfinite(years)])}

    def during(self, reach: int, event: str, year: int) -> bool:
        return any(
            each.name == event and each.first_year <= year <= (each.last_year or year)
            for each in self.reaches[reach].events
        )

    def place(self, cell: int) -> str:
        return listed((self.names[self.all[each].reach] for each in self.sharing[cell]), most=7)

    def label(self, cell: int) -> str:
        return with_kind(self.place(cell), self.all[cell].by)


def with_kind(place: str, by: By) -> str:
    kind = ", ".join(level if name in ("river", "year") else f"{name} {level}" for name, level in by.items())
    return f"{place} ({kind})" if kind and place else place or kind
