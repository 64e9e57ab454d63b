"""Cumulative curves: of arrivals through the season, and of lengths."""

from datetime import date, timedelta
from typing import Any

import numpy as np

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
from apps.tracks.rules.movement.cohorts import CATEGORIES
from apps.tracks.rules.movement.lengths import trends
from apps.tracks.rules.movement.table import Row, Table
from smoltweb.drawing.canvas import Figure, Panel

MOST_PANELS, MOST_POINTS, MOST_STEPS = 36, 24_000, 200
SHARE_AXIS = {"range": [0, 1.03], "tickformat": ".0%", "dtick": 0.25}
PERCENTS = range(0, 101, 5)
COMMON_YEAR = 2001  # not a leap year


def arrival_curves(table: Table, sheet: Sheet) -> Figure:
    rows, names = table.rows, varying(table.rows)
    # Years need the colours, so rivers get panels of their own while those are few enough.
    apart = names[:1] if len(names) > 1 and names[0] == "river" else []
    if len({(row["line"], label(row, apart)) for row in rows}) > MOST_PANELS:
        apart, colours = [], Colours(rows, names[:1])
    else:
        colours = Colours(rows, names[len(apart) :])
    years = {year for row in rows for year in row["years"]}
    year = min(years) if len(years) == 1 else COMMON_YEAR
    at_lines = split(rows, lambda row: row["line"])
    panels = [
        Panel(
            line,
            river,
            _date_axis(at_lines[line], year),
            dict(SHARE_AXIS),
            _curves(own, len(rows), colours, "day %{x:.1f}"),
        )
        for (line, river), own in split(rows, lambda row: (row["line"], label(row, apart))).items()
    ]
    figure = sheet.figure(panels, "Share arrived", panel_height=150)
    columns = ["Line", "Fish", *(f"Day of year by which {share}% had arrived" for share in PERCENTS)]
    return with_groups(figure, rows, columns, lambda row: [row["line"], row["n"], *_percentiles(row)])


def length_curves(table: Table, sheet: Sheet) -> Figure:
    rows = [row for row in table.rows if row["heard_at"] is None and row["n"]]
    names, by_river = varying(rows), trends(rows)
    apart = ["river"] if len(names) > 1 and "river" in names else []
    if len({label(row, apart) for row in rows}) > MOST_PANELS:
        raise TooMany
    colours = Colours(rows, names[len(apart) :])
    ends = [min(row["least_mm"] for row in rows) - 2, max(row["most_mm"] for row in rows) + 2]
    panels = []
    for river, own in split(rows, lambda row: label(row, apart)).items():
        trend = by_river.get(own[0].get("river", ""))
        axis = {"range": ends, "title": {"text": "Fork length (mm)", "standoff": 4}}
        traces = _curves(own, len(rows), colours, "%{x} mm")
        panels.append(Panel(river, f"Median: {trend}" if trend else "", axis, dict(SHARE_AXIS), traces))
    figure = sheet.figure(panels, "Cumulative share", 2)
    columns = ["Fish", *(f"Fork length (mm) at {share}%" for share in PERCENTS)]
    return with_groups(figure, rows, columns, lambda row: [row["n"], *_percentiles(row)])


def _percentiles(row: Row) -> list[float]:
    """Where the curve reaches each share."""
    ordered = np.sort(row["values"])
    return ordered[[max(-(-share * len(ordered) // 100) - 1, 0) for share in PERCENTS]].round(2).tolist()


def _curves(rows: list[Row], in_figure: int, colours: Colours, hover: str) -> list[dict[str, Any]]:
    if in_figure > MOST_MARKS:
        raise TooMany
    steps = min(MOST_STEPS, MOST_POINTS // in_figure)
    names = [name for name in CATEGORIES if name in rows[0]]
    return [
        {
            "type": "scatter",
            "mode": "lines",
            **_steps(row["values"], steps),
            "line": {
                "color": colours.of(row),
                "dash": colours.dash(row),
                "width": 2 if len(rows) < 8 else 1.2,
                "shape": "hv" if row["n"] <= steps else "linear",
            },
            "text": f"{short(label(row, names), 60)}<br>{row['n']:,} fish",
            "hovertemplate": "%{text}<br>%{y:.0%} by " + hover + "<extra></extra>",
            **colours.legend(row),
        }
        for row in rows
    ]


def _steps(values: list[float], most: int) -> dict[str, list[float]]:
    """Every point is on the true curve. Of a long curve only evenly spaced ranks are kept."""
    ordered = np.sort(values)
    x = np.unique(ordered[np.linspace(0, len(ordered) - 1, min(most, len(ordered))).round().astype(int)])
    y = np.searchsorted(ordered, x, side="right") / len(ordered)
    return {"x": np.r_[x[0], x].round(2).tolist(), "y": np.r_[0, y].round(3).tolist()}


def _date_axis(rows: list[Row], year: int) -> dict[str, Any]:
    first, last = (
        int(min(min(row["values"]) for row in rows)),
        int(max(max(row["values"]) for row in rows)) + 1,
    )
    step = -(-(last - first) // 4)
    days = list(range(first + step // 2, last, step))
    dates = [date(year, 1, 1) + timedelta(days=day - 1) for day in days]
    room = (last - first) / 40
    return {
        "range": [first - room, last + room],
        "tickvals": days,
        "ticktext": [f"{each.day} {each:%b}" for each in dates],
    }
