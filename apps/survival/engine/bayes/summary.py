"""Turn a sample into a fit's result, and into the few numbers that its figures need."""

from typing import Any

import numpy as np

from apps.survival.engine.bayes.native.diagnostics import MAX_RHAT, MIN_ESS
from apps.survival.engine.bayes.posterior import Reported, products, sampled
from apps.survival.engine.bayes.posterior_file import PosteriorFile
from apps.survival.engine.bayes.sampling import Sample
from apps.survival.engine.bayes.stated_priors import RESTS_ON_PRIOR, StatedPriors
from apps.survival.engine.estimands.effects import CONFOUNDED, Coefficient, OddsRatio
from apps.survival.engine.estimands.quantities import AFTER_RELEASE, COHORT_SURVIVAL, Quantity
from apps.survival.engine.estimands.result_types import ChainTrace, Diagnostics, Drawings
from apps.survival.engine.estimands.summaries import (
    NO_NUMBERS,
    OUTLINE,
    chance_of_other_sign,
    quantiles,
    summarise,
)

DRAWN = (
    "survival",
    "detection",
    "route",
    "route_survival",
    "cumulative_survival",
    AFTER_RELEASE,
    COHORT_SURVIVAL,
)
TRACES, TRACE_POINTS = 6, 400


class PosteriorSummary:
    def __init__(self, sample: Sample, file: PosteriorFile | None) -> None:
        self.sample, self.plan = sample, sample.posterior.plan
        self.numbers: dict[int, dict[str, Any]] = {}
        self.outlines: dict[int, list[float]] = {}
        self.prior_outlines: dict[int, list[float]] = {}
        self.priors = StatedPriors(sample.posterior)
        for batch, (values, in_order) in sample.posterior.in_batches(
            sampled(self.plan), lambda values: (values, np.sort(values))
        ):
            if file:
                file.write(batch, values)
            for each, draws, ordered in zip(batch, values, in_order, strict=True):
                self._summarise(each, draws, ordered)
        for each, rhat, ess in zip(sample.watched, sample.mixing.rhat, sample.mixing.ess, strict=True):
            self.numbers[id(each)] |= {"rhat": _finite(rhat, 4), "ess_bulk": _finite(ess, 0)}

    def _summarise(self, each: Reported, draws: np.ndarray, ordered: np.ndarray) -> None:
        numbers: dict[str, Any] = summarise(ordered)
        if isinstance(each, Quantity):
            numbers["cv"] = round(numbers["se"] / numbers["mean"], 5) if numbers["mean"] else None
            rests = each.status == "estimated" and self.priors.weight(each, draws) > RESTS_ON_PRIOR
            numbers["status"] = "borrowed" if rests else each.status
            if each.kind in DRAWN and self.priors.bears_on(each):
                self.prior_outlines[id(each)] = _outline(np.sort(self.priors.draws(each)))
        elif isinstance(each, OddsRatio):
            numbers["p_other_sign"] = chance_of_other_sign(np.log(draws))
            ordered = np.log(ordered)
        elif not each.is_sd:
            numbers["p_other_sign"] = chance_of_other_sign(draws)
        if isinstance(each, OddsRatio) or (isinstance(each, Quantity) and each.kind in DRAWN):
            self.outlines[id(each)] = _outline(ordered)
        self.numbers[id(each)] = numbers

    def estimates(self) -> list[dict[str, Any]]:
        model = self.plan.model
        pending = self.plan.cells.pending()
        rows = []
        for index, each in enumerate(self.plan.quantities):
            row: dict[str, Any] = {"id": index, **each.heading(), **NO_NUMBERS, "status": each.status}
            if each.status == "fixed":
                value = products(self.plan, [each], np.zeros((model.size, 2)), None)[0]
                row |= summarise(value)
            row |= self.numbers.get(id(each), {}) | each.extra
            flags = {
                **each.why.written(),
                "predictive": each.predictive,
                "provisional": id(each) in self.numbers
                and not each.predictive
                and bool(pending[list(each.inputs)].any()),
            }
            rows.append(row | {name: value for name, value in flags.items() if value})
        return rows

    def effects(self, effects: list[Coefficient] | list[OddsRatio]) -> list[dict[str, Any]]:
        return [
            {
                **each.heading,
                **NO_NUMBERS,
                "status": each.estimability.status,
                **self.numbers.get(id(each), {"reason": CONFOUNDED}),
            }
            for each in effects
            if each.heading.get("kind") != "random_effect"
        ]

    def diagnostics(self) -> Diagnostics:
        sample = self.sample
        known = len(sample.watched) > 0
        return {
            "converged": sample.converged,
            "max_rhat": _finite(sample.mixing.rhat.max(), 5) if known else None,
            "min_ess_bulk": _finite(np.floor(sample.mixing.ess.min()), 0) if known else None,
            "divergences": sample.posterior.draws.divergences,
            "chains": sample.posterior.shape[0],
            "draws": sample.posterior.shape[1],
        }

    def convergence_warning(self) -> str:
        sample, diagnostics = self.sample, self.diagnostics()
        faults = []
        if not (sample.mixing.rhat <= MAX_RHAT).all():
            faults.append(
                f"the chains disagree (R-hat {diagnostics['max_rhat']}, where {MAX_RHAT} is the limit)"
            )
        if not (sample.mixing.ess >= MIN_ESS).all():
            faults.append(
                f"one estimate has {diagnostics['min_ess_bulk']} effective draws of the {MIN_ESS} needed"
            )
        if sample.diverged:
            faults.append(f"{diagnostics['divergences']:,} draws diverged")
        remedy = (
            'Leave out "draws", or raise it'
            if self.plan.model.spec.sampling.draws
            else "Try fewer terms or narrower priors"
        )
        return f"The fit did not converge: {'; '.join(faults)}. Do not rely on its numbers. {remedy}."

    def drawings(self) -> Drawings:
        def placed(outlines: dict[int, list[float]], reported: list[Any]) -> dict[str, list[float]]:
            return {
                str(index): outlines[id(each)] for index, each in enumerate(reported) if id(each) in outlines
            }

        return {
            "estimates": placed(self.outlines, self.plan.quantities),
            "priors": placed(self.prior_outlines, self.plan.quantities),
            "log_odds_ratios": placed(self.outlines, self.plan.odds_ratios),
            "traces": self._traces(),
        }

    def _traces(self) -> list[ChainTrace]:
        """The chains of the quantities that mixed worst. A rate only repeats its survival."""
        sample = self.sample
        ranked = [sample.watched[index] for index in np.argsort(sample.mixing.ess)]
        shown = [
            each
            for each in ranked
            if isinstance(each, Coefficient) or (isinstance(each, Quantity) and each.kind in DRAWN[:3])
        ][:TRACES]
        step = -(-sample.posterior.shape[1] // TRACE_POINTS)
        return [
            {
                "name": f"{each.kind}: {each.label()}" if isinstance(each, Quantity) else each.label(),
                "step": step,
                "chains": [_short(chain[::step]) for chain in values.reshape(sample.posterior.shape)],
            }
            for each, values in zip(shown, sample.posterior.values(shown), strict=True)
        ]


def _outline(ordered: np.ndarray) -> list[float]:
    return _short(quantiles(ordered, OUTLINE))


def _short(values: np.ndarray) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]


def _finite(value: float, digits: int) -> float | None:
    return (round(float(value), digits) if digits else int(value)) if np.isfinite(value) else None
