"""An estimate's colour and symbol, and its name in the legend."""

from typing import NamedTuple

from apps.survival.engine import Estimate
from apps.survival.figures.parts.arranging import apart_by
from apps.survival.wording import group_of
from smoltweb.drawing.canvas import AMBER, BLUE, PALE, PALETTE, SYMBOLS, text


class Style(NamedTuple):
    colour: str
    legend: str
    symbol: str = "circle"


def kind_of(row: Estimate) -> str:
    return group_of(row, without=(*apart_by(row), "year"))


def style_of(row: Estimate, kinds: list[str]) -> Style:
    borrowed, kind = row["status"] == "borrowed", kind_of(row)
    if row.get("predictive"):
        return Style(PALE, "Predicted for a new year")
    if kind in kinds and len(kinds) <= len(PALETTE):
        rank = kinds.index(kind)
        name = text(kind or "All fish")
        return Style(PALETTE[rank], f"{name} (borrowed)" if borrowed else name, SYMBOLS[rank])
    if row["status"] == "boundary":
        return Style(AMBER, "At a boundary")
    return Style(AMBER, "Borrowed, not from these fish alone") if borrowed else Style(BLUE, "Estimated")
