"""Fit a set of models to the same fish, rank them, and average their estimates."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.presets.blocks import published_assumptions
from apps.survival.engine.estimands.result import Outcome, Progress, WarningCode, between, warn, warn_of_model
from apps.survival.engine.estimands.result_types import Curve
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.ml.batches import residuals_of, widened
from apps.survival.engine.ml.bootstrap.differences import route_pairs
from apps.survival.engine.ml.bootstrap.rates import bootstrap
from apps.survival.engine.ml.estimates import NOT_ESTIMABLE, Row, coefficients, curves, estimates
from apps.survival.engine.ml.fit import assemble
from apps.survival.engine.ml.fitted import Fitted, fit_model
from apps.survival.engine.ml.gof.deviance import deviance
from apps.survival.engine.ml.gof.goodness import goodness_of_fit
from apps.survival.engine.ml.model_sets.averaging import averaged, averaging_warnings
from apps.survival.engine.ml.model_sets.candidates import Candidate, ModelSet
from apps.survival.engine.ml.model_sets.common_rows import CommonRows
from apps.survival.engine.ml.model_sets.pooling import verdict
from apps.survival.engine.ml.model_sets.ranking import (
    Ranked,
    most_general,
    rank,
    ranking_warnings,
    require_a_ranking,
    term_weights,
)
from apps.survival.engine.spec.model_sets import Sides
from apps.survival.engine.spec.specification import COMPONENTS, parse_spec
from smoltweb.common.text import some_of

Fits = list[tuple[Candidate, Fitted]]


def fit_set(data: FitData, spec: Any, progress: Progress = lambda *_: None) -> Outcome:
    listed = ModelSet(data, spec)
    fitter, corridor = _Fitter(listed), listed.corridor
    sides, pooling = listed.sides(), None
    first = listed.candidates(listed.test(corridor)) if corridor else listed.chosen(sides)
    fits = fitter.fit(first, between(progress, 0.0, 0.3))
    general, fitted = most_general(fits)
    goodness, c_hat = goodness_of_fit(fitted, fitted.options, between(progress, 0.3, 0.8))
    if corridor:
        pooling = verdict(corridor, [each.row(c_hat) for each in rank(fits, c_hat)])
        if pooling["fair"] is False:
            sides = listed.sides(tuple(side for side in COMPONENTS if pooling[f"{side}_weight"] < 0.5))
        fits = fitter.fit(listed.chosen(sides), between(progress, 0.6, 0.7))
    models = rank([(candidate, widened(each, c_hat)) for candidate, each in fits], c_hat)
    require_a_ranking(models)

    progress(0.7, "Averaging the models")
    counting = [each for each in models if each.counts]
    common = CommonRows(
        [each.fitted for each in counting],
        np.array([each.weight for each in counting]),
        withhold_last=bool(listed.preset),
    )
    rows = averaged(common, c_hat)
    table = [_described(each, listed, sides, c_hat, len(data.animals)) for each in models]
    on_common_rows = common.fitted(0)
    source, freest = _to_resample(common, on_common_rows)
    resampled: Row = bootstrap(freest, freest.options, between(progress, 0.5, 1.0), rows)
    if "route_differences" in resampled:
        resampled["bootstrap_model"] = counting[source].name
    outcome = assemble(
        on_common_rows,
        c_hat,
        residuals_of(on_common_rows),
        {**goodness, "model": general.name},
        rows,
        **resampled,
        models=table,
        term_weights=term_weights(models),
        pooling=pooling,
        spec=_set_spec(listed, sides, models),
    )
    drawn = _curves(models, rows, c_hat)
    notes = list(listed.notes)
    if pooling and not pooling["fair"]:
        notes.append(pooling["meaning"])
    notes += [*ranking_warnings(models), *averaging_warnings(rows)]
    if len(models) > 1:
        notes += _not_averaged(counting[source], source == 0, resampled["rates"], drawn)
    warn(outcome.result, WarningCode.MODEL, published_assumptions(parse_spec(spec)))
    warn(outcome.result, WarningCode.MODEL_SET, notes)
    for each in models:
        warn_of_model(outcome.result, each.fitted.model)
    return replace(outcome, drawings={**outcome.drawings, "curves": drawn})


class _Fitter:
    """A model of the pooling test that is also in the set is fitted once."""

    def __init__(self, listed: ModelSet) -> None:
        self.listed, self.known = listed, dict[str, Fitted]()

    def fit(self, candidates: list[Candidate], progress: Progress) -> Fits:
        fits = []
        for index, each in enumerate(candidates):
            progress(index / len(candidates), f"Fitting model {index + 1} of {len(candidates)}")
            fits.append((each, self._once(each)))
        return fits

    def _once(self, candidate: Candidate) -> Fitted:
        if (key := json.dumps(candidate.spec)) not in self.known:
            self.known[key] = fit_model(self.listed.data, candidate.spec)
        return self.known[key]


def _described(model: Ranked, listed: ModelSet, sides: Sides, c_hat: float, animals: int) -> Row:
    fitted = model.fitted
    spec: Row = written_spec(fitted.model) | {"c_hat": c_hat, "bootstrap": 0}
    spec.pop("goodness_of_fit", None)
    if len(listed.data.animals) < animals:  # alone, it would keep fish that only other models cannot use
        spec = {key: value for key, value in spec.items() if key not in sides} | listed.written(sides)
        spec["models"] = {**spec["models"], "only": model.name}
    return {
        **model.row(c_hat),
        "deviance": deviance(fitted, fitted.groups)[0],
        "estimates": estimates(fitted, c_hat),
        "coefficients": coefficients(fitted, c_hat),
        "spec": spec,
    }


def _set_spec(listed: ModelSet, sides: Sides, models: list[Ranked]) -> dict[str, Any]:
    each = [written_spec(model.fitted.model) for model in models]
    spec = {key: value for key, value in each[0].items() if key not in (*sides, "average_over")}
    for key in ("at", "odds_ratios"):
        spec[key] = {name: value for own in each for name, value in own[key].items()}
    return spec | listed.written(sides)


def _is_among(row: Curve, others: list[Row]) -> bool:
    return any(
        all(other.get(key) == row.get(key) for key in ("quantity", "from", "to", "line"))
        and row["by"].items() <= other["by"].items()
        for other in others
    )


def _to_resample(common: CommonRows, best: Fitted) -> tuple[int, Fitted]:
    """The best of the models that let most routes differ. One that ties them would hide all doubt."""
    if not (best.options.bootstrap and best.model.steps.forked):
        return 0, best
    fits = [best, *map(common.fitted, range(1, len(common.fits)))]

    def free_pairs(fitted: Fitted) -> int:
        known = [each.status != NOT_ESTIMABLE for each in fitted.plan.quantities]
        return sum(pair.is_free and known[pair.first] and known[pair.second] for pair in route_pairs(fitted))

    return max(enumerate(fits), key=lambda each: free_pairs(each[1]))


def _not_averaged(resampled: Ranked, is_best: bool, rates: list[Row], drawn: list[Curve]) -> list[str]:
    sources = dict.fromkeys(f"{curve['model']} for {curve['variable']}" for curve in drawn)
    what = "values" if resampled.fitted.model.steps.forked else "rates"
    which = "the best model" if is_best else "the best model that lets the routes differ"
    parts = (
        (f"The bootstrapped {what}", rates, f"{which}, {resampled.name}"),
        ("The curves", drawn, f"the best model with each covariate: {some_of(sources)}"),
    )
    return [f"{name} are not averages, but those of {source}." for name, rows, source in parts if rows]


def _curves(models: list[Ranked], rows: list[Row], c_hat: float) -> list[Curve]:
    """For each covariate, those of the best model that has it."""
    found: list[Curve] = []
    unknown = [row for row in rows if row["status"] == NOT_ESTIMABLE]
    for model in (each for each in models if each.counts):
        drawn = {(curve["variable"], curve["quantity"]) for curve in found}
        own = model.fitted.model
        if any((name, side) not in drawn for side, names in own.fish_variables.items() for name in names):
            found += [
                {**curve, "model": model.name}
                for curve in curves(model.fitted, c_hat)
                if (curve["variable"], curve["quantity"]) not in drawn and not _is_among(curve, unknown)
            ]
    return found
