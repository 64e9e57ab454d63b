"""The draws of a fit's own estimates. A question asked later reads the same ones, from the stored file."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from apps.survival.engine.derived.questions.drawn import Drawn
from apps.survival.engine.derived.questions.survey import By, Survey
from apps.survival.engine.estimands.quantities import AFTER_RELEASE

QUANTITIES = ("survival", AFTER_RELEASE, "route", "route_survival", "cumulative_survival")
VALUES_KEPT = 4_000_000
Reader = Callable[[int], Drawn]  # from an estimate's place in the list


class Source:
    def __init__(
        self, survey: Survey, estimates: Sequence[Mapping[str, Any]], read: Reader, draws: int
    ) -> None:
        self.survey, self._estimates = survey, estimates
        self._read = lru_cache(max(VALUES_KEPT // draws, 1))(read)
        self._places: dict[object, list[int]] = {}
        for index, row in enumerate(estimates):
            if row["quantity"] in QUANTITIES and not (row.get("predictive") or row.get("via")):
                key = (row["quantity"], row["from"], row["to"], frozenset(row["by"].items()))
                self._places.setdefault(key, []).append(index)

    def estimate(self, quantity: str, start: str, end: str, by: By) -> Drawn:
        name = f"{'The share that goes' if quantity == 'route' else 'Survival'} from {start} to {end}"
        found = self._places.get((quantity, start, end, frozenset(by.items())), [])
        if len(found) != 1:
            return Drawn(reason=f"{name} is not among this fit's estimates. Fit the model again.")
        row = self._estimates[found[0]]
        if row["status"] == "not_estimable":
            return Drawn(reason=f"{name} cannot be estimated. {row['reason']}")
        return self._read(found[0])

    def of(self, cell: int) -> Drawn:
        own = self.survey.all[cell]
        reach = self.survey.reaches[own.reach]
        return self.estimate(self.kind_of(cell), reach.start, reach.end, own.by)

    def kind_of(self, cell: int) -> str:
        own = self.survey.all[cell]
        return AFTER_RELEASE if own.after_release and own.component == "survival" else own.component

    def measured(self, cell: int) -> Drawn:
        """A value that the specification fixed is no evidence."""
        value = self.of(cell)
        if value.is_fixed:
            return Drawn(reason=f"Survival in {self.survey.place(cell)} is fixed, not estimated.")
        return value

    def per_km(self, cell: int) -> Drawn:
        km = self.survey.km(cell)
        return self.measured(cell).unless(self.lacks_km(cell)) ** (1 / (km or 1))

    def lacks_km(self, cell: int) -> str:
        problem = f"The length of {self.survey.place(cell)} is not known. Give its km, and fit again."
        return "" if self.survey.km(cell) else problem


def fixed_at(value: float) -> Drawn:
    return Drawn(np.full(1, value))
