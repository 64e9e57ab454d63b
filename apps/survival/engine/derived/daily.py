"""Daily survival, from a reach's survival and the whole distribution of its travel times.

If each day is survived with chance s = exp(-h), then S is the mean of s^T over all the fish that enter. Only
survivors are timed, and they lean short: their density is that of all fish times s^T / S. So the hazard h
solves mean(exp(h T)) = 1 / S over the timed fish. The papers' index, S^(1 / median T), is too low where times
are skewed.
"""

from typing import Any, cast

import numpy as np
from scipy.special import stdtrit

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.quantities import DAILY_SURVIVAL, Cause, Quantity, Reason
from apps.survival.engine.estimands.result_types import Estimate
from apps.survival.engine.estimands.summaries import NO_NUMBERS
from apps.survival.engine.estimands.travel_times import Times
from apps.tracks.rules.travel_times import timed

FEWEST_TIMED = 5
MOST_LOST = 0.01  # of passages. The slowest fish weigh most, and it is they that are lost.
SLOWEST = 8  # fish, which the jackknife leaves out exactly; for the others its linear form is enough
KEPT = ("from", "to", "by", "status", "reason", "reason_code", "provisional", "predictive", "shared")


def daily_survival(plan: Plan, estimates: list[Estimate]) -> list[Estimate]:
    """A row for each of the plan's survivals, to follow these estimates."""
    if plan.model.data.ready_made:
        return []
    times, rows = Times(plan.model), list[dict[str, Any]]()
    for quantity, survival in zip(plan.quantities, estimates, strict=False):
        if quantity.kind != "survival":
            continue
        days = times.of_quantity(quantity)
        days = np.sort(days[timed(days)])
        row = {"id": len(estimates) + len(rows), "quantity": DAILY_SURVIVAL, **NO_NUMBERS}
        row |= {key: value for key, value in survival.items() if key in KEPT} | {"fish_timed": len(days)}
        if survival["estimate"] is not None:
            why = _why_withheld(plan.model, quantity, days)
            row |= {"status": "not_estimable", **why.written()} if why.cause else numbers(survival, days)
        rows.append(row)
    return cast(list[Estimate], rows)


def _why_withheld(model: Model, quantity: Quantity, days: np.ndarray) -> Reason:
    if len(days) < FEWEST_TIMED:
        return Reason(Cause.NO_TRAVEL_TIME, f"Fewer than {FEWEST_TIMED} fish were heard at both ends.")
    if days[:-1].mean() <= 0:
        return Reason(Cause.NO_TRAVEL_TIME, "These fish's travel time is not above zero.")
    if model.exposure:
        steps, number = model.steps, model.data.river.number
        fish = steps.fish[quantity.steps[steps.listening[quantity.steps]]]
        fish = fish[np.isfinite(model.data.known_times[fish, number[quantity.start or ""]])]
        if (lost := 1 - model.exposure.share[fish, number[quantity.end]].mean()) > MOST_LOST:
            return Reason(
                Cause.TIMES_CUT_SHORT,
                f"About {lost:.0%} of the passages at {quantity.end} could not be heard, so the travel times "
                "that were seen may lack the slowest fish.",
            )
    return Reason()


def numbers(survival: Estimate, days: np.ndarray) -> dict[str, Any]:
    """`days` are in order. The doubts about survival and about the times add as squares, on each side.

    That is the method of variance estimates recovery (Zou and Donner 2008), here on the hazard's logarithm.
    """
    limits = np.array([survival["estimate"], survival["lower"], survival["upper"]], float)
    losses = -np.log(limits.clip(1e-300, 1))
    hazard, highest, lowest = hazards(losses, days, np.ones((3, len(days))))
    se = 0.0
    if hazard > 0 and limits[0] > 0 and survival["status"] != "fixed":
        moves, slope = _jackknife(hazard, losses[0], days)
        error = np.sqrt((len(days) - 1) * moves.var())
        with np.errstate(divide="ignore"):
            of_survival = np.log([highest / hazard, lowest / hazard])
        up, down = np.hypot(of_survival, stdtrit(len(days) - 1, 0.975) * error)
        # Most samples lack the rare, very slow survivor. So allow for one more like the slowest.
        highest, lowest = hazard * np.exp([up, -down - moves[-1]])
        se = np.exp(-hazard) * np.hypot((survival["se"] or 0) / limits[0] / slope, hazard * error)
    found = np.exp([-hazard, -highest, -lowest]) * (limits > 0)
    named = zip(("estimate", "lower", "upper", "se"), (*found, se), strict=True)
    return {key: float(f"{value:.7g}") for key, value in named}


def hazards(losses: np.ndarray, days: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each row of fish that count, the h at which log mean(exp(h T)) is its loss, by Newton's method.

    The function is convex and the start is above the root, so every step comes closer.
    """
    shares = counted / counted.sum(axis=1, keepdims=True)
    longest = np.where(counted > 0, days, -np.inf).max(axis=1)
    short_by = np.minimum(days - longest[:, None], 0)
    found = losses / (shares @ days)
    for _ in range(100):
        weights = shares * np.exp(found[:, None] * short_by)
        total = weights.sum(axis=1)
        step = (np.log(total) + found * longest - losses) * total / (weights @ days)
        found = found - step
        if (step <= 1e-9 * found + 1e-15).all():
            break
    return np.where(losses > 0, found, 0)


def _jackknife(hazard: float, loss: float, days: np.ndarray) -> tuple[np.ndarray, float]:
    """How far the hazard's logarithm moves without each fish; and the slope of the loss by the hazard."""
    count, slowest = len(days), min(SLOWEST, len(days))
    weights = np.exp(hazard * days - loss)  # their mean is 1
    slope = float(weights @ days / count)
    moves = (weights - 1) / (count - 1) / slope / hazard
    counted = 1 - np.eye(slowest, count, count - slowest)
    moves[-slowest:] = np.log(hazards(np.full(slowest, loss), days, counted) / hazard)
    return moves, slope
