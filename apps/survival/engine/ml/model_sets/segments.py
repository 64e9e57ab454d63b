"""A value for each segment and each array, as the Seymour River steelhead study counts them.

An array may span several channels, each a line here. Its channels share one detection, since a fish that they
miss could have taken any; one survival to the next array; and one choice among them, wherever fish come from.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import shared_reach_name
from apps.survival.engine.spec.model_sets import Blocks

UNITS = {"survival": "reach", "detection": "line"}


def formula_of(*terms: Sequence[str]) -> str:
    """Each term is of categories, with a value for every combination of their levels."""
    written = " + ".join(":".join(term) for term in terms)
    return f"~ 0 + {written}" if written else "~ 1"


def places_of(steps: Steps, side: str, chosen: np.ndarray) -> list[str]:
    """The levels of `reach`, or of `line`, that these steps have."""
    data = steps.data
    if side == "survival":
        starts = dict.fromkeys(data.reaches[index].start for index in np.unique(steps.reach[chosen]))
        return [shared_reach_name(data, start) for start in starts]
    return [data.lines[index] for index in np.unique(steps.line[chosen])]


def _leading_alike(data: FitData, places: Sequence[str]) -> list[list[str]]:
    """The groups of these places from which the same lines come next."""
    groups = defaultdict(list)
    for place in places:
        groups[frozenset(data.reaches[index].end for index in data.river.leaving[place])].append(place)
    return [each for each in groups.values() if len(each) > 1]


def arrays_of(steps: Steps) -> list[list[str]]:
    """Lines side by side: they follow one fork, and lead to the same lines."""
    data, river = steps.data, steps.river
    if data.states:
        return []
    first_lines = [data.lines[line] for line in np.unique(steps.line[river.is_route[steps.reach]])]
    after_forks = [{data.reaches[index].end for index in river.leaving[fork]} for fork in river.forks]
    alike = _leading_alike(data, [line for line in first_lines if line in river.leaving])
    return [lines for lines in alike if any(ends.issuperset(lines) for ends in after_forks)]


@dataclass(frozen=True)
class Segments:
    steps: Steps
    cohort: list[str]  # the categories that share no parameter, as a formula names them
    arrays: list[list[str]]

    def channels(self, line: str) -> list[str]:
        return next((each for each in self.arrays if line in each), [line])

    def blocks(self, side: str, places: list[str] | None = None, by: Sequence[str] = ()) -> Blocks:
        """For these reaches or lines, or for all."""
        unit, factors = UNITS[side], [*by, *self.cohort]
        if places is None and not self.arrays:
            return [formula_of([unit, *factors])]
        if places is None:
            places = places_of(self.steps, side, np.arange(len(self.steps)))
        shared = self.arrays
        if side == "survival":
            shared = [[shared_reach_name(self.steps.data, line) for line in each] for each in shared]
        return _blocks(unit, places, shared, [unit, *factors], factors)

    def routes(self) -> Blocks:
        data, river = self.steps.data, self.steps.river
        starts = {data.reaches[index].start for index in np.unique(self.steps.reach)}
        forks = [fork for fork in river.forks if fork in starts]
        if not (shared := _leading_alike(data, forks)):
            return [formula_of(["reach", *self.cohort])]
        return _blocks("from", forks, shared, ["reach", *self.cohort], ["to", *self.cohort])


def _blocks(
    name: str, places: list[str], shared: list[list[str]], own: list[str], common: list[str]
) -> Blocks:
    """The term `common` for each group of places that share their values, and `own` for the others."""
    alone = [place for place in places if not any(place in each for each in shared)]
    groups = [(alone, own), *(([place for place in each if place in places], common) for each in shared)]
    return [{"where": {name: levels}, "formula": formula_of(term)} for levels, term in groups if levels]
