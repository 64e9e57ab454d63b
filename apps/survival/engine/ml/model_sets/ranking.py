"""Rank fitted models by AICc or QAICc, and give their Akaike weights (Burnham and Anderson 2002)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from apps.survival.engine.design.predictor.terms import CodedTerm
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.model_sets.candidates import Candidate
from apps.survival.engine.spec.formula import Node
from smoltweb.common.errors import Refusal
from smoltweb.common.text import some_of

NEAR = 0.05  # of -2lnL: only such models are examined for being the same


@dataclass
class Ranked:
    candidate: Candidate
    fitted: Fitted
    score: float | None = None  # None if it cannot be ranked
    delta: float | None = None
    weight: float | None = None
    same_as: str | None = None

    @property
    def name(self) -> str:
        return self.candidate.name

    @property
    def counts(self) -> bool:
        return self.score is not None and self.same_as is None

    def row(self, c_hat: float) -> dict[str, Any]:
        fitted = self.fitted
        return {
            "name": self.name,
            **{side: entry.name for side, entry in self.candidate.entries.items()},
            "neg2lnl": fitted.maximum.neg2lnl,
            "parameters": fitted.parameters,
            "aicc": fitted.aicc,
            "qaicc": fitted.qaicc(c_hat) if c_hat > 1 else None,
            "delta": self.delta,
            "weight": self.weight,
            "converged": fitted.converged,
            "same_as": self.same_as,
        }


def rank(fits: list[tuple[Candidate, Fitted]], c_hat: float) -> list[Ranked]:
    """Best first. A repeat follows the model that it repeats, and those with no rank come last."""
    models: list[Ranked] = []
    for candidate, fitted in fits:
        model = Ranked(candidate, fitted, fitted.qaicc(c_hat) if fitted.converged else None)
        if twin := next((each for each in models if each.counts and _are_same(each.fitted, fitted)), None):
            model.same_as, model.score = twin.name, twin.score
        models.append(model)
    scores = np.array([each.score for each in models if each.counts])
    for each in models:
        if each.score is not None:
            each.delta = float(each.score - scores.min())
            each.weight = float(
                each.counts * np.exp(-each.delta / 2) / np.exp((scores.min() - scores) / 2).sum()
            )
    return sorted(models, key=lambda each: (each.delta is None, each.delta or 0))


def require_a_ranking(models: list[Ranked]) -> None:
    if not models[0].counts:
        raise Refusal(
            "No model of the set can be ranked: each failed to converge, or has too many parameters for "
            f'{models[0].fitted.aicc_n:,} releases. Add a simpler one, such as "~ 1".'
        )


def most_general(fits: list[tuple[Candidate, Fitted]]) -> tuple[Candidate, Fitted]:
    """With a continuous covariate every fish is a group of its own, and deviance says nothing of fit."""

    def generality(fit: tuple[Candidate, Fitted]) -> tuple[bool, bool, int]:
        fitted, model = fit[1], fit[1].model
        used = {name for names in model.fish_variables.values() for name in names}
        is_plain = all(name in fitted.groups or model.variables.fish(name).levels for name in used)
        return fitted.converged, is_plain, fitted.parameters

    return max(fits, key=generality)


def term_weights(models: list[Ranked]) -> list[dict[str, Any]]:
    """A value for each reach and group holds the terms reach and group too, however it is written."""
    rows, sides = [], list(models[0].fitted.model.designs)
    for side in sides:
        held = [
            (each.weight or 0, [part.coded for part in each.fitted.model.designs[side].parts if part.columns])
            for each in models
            if each.counts
        ]
        terms = {frozenset(coded.term.factors): coded.term for _, own in held[::-1] for coded in own}
        for factors, term in terms.items():
            weights = [weight for weight, own in held if any(_holds(coded, factors) for coded in own)]
            if factors:
                rows.append(
                    {"on": side, "term": str(term), "weight": min(sum(weights), 1.0), "models": len(weights)}
                )
    return sorted(rows, key=lambda row: (sides.index(row["on"]), -row["weight"], len(row["term"])))


def _holds(coded: CodedTerm, factors: frozenset[Node]) -> bool:
    every_level = {each.node for each in coded.categories if each.coding == "full"}
    return factors <= set(coded.term.factors) <= factors | every_level


def ranking_warnings(models: list[Ranked]) -> list[str]:
    stuck = [each.name for each in models if each.score is None and not each.fitted.converged]
    large = [each.name for each in models if each.score is None and each.fitted.converged]
    repeats = [f"{each.name} is {each.same_as}" for each in models if each.same_as]
    problems = (
        ("These models did not converge, so they have no weight, though one might be the best", stuck),
        ("These models have too many parameters for an AICc, so they have no weight", large),
        ("Some models are others written differently, and only the first of each has weight", repeats),
    )
    return [f"{problem}: {some_of(names)}." for problem, names in problems if names]


def _are_same(first: Fitted, second: Fitted) -> bool:
    return (
        first.parameters == second.parameters
        and abs(first.maximum.neg2lnl - second.maximum.neg2lnl) < NEAR
        and np.allclose(_fingerprint(first), _fingerprint(second), rtol=0, atol=1e-6)
    )


def _fingerprint(fitted: Fitted) -> np.ndarray:
    """Fixed values, and the shadow that random logits cast on those that the model can give."""
    model, steps = fitted.model, fitted.model.steps
    rows = np.concatenate([model.row_of_step[side][steps.used[side]] for side in model.designs])
    size, noise = len(model.rows.fixed), np.random.default_rng(0).normal(size=len(rows))
    root = np.sqrt(np.maximum(np.bincount(rows, minlength=size), 1))
    design = model.rows.matrix @ fitted.surface.basis
    nearest = np.linalg.lstsq(design * root[:, None], np.bincount(rows, noise, size) / root)[0]
    return np.concatenate([(design @ nearest)[rows], np.nan_to_num(model.rows.fixed, nan=-1)[rows]])
