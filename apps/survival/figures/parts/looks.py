"""An estimate's colour and symbol, and its name in the legend."""

from typing import NamedTuple

from apps.survival.figures.parts.arranging import apart_by
from apps.survival.results.tables import Row, group_of
from smoltweb.drawing.canvas import AMBER, BLUE, PALE, PALETTE, SYMBOLS, text


class Look(NamedTuple):
    colour: str
    legend: str
    symbol: str = "circle"


def kind_of(row: Row) -> str:
    return group_of(row, without=(*apart_by(row), "year"))


def look_of(row: Row, kinds: list[str]) -> Look:
    borrowed, kind = row["status"] == "borrowed", kind_of(row)
    if row.get("predictive"):
        return Look(PALE, "Predicted for a new year")
    if kind in kinds and len(kinds) <= len(PALETTE):
        rank = kinds.index(kind)
        return Look(PALETTE[rank], text(kind or "All fish") + " (borrowed)" * borrowed, SYMBOLS[rank])
    if row["status"] == "boundary":
        return Look(AMBER, "At a boundary")
    return Look(AMBER, "Borrowed from other years or a prior") if borrowed else Look(BLUE, "Estimated")
