"""Survival, routes and detection."""

from collections.abc import Iterator

from apps.survival.engine import DROP, Drawings, Result
from apps.survival.results.document import Block, Words
from apps.survival.results.sections.blocks import plot, quantity_table
from apps.survival.wording import estimates_of, fish_with
from smoltweb.common.text import listed


def survival(result: Result, drawings: Drawings) -> Iterator[Block]:
    held = listed(fish_with(result["spec"].get("at") or {}))
    whose = f", for a fish with {held}" if held else ""
    yield Words(
        f"The chance that a tagged fish gets through each reach{whose}. It is apparent survival: a fish that "
        "stops migrating or loses its tag counts as dead.",
        "muted",
    )
    yield from plot("survival", result, drawings)
    yield quantity_table("survival", result)
    yield quantity_table("survival_times_detection", result)
    yield from plot("survival_by_group", result, drawings)


def cumulative(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not estimates_of(result, "cumulative_survival"):
        return
    start = "the first line that heard a fish" if result["spec"].get("unheard") == DROP else "release"
    meaning = f"From {start} to each line."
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
