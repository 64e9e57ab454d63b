"""Compare two estimates of one fit, and rank fits of the same histories."""

import math
from itertools import islice
from typing import Any, TypedDict

import numpy as np

from apps.survival.engine import (
    DAILY_SURVIVAL,
    MINIMUM_SURVIVAL,
    Estimate,
    Result,
    chance_of_other_sign,
    summarise,
)
from apps.survival.fits.posteriors import open_posterior
from apps.survival.models import Fit
from apps.survival.wording import describe, is_timed, label_of
from smoltweb.common.errors import Refusal
from smoltweb.common.text import listed

MOST_COMPARED = 20


def estimate_of(fit: Fit, number: int) -> Estimate:
    rows = fit.result["estimates"]
    if not 0 <= number < len(rows):
        raise Refusal(f"This fit has no estimate {number}. Their ids run from 0 to {len(rows) - 1}.")
    return rows[number]


def difference(fit: Fit, first: int, second: int) -> dict[str, Any]:
    """First less second, draw by draw, so that what the two have in common cancels."""
    if fit.is_ml:
        raise Refusal(
            "A difference is taken draw by draw, and maximum likelihood has no draws. Fit the model with "
            '"method": "bayes", or read the coefficient of the term that parts the two.'
        )
    from apps.survival.engine import read_draws  # HDF5 is slow to import

    estimates, draws = fit.result["estimates"], []
    for index in (first, second):
        estimate = estimate_of(fit, index)
        if estimate["estimate"] is None:
            raise Refusal(f"{describe(estimate)} cannot be estimated. {estimate['reason']}")
        if estimate["quantity"] == MINIMUM_SURVIVAL:
            raise Refusal(
                f"{describe(estimate)} is a count of fish, and has no draws. Choose the survival of the fish "
                "released instead."
            )
        if estimate["quantity"] == DAILY_SURVIVAL:
            raise Refusal(f"{describe(estimate)} has no draws. Choose survival per day instead.")
        if estimate["status"] == "fixed":
            draws.append(np.full(2, estimate["estimate"]))
        else:
            with open_posterior(fit) as file:
                draws.append(read_draws(file, estimate["quantity"], index))
    size = max(map(len, draws))
    values = np.sort(np.resize(draws[0], size) - np.resize(draws[1], size))
    statuses = {estimates[index]["status"] for index in (first, second)}
    return {
        "first": estimates[first],
        "second": estimates[second],
        **summarise(values),
        "p_other_sign": chance_of_other_sign(values),
        "status": next(status for status in ("borrowed", "estimated", "fixed") if status in statuses),
    }


def differences_in_kind(first: Fit, second: Fit) -> list[str]:
    """Why the two may differ, though their formulas and data were the same."""
    ours, theirs = (fit.result["spec"].get("at", {}) for fit in (first, second))
    names = [label_of(name) for name in ours if theirs.get(name, ours[name]) != ours[name]]
    found = [f"Their estimates are for fish of different {listed(names)}."] if names else []
    if is_timed(first.result) != is_timed(second.result):
        timed, plain = (first, second) if is_timed(first.result) else (second, first)
        found.append(
            f"“{timed}” allows for passages that no line could hear, and “{plain}” does not. That alone can "
            "part their estimates."
        )
    elif timing_basis(first.result) != timing_basis(second.result):
        found.append("They allow for tag life in different ways. That alone can part their estimates.")
    return found


def timing_basis(result: Result) -> object:
    """Equal for fits whose scores can be compared: a timed likelihood takes the times of passage as given."""
    if not is_timed(result):
        return None
    timing = result["timing"]
    curves = [
        (each["by"], row["curve"]) for each in timing["tag_life"] for row in each["curves"] if row["used"]
    ]
    return timing["censored_fish"], curves


def rivals(fit: Fit) -> list[Fit]:
    """The study's latest converged fits of the very same histories, by the same method and timing."""
    alike = fit.study.fits.filter(
        converged=True, histories_digest=fit.histories_digest, loo__isnull=fit.is_ml
    )
    scored = alike.defer(None).defer("data", "drawings").exclude(pk=fit.pk).iterator(MOST_COMPARED)
    basis = timing_basis(fit.result)
    return list(islice((each for each in scored if timing_basis(each.result) == basis), MOST_COMPARED))


class ComparedFit(TypedDict):
    id: int
    name: str
    elpd: float
    se: float
    p_loo: float
    unreliable_fish: int
    difference: float  # its elpd less the best fit's
    difference_se: float


def compare_fits(fit: Fit, others: list[Fit] | None = None) -> list[ComparedFit]:
    """A Bayesian fit and its rivals, best first by PSIS-LOO."""
    fits = sorted([fit, *(others or rivals(fit))], key=lambda each: -each.loo["elpd"])
    freq, best = np.array(fit.loo["freq"]), np.array(fits[0].loo["pointwise"])
    rows = []
    for each in fits:
        behind = np.array(each.loo["pointwise"]) - best
        rows.append(
            ComparedFit(
                id=each.pk,
                name=str(each),
                elpd=each.loo["elpd"],
                se=each.loo["se"],
                p_loo=each.loo["p_loo"],
                unreliable_fish=each.loo["unreliable_fish"],
                difference=float(freq @ behind),
                difference_se=float(np.sqrt(freq @ (behind - np.average(behind, weights=freq)) ** 2)),
            )
        )
    return rows


class RankedFit(TypedDict):
    id: int
    name: str
    neg2lnl: float
    parameters: int | None
    aicc: float | None
    delta: float | None  # its AICc less the best fit's


def rank_fits(fit: Fit, others: list[Fit] | None = None) -> list[RankedFit]:
    """Best first by AICc, never QAICc, since each may have its own c-hat. A set stands by its best model."""
    scores = {each: each.result["fit"] for each in (fit, *(others or rivals(fit)))}
    best = min((own["aicc"] for own in scores.values() if own["aicc"] is not None), default=0.0)
    rows = [
        RankedFit(
            id=each.pk,
            name=str(each),
            neg2lnl=own["neg2lnl"],
            parameters=own["parameters"],
            aicc=own["aicc"],
            delta=None if own["aicc"] is None else own["aicc"] - best,
        )
        for each, own in scores.items()
    ]
    return sorted(rows, key=lambda row: math.inf if row["aicc"] is None else row["aicc"])
