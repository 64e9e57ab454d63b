"""Arrivals and departures by hour of the day, with the night behind them."""

from typing import Any

import numpy as np

from apps.tracks.movement.figures.parts import MOST_MARKS, MOST_NAMED, Colours, Sheet, short, split, varying
from apps.tracks.rules.movement.cohorts import CATEGORIES
from apps.tracks.rules.movement.lines import HOURS, darkness
from apps.tracks.rules.movement.table import Row, Table
from smoltweb.drawing.canvas import INK, Figure, Panel, with_table

STEPS = 144
NIGHT = "#c9d1dc"
HOUR_AXIS = {
    "range": [0, 24],
    "tickvals": [0, 6, 12, 18, 24],
    "ticktext": ["0:00", "6:00", "12:00", "18:00", ""],
}


def hours_of_day(table: Table, sheet: Sheet) -> Figure:
    """The bars are split by the first category that varies, since stacks of many cannot be read."""
    names = varying(table.rows)[:1]
    stacks = {(row["line"], *(row[name] for name in names)) for row in table.rows}
    if len(stacks) > MOST_MARKS or len({stack[1:] for stack in stacks}) > MOST_NAMED:
        names = []
    colours = Colours(table.rows, names)
    panels = [_panel(line, own, colours) for line, own in split(table.rows, lambda row: row["line"]).items()]
    figure = sheet.figure(
        panels, "Fish", panel_height=150, shared_y=False, layout={"barmode": "stack", "bargap": 0.12}
    )
    counts = (
        [*stack, what, *counted.tolist()]
        for stack, own in split(table.rows, lambda row: (row["line"], *map(row.get, names))).items()
        for what, counted in (("Arrived", _arrivals(own)), ("Departed", _departures(own)))
    )
    hours = [f"{hour}:00 to {hour + 1}:00" for hour in range(len(HOURS))]
    return with_table(figure, ["Line", *(CATEGORIES[name] for name in names), "Fish that", *hours], counts)


def _panel(line: str, rows: list[Row], colours: Colours) -> Panel:
    came, left = _arrivals(rows), _departures(rows)
    top = 1.1 * int(max(came.max(), left.max()))
    panel = Panel(
        line, "No position, so night is unknown", dict(HOUR_AXIS), {"range": [0, top], "showgrid": False}
    )
    if top < 6:
        panel.y["dtick"] = 1
    if rows[0]["position"]:
        fish = sum(row["n"] for row in rows)
        dark = sum(row["arrived_at_night"] for row in rows) / fish
        night = sum(row["share_of_time_night"] * row["n"] for row in rows) / fish
        panel.subtitle = f"{dark:.0%} of {fish:,} at night; night was {night:.0%} of time"
        panel.traces.append(_night(rows, top))
    hourly = {"x0": 0.5, "dx": 1}
    for name, own in split(rows, colours.name).items():
        marker: dict[str, Any] = {"color": colours.of(own[0])}
        if shape := colours.pattern(own[0]):
            marker["pattern"] = {"shape": shape, "fillmode": "overlay", "size": 5}
        panel.traces.append(
            {"type": "bar", **hourly, "y": _arrivals(own).tolist(), "marker": marker}
            | {
                "meta": short(name),
                "hovertemplate": "%{y} arrived<extra>%{meta}</extra>"
                if name
                else "%{y} arrived<extra></extra>",
            }
            | (colours.legend(own[0]) or {"name": "Arrived", "legendgroup": "arrived"})
        )
    panel.traces.append(
        {"type": "scatter", "mode": "markers", **hourly, "y": [each or None for each in left.tolist()]}
        | {"marker": {"color": "white", "size": 5, "line": {"color": INK, "width": 1}}}
        | {
            "name": "Departed",
            "legendgroup": "left",
            "legendrank": 2000,
            "hovertemplate": "%{y} departed<extra></extra>",
        }
    )
    return panel


def _arrivals(rows: list[Row]) -> np.ndarray:
    return np.sum([[row[hour] for hour in HOURS] for row in rows], axis=0)


def _departures(rows: list[Row]) -> np.ndarray:
    return np.sum([row["departures"] for row in rows], axis=0)


def _night(rows: list[Row], top: float) -> dict[str, Any]:
    return {
        "type": "heatmap",
        "z": [darkness(rows, STEPS).round(2).tolist()],
        "x0": 12 / STEPS,
        "dx": 24 / STEPS,
        "y": [0, top],
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, "#f8fafb"], [1, NIGHT]],
        "showscale": False,
        "hoverinfo": "skip",
    }
