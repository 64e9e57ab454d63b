"""Medians with their 5th to 95th percentiles: travel time, speed and residence."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log10
from typing import Any

from apps.tracks.movement.figures.parts import (
    MOST_MARKS,
    Colours,
    Sheet,
    TooMany,
    label,
    short,
    split,
    varying,
    with_groups,
)
from apps.tracks.movement.formatting import figures, span
from apps.tracks.rules.movement.cohorts import CATEGORIES
from apps.tracks.rules.movement.table import Row, Table
from smoltweb.common.text import natural
from smoltweb.drawing.canvas import RULE, Figure, Panel

MOST_SLOTS = 60
MINUTE = 1 / 1440
TIME_TICKS = {
    **{"≤10 s": MINUTE / 6, "1 min": MINUTE, "10 min": 10 * MINUTE, "1 h": 1 / 24, "6 h": 0.25},
    **{"1 d": 1, "3 d": 3, "10 d": 10, "30 d": 30, "100 d": 100},
}
SPEED_TICKS = {f"{speed:g}": speed for speed in (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)}


@dataclass(frozen=True)
class Measure:
    unit: str  # as in the table's keys
    title: str
    in_days: float | None = None  # for a time: the length of its unit

    @property
    def least(self) -> float:
        """A log scale has no zero."""
        return MINUTE / 6 if self.in_days else 1e-6

    def values(self, row: Row) -> list[float]:
        return [row[f"{each}_{self.unit}"] * (self.in_days or 1) for each in ("median", "p5", "p95")]

    def words(self, row: Row) -> str:
        median, low, high = map(span if self.in_days else figures, self.values(row))
        return f"{median} ({low} to {high}), {row['n']:,} fish"


def ranges(measure: Measure) -> Callable[[Table, Sheet], Figure]:
    def draw(table: Table, sheet: Sheet) -> Figure:
        rows = [row for row in table.rows if row[f"median_{measure.unit}"] is not None]
        if len(rows) > 2 * MOST_MARKS:
            raise TooMany
        names = varying(rows)
        colours = Colours(rows, [name for name in names if name == "river"])
        if across := [name for name in names if name != "river"]:
            figure = _panel_for_each_place(rows, across, colours, measure, sheet)
        else:
            figure = _places_down_the_side(rows, colours, measure, sheet)
        unit = measure.unit.replace("_", " ")
        numbers = [f"{name} ({unit})" for name in ("Median", "5th percentile", "95th percentile")]
        return with_groups(figure, rows, ["Place", "Remark", "Fish", *numbers], cells)

    def cells(row: Row) -> list[object]:
        numbers = (float(f"{row[f'{each}_{measure.unit}']:.6g}") for each in ("median", "p5", "p95"))
        return [*_place(row), row["n"], *numbers]

    return draw


def _place(row: Row) -> tuple[str, str]:
    """Its name, and what a reader must know of it."""
    if "line" in row:
        return row["line"], ""
    remarks = [f"past {row['via']}"] if row["via"] else []
    if row.get("distance") == "straight line":
        remarks.append("straight line")
    return f"{row['from']} → {row['to']}", ", ".join(remarks)


def _places_down_the_side(rows: list[Row], colours: Colours, measure: Measure, sheet: Sheet) -> Figure:
    places = split(rows, _place)
    at = {
        id(row): down + _dodge(rank, len(own))
        for down, own in enumerate(places.values())
        for rank, row in enumerate(own)
    }
    most = 40 if sheet.columns > 1 else 24
    ticks = [
        short(name, most) + (f"<br><i>{short(remark, most)}</i>" if remark else "") for name, remark in places
    ]
    panel = Panel(
        x={
            "title": {"text": f"{measure.title} (log scale)", "standoff": 6},
            "showgrid": True,
            "gridcolor": RULE,
        },
        y={"tickvals": list(range(len(ticks))), "ticktext": ticks, "range": [len(ticks) - 0.5, -0.5]}
        | {"automargin": True, "showgrid": False, "ticklabelstandoff": 6},
    )
    scale = TIME_TICKS if measure.in_days else SPEED_TICKS
    ends = [max(each, measure.least) for row in rows for each in measure.values(row)]
    # Wide enough to hold a labelled tick, however alike the values are.
    panel.x |= {"type": "log", "range": [log10(min(ends) / 2.6), log10(max(ends) * 2.6)]}
    panel.x |= {"tickvals": [*scale.values()], "ticktext": [*scale]}
    for own in split(rows, colours.name).values():
        values = [[max(each, measure.least) for each in measure.values(row)] for row in own]
        panel.traces.append(_marks(own, values, "x", colours, measure) | {"y": [at[id(row)] for row in own]})
    height = len(places) * max(38, 11 * max(map(len, places.values())))
    return Figure([[panel]], "", panel_height=max(height, 110))


def _panel_for_each_place(
    rows: list[Row], across: list[str], colours: Colours, measure: Measure, sheet: Sheet
) -> Figure:
    everywhere = sorted({label(row, across) for row in rows}, key=natural)
    panels, widest = [], 0
    for (name, remark), own in split(rows, _place).items():
        # Few slots are the same in every panel, so that a missing year shows as a gap.
        slots = (
            everywhere if len(everywhere) <= 20 else sorted({label(row, across) for row in own}, key=natural)
        )
        if len(slots) > MOST_SLOTS:
            raise TooMany
        scale, suffix = _unit(max(measure.values(row)[2] for row in own)) if measure.in_days else (1, "")
        panel = Panel(name, remark, y={"rangemode": "tozero", "ticksuffix": suffix})
        panel.label_slots(slots)
        panel.x["ticktext"] = [short(slot, 16) for slot in slots]
        series = split(own, colours.name)
        for rank, members in enumerate(series.values()):
            values = [[each * scale for each in measure.values(row)] for row in members]
            x = [slots.index(label(row, across)) + _dodge(rank, len(series)) for row in members]
            panel.traces.append(_marks(members, values, "y", colours, measure) | {"x": x})
        panels.append(panel)
        widest = max(widest, len(slots) * len(series))
    most = 3 if widest <= 28 else 2 if widest <= 64 else 1
    return sheet.figure(panels, measure.title, most, panel_height=150, shared_y=False)


def _unit(longest_days: float) -> tuple[float, str]:
    return (1, " d") if longest_days >= 2 else (24, " h") if longest_days >= 2 / 24 else (1440, " min")


def _dodge(rank: int, count: int) -> float:
    return round((rank - (count - 1) / 2) * min(0.25, 0.7 / count), 3)


def _marks(
    rows: list[Row], values: list[list[float]], axis: str, colours: Colours, measure: Measure
) -> dict[str, Any]:
    colour = colours.of(rows[0])
    groups = [label(row, [name for name in CATEGORIES if name in row]) for row in rows]
    return {
        "type": "scatter",
        "mode": "markers",
        axis: [round(median, 6) for median, _, _ in values],
        f"error_{axis}": {
            "array": [round(high - median, 6) for median, _, high in values],
            "arrayminus": [round(median - low, 6) for median, low, _ in values],
            "color": colour,
            "thickness": 1.5,
            "width": 0,
        },
        "marker": {"color": colour, "size": 7, "symbol": colours.symbol(rows[0])},
        "cliponaxis": False,
        "text": [
            f"{short(group, 60)}<br>{measure.words(row)}" for group, row in zip(groups, rows, strict=True)
        ],
        "hoverinfo": "text",
        **colours.legend(rows[0]),
    }
