"""The rows that tests of fit and checks give, and what their numbers mean in plain words."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.result_types import By, Check
from smoltweb.common.text import listed

Row = dict[str, Any]

RESIDUALS = "residuals"  # the test that stands in for the others in a fit with passage times
TITLES = {
    RESIDUALS: "the test of residuals",
    "release": "RELEASE's tests",
    "fletcher": "Fletcher's c-hat",
    "bootstrap": "the parametric bootstrap",
    "median": "median c-hat",
}
NUMBERS = ("c_hat", "se", "p_value", "statistic", "df")
SLIGHT, SEVERE = 1.2, 3.0
SIGNIFICANT = 0.05


def verdict(
    name: str, sentences: list[str], components: list[Row] | None = None, caution: str = "", **numbers: Any
) -> Row:
    """A `caution` says why this c-hat is not to be trusted."""
    meaning = " ".join(each for each in (*sentences, caution) if each)
    return {
        "name": name,
        **dict.fromkeys(NUMBERS),
        **numbers,
        "meaning": meaning,
        "caution": caution or None,
        "components": components or [],
    }


def no_verdict(name: str, reason: str) -> Row:
    return verdict(name, [reason], reason=reason)


def about_c_hat(c_hat: float) -> str:
    if c_hat <= 1:
        return "The histories vary no more than they would among independent fish."
    if c_hat <= SLIGHT:
        return "The histories vary about as much as they would among independent fish."
    return (
        f"The histories vary {c_hat:.2f} times as much as they would among independent fish, so "
        f"uncorrected standard errors should be {c_hat**0.5:.2f} times as large."
    )


def about_p_value(p_value: float) -> str:
    shown = shown_p(p_value)
    if p_value < SIGNIFICANT:
        return f"The misfit is more than chance explains ({shown})."
    return f"Chance can explain the misfit ({shown})."


def shown_p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def check(name: str, passed: bool, message: str) -> Check:
    return {"name": name, "passed": passed, "message": message}


def with_levels(by: By) -> str:
    """As in "fish of river Bush and year 2014"."""
    levels = listed(f"{name.replace('_', ' ')} {level}" for name, level in by.items()) if by else ""
    return f"fish of {levels}" if levels else "fish"


def fish_of(model: Model, names: Iterable[str], animals: np.ndarray) -> str:
    """By the levels that all these animals share."""
    levels = {name: set(model.variables.fish(name).take(animals).texts()) for name in names}
    return with_levels({name: min(own) for name, own in levels.items() if len(own) == 1 and "" not in own})
