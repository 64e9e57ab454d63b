"""Survival per km and per day, their bootstrap, and how fast the fish moved."""

from collections.abc import Iterator

from apps.survival.engine import (
    DAILY_SURVIVAL,
    Drawings,
    Migration,
    Percentiles,
    Range,
    Rate,
    Result,
    RouteDifference,
)
from apps.survival.results.document import Block, Cell, Items, Row, Words, number, table
from apps.survival.results.sections.blocks import estimates_table, note_cell, plot, quantity_table
from apps.survival.wording import QUANTITIES, describe, estimates_of, group_of, is_averaged, shown_as

RATES = ("survival_per_km", "survival_per_day")


def rates(result: Result, drawings: Drawings) -> Iterator[Block]:
    if any(estimates_of(result, quantity) for quantity in RATES):
        yield Words("A rate lets long and short reaches, or slow and quick ones, be compared.", "muted")
        yield from plot("survival_by_reach_type", result, drawings)
        yield from (quantity_table(quantity, result) for quantity in RATES)
    if estimates_of(result, DAILY_SURVIVAL):
        yield Words(
            "Survival per day, above, is the papers’ index: it takes one typical travel time, and is too low "
            "where a few fish are slow. Daily survival takes every timed fish’s own.",
            "muted",
        )
        yield quantity_table(DAILY_SURVIVAL, result)


def bootstrap(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (resampled := result.get("rates")):
        return
    yield Words(
        "From resamples of the fish. Travel times are resampled apart, so survival per day carries their "
        "error too.",
        "muted",
    )
    if is_averaged(result) and "bootstrap_model" in result:
        yield Words(f"These are not averages, but from the model {result['bootstrap_model']}.")
    yield table("Differences between routes", map(_difference, result.get("route_differences", ())))
    for quantity, title in QUANTITIES.items():
        rows = [row for row in resampled if row["quantity"] == quantity]
        yield estimates_table(f"{title}, by the bootstrap", rows, result)
    yield Items(_notes(resampled), "muted")


def _difference(row: RouteDifference) -> Row:
    words = shown_as(row, ".3f")
    return {
        "Survival": f"{row['of']}, less {row['minus']}",
        "For": group_of(row),
        "Difference": number(words.estimate),
        "95% interval": number(words.interval),
        "SE": number(words.error),
        "Note": note_cell(words),
        "Caution": row.get("note"),
    }


def _notes(resampled: list[Rate]) -> list[str]:
    """What is said of every rate is said once."""
    noted = [row for row in resampled if row.get("note")]
    common = min((row["note"] for row in noted), key=len, default="")
    if not all(row["note"].startswith(common) for row in noted):
        common = ""
    own = {describe(row): row["note"].removeprefix(common).strip() for row in noted}
    notes = [f"{name}. {note}" for name, note in own.items() if note]
    return [common, *notes] if common else notes


def migration_and_survival(result: Result, drawings: Drawings) -> Iterator[Block]:
    if result["migration"]:
        centres = "estimates" if result["method"] == "ml" else "medians"
        yield Words(
            "Days and speeds are medians, with the 5th to 95th percentiles, of the fish heard at both ends. "
            f"Survival is the range of the {centres} over years and groups.",
            "muted",
        )
        yield table("Migration and survival", map(_movement, result["migration"]))


def _movement(row: Migration) -> Row:
    return {
        "Reach": f"{row['from']} to {row['to']}",
        "River": row["river"],
        "km": number(row["km"], ".4g"),
        "Fish timed": row["fish_timed"],
        "Days": _percentiles(row["days"], ".2f"),
        "km a day": _percentiles(row["km_per_day"], ".1f"),
        "Survival": _range(row["survival"], ".2f"),
        "Survival per day": _range(row["survival_per_day"], ".3f"),
    }


def _percentiles(values: Percentiles | None, style: str) -> Cell:
    if values is None:
        return number(None)
    return number(f"{values['median']:{style}} ({values['p5']:{style}}–{values['p95']:{style}})")


def _range(values: Range | None, style: str) -> Cell:
    if values is None:
        return number("not estimable")
    return number("–".join(dict.fromkeys(f"{end:{style}}" for end in (values["lowest"], values["highest"]))))
