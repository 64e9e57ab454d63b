"""Survival, routes and detection."""

from collections.abc import Iterator

from apps.survival.engine import DROP, Drawings, Result
from apps.survival.results.document import Block, Words
from apps.survival.results.sections.blocks import plot, quantity_table
from apps.survival.results.sections.timing import not_used
from apps.survival.wording import estimates_of, fish_with
from smoltweb.common.text import listed


def survival(result: Result, drawings: Drawings) -> Iterator[Block]:
    yield Words(
        f"The chance that a tagged fish gets through each reach{_whose(result)}. It is apparent survival: a "
        "fish that stops migrating or loses its tag counts as dead.",
        "muted",
    )
    yield from not_used(result)
    yield from plot("survival", result, drawings)
    yield quantity_table("survival", result)
    yield quantity_table("survival_times_detection", result)
    if estimates_of(result, "survival_after_release"):
        yield Words(
            "Where some fish were released at the top of a reach and others came down from above, survival "
            "is that of the passing fish. The newly released, which were just handled, have their own.",
            "muted",
        )
        yield quantity_table("survival_after_release", result)
    yield from plot("survival_by_group", result, drawings)


def _whose(result: Result) -> str:
    held = listed(fish_with(result["spec"].get("at") or {}))
    return f", for a fish with {held}" if held else ""


def _start(result: Result) -> str:
    return "the first line that heard a fish" if result["spec"].get("unheard") == DROP else "release"


def cohorts(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not estimates_of(result, "cohort_survival"):
        return
    yield Words(
        f"From {_start(result)} to each line that all must pass, averaged over the fish, each with its own "
        "covariates. The answer quotes these.",
        "muted",
    )
    yield from plot("cohort_survival", result, drawings)
    yield quantity_table("cohort_survival", result)


def minimum(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not estimates_of(result, "minimum_survival"):
        return
    yield Words(
        "The share of the fish that were heard at a line or below it, with an exact binomial interval. It "
        "needs no model, and falls short of survival by the fish that passed unheard.",
        "muted",
    )
    yield quantity_table("minimum_survival", result)


def cumulative(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not estimates_of(result, "cumulative_survival"):
        return
    meaning = f"From {_start(result)} to each line{_whose(result)}."
    if estimates_of(result, "route_survival"):
        meaning += " It is over all routes. To a line on one branch, it is of the fish that take that branch."
    yield Words(meaning, "muted")
    yield from plot("cumulative_survival", result, drawings)
    yield quantity_table("cumulative_survival", result)


def river(result: Result, drawings: Drawings) -> Iterator[Block]:
    yield from plot("network", result, drawings)
    yield from plot("survival_by_distance", result, drawings)


def routes(result: Result, drawings: Drawings) -> Iterator[Block]:
    for quantity in ("route", "route_survival"):
        yield from plot(quantity, result, drawings)
        yield quantity_table(quantity, result)


def detection(result: Result, drawings: Drawings) -> Iterator[Block]:
    yield from plot("detection", result, drawings)
    yield quantity_table("detection", result)
    yield from plot("released_and_heard", result, drawings, is_detail=True)
    yield from plot("heard_by_length", result, drawings, is_detail=True)
