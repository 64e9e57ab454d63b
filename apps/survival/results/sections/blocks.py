"""The blocks that many sections have: a figure of the catalogue, and a table of estimates."""

from collections.abc import Iterator, Sequence
from functools import partial

from apps.survival.engine import MINIMUM_SURVIVAL, Drawings, Estimate, Result
from apps.survival.figures.catalogue import FIGURES
from apps.survival.results.document import Cell, Plot, Row, Table, number, table
from apps.survival.wording import (
    QUANTITIES,
    Shown,
    estimates_of,
    group_of,
    has_states,
    is_averaged,
    place_of,
    shown,
)


def plot(name: str, result: Result, drawings: Drawings, is_detail: bool = False) -> Iterator[Plot]:
    """The figure of that name, if this fit has it."""
    figure = FIGURES[name]
    if figure.applies(result, drawings):
        title, caption = (each(result) if callable(each) else each for each in (figure.title, figure.caption))
        yield Plot(name, title, partial(figure.draw, result, drawings), caption, figure.hint, is_detail)


def number_cells(words: Shown, result: Result, is_count: bool = False) -> dict[str, Cell]:
    centre, spread = ("Estimate", "SE") if is_count or result["method"] == "ml" else ("Median", "SD")
    return {
        centre: number(words.estimate),
        "95% interval": number(words.interval),
        spread: number(words.error),
    }


def note_cell(words: Shown) -> Cell:
    return Cell(words.status, note=words.reason)


def quantity_table(quantity: str, result: Result) -> Table:
    title = QUANTITIES[quantity]
    if is_averaged(result) and quantity != MINIMUM_SURVIVAL:
        title += ", averaged over the models"
    return estimates_table(title, estimates_of(result, quantity), result)


def estimates_table(title: str, rows: Sequence[Estimate], result: Result) -> Table:
    """`rows` are of one quantity."""
    if rows and "from" not in rows[0]:
        place = "Line"
    elif has_states(result):
        place = "Occasions"
    else:
        place = "Route" if rows and "via" in rows[0] else "Reach"

    def cells(row: Estimate) -> Row:
        words = shown(row)
        return {
            place: place_of(row),
            "For": group_of(row),
            "Fish entered": row.get("fish_entered"),
            **number_cells(words, result, row["quantity"] == MINIMUM_SURVIVAL),
            "CV": number(row.get("cv"), ".3f"),
            "Note": note_cell(words),
        }

    observed = [None if row.get("predictive") else row["id"] for row in rows]
    return table(title, map(cells, rows), estimates=observed)
