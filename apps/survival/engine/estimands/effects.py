"""Coefficients and odds ratios: the linear combinations of coefficients that a fit reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from apps.survival.engine.design.data import reach_name
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.status.estimability import Estimability, Judge
from apps.survival.engine.spec.errors import SpecError, suggest

CONFOUNDED = "The histories cannot tell it from the model's other coefficients."


@dataclass(frozen=True)
class Coefficient:
    heading: dict[str, Any]
    index: int  # among the model's coefficients; for a standard deviation, among its spreads
    estimability: Estimability

    @property
    def is_sd(self) -> bool:
        return self.heading["kind"] == "sd"

    def label(self) -> str:
        heading = self.heading
        name = f"{heading['on']}[{heading['block']}]: {'sd ' if self.is_sd else ''}{heading['term']}"
        return ", ".join([name, *(f"{variable}={level}" for variable, level in heading["by"].items())])


def list_coefficients(model: Model, judge: Judge) -> list[Coefficient]:
    """Fixed coefficients, each group's random slope or effect, and standard deviations."""
    spreads, spread_of_effect = model.spreads
    of_spreads = judge.of_spreads()
    of_fixed = judge.of_contrasts(sparse.csr_array(sparse.eye_array(model.fixed_size, model.size)))
    found = []
    for component, part in model.parts():
        term = part.coded.term
        heading = {"term": str(term), "on": component, "block": part.block, "kind": "fixed"}
        for index, spread in enumerate(spreads):
            if spread.part is part:
                found.append(
                    Coefficient(
                        {**heading, "kind": "sd", "by": spread.by}, index, Estimability(of_spreads[index])
                    )
                )
        if part.is_random:
            name = ":".join(map(str, term.factors))
            heading |= {"term": name, "kind": "random_slope"} if name else {"kind": "random_effect"}
        for levels, column in part.columns.items():
            index = int(model.columns[component][column])
            estimability = (
                of_spreads[spread_of_effect[index - model.fixed_size]] if part.is_random else of_fixed[index]
            )
            found.append(
                Coefficient({**heading, "by": part.coded.by(levels)}, index, Estimability(estimability))
            )
    return found


@dataclass(frozen=True)
class OddsRatio:
    heading: dict[str, Any]
    contrast: sparse.csr_array  # its logarithm, as one row over the coefficients
    estimability: Estimability

    def label(self) -> str:
        heading = self.heading
        name = f"{heading['on']}: {heading['variable']} {heading['high']:g} against {heading['low']:g}"
        return ", ".join(
            [name, *heading["places"], *(f"{key}={level}" for key, level in heading["by"].items())]
        )


def odds_ratio_values(model: Model) -> dict[str, tuple[float, float]]:
    """The user's pairs of values; by default, each continuous covariate's 10th and 90th percentiles."""
    used = [name for names in model.fish_variables.values() for name in names]
    names = [name for name in dict.fromkeys(used) if isinstance(model.at.get(name), float)]
    if model.spec.odds_ratios is not None:
        for name in model.spec.odds_ratios:
            if name not in names:
                raise SpecError(
                    "odds_ratios",
                    f'"{name}" is not a continuous covariate of this model. {suggest(name, names)}',
                )
        return model.spec.odds_ratios
    pairs = {}
    for name in names:
        values, weights = model.measured(name)
        low, high = np.quantile(values, [0.1, 0.9], weights=weights, method="inverted_cdf")
        if np.ptp(values):
            pairs[name] = (
                (float(low), float(high)) if low < high else (float(values.min()), float(values.max()))
            )
    return pairs


def list_odds_ratios(model: Model, cells: Cells, judge: Judge) -> list[OddsRatio]:
    """One for each distinct effect of a covariate, with the places and the kinds of fish that share it."""
    found: list[tuple[dict[str, Any], sparse.csr_array]] = []
    for name, (low, high) in odds_ratio_values(model).items():
        below, above = (cells.rows_at(model.at | {name: value}) for value in (low, high))
        contrasts = sparse.csr_array(above.matrix - below.matrix)
        contrasts.eliminate_zeros()
        contrasts.sort_indices()
        for component in model.designs:
            alike: dict[bytes, list[int]] = {}
            for index, cell in enumerate(cells.all[: cells.reported]):
                own = slice(*contrasts.indptr[index : index + 2])
                skipped = cell.predictive or below.unseen[index] or above.unseen[index]
                if cell.component == component and own.stop > own.start and not skipped:
                    alike.setdefault(
                        contrasts.indices[own].tobytes() + contrasts.data[own].tobytes(), []
                    ).append(index)
            for members in alike.values():
                sharing = [cells.all[index] for index in members]
                reaches = [model.data.shown_reach(cell.reach) for cell in sharing]
                heading = {
                    "variable": name,
                    "low": low,
                    "high": high,
                    "on": component,
                    "places": list(
                        dict.fromkeys(
                            each.end if component == "detection" else reach_name(each) for each in reaches
                        )
                    ),
                    "by": {
                        key: level
                        for key, level in sharing[0].by.items()
                        if all(cell.by.get(key) == level for cell in sharing)
                    },
                }
                found.append((heading, contrasts[members[:1]]))
    if not found:
        return []
    estimabilities = judge.of_contrasts(sparse.csr_array(sparse.vstack([each for _, each in found])))
    return [
        OddsRatio(*each, Estimability(estimability))
        for each, estimability in zip(found, estimabilities, strict=True)
    ]
