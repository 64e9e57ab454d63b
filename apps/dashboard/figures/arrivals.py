"""A row of days for each line, under the discharge of those days."""

import math
from collections.abc import Mapping
from datetime import date, timedelta

from apps.dashboard.figures.parts import AXIS, Plot, blank, label, plot, slots
from apps.dashboard.panels.arrivals import Daily, Season
from smoltweb.drawing.canvas import BLUE, INK, PALETTE, text, with_table

DISCHARGE_PX, GAP_PX, EDGES_PX = 80, 12, 60
DASHES = ("solid", "dash", "dot")


def arrivals_figure(season: Season | None) -> Plot:
    if season is None:
        return blank("No fish has been released.")
    rows = [("Released", season.released), *season.arrived.items()]
    row_px = max(13, min(30, 240 // len(rows)))
    most = max((count for daily in season.arrived.values() for count in daily.values()), default=1)
    data = [_row(at, name, daily, most, min(row_px + 4, 22)) for at, (name, daily) in enumerate(rows)]
    data += [_discharge(at, *gauge) for at, gauge in enumerate(season.discharge.items())]
    lower = row_px * len(rows)
    whole = lower + DISCHARGE_PX + GAP_PX if season.discharge else lower
    axes = {
        "xaxis": AXIS
        | {"type": "date", "range": [str(season.first), str(season.last)], "tickformat": "%-d %b"},
        "yaxis": slots([name for name, _ in rows])
        | {"range": [len(rows) - 0.4, -0.6], "domain": [0, lower / whole]},
    }
    if season.discharge:
        title = {"text": "Discharge<br>(m³/s)", "font": {"size": 11}, "standoff": 4}
        domain = [1 - DISCHARGE_PX / whole, 1]
        axes["yaxis2"] = AXIS | {"domain": domain, "rangemode": "tozero", "nticks": 4, "title": title}
    series: dict[str, Mapping[str, Mapping[date, float]]] = {
        "released": {"": season.released},
        "arrived": season.arrived,
        "discharge": season.discharge,
    }
    table = (
        (name, place, str(day), value)
        for name, places in series.items()
        for place, daily in places.items()
        for day, value in daily.items()
    )
    figure = plot(data, whole + EDGES_PX, showlegend=len(season.discharge) > 1, **axes)
    return with_table(figure, ["series", "place", "date", "value"], table)


def _row(at: int, name: str, daily: dict, most: int, largest_px: int) -> Plot:
    sizes = [round(max(3, largest_px * math.sqrt(count / most)), 1) for count in daily.values()]
    arrived = {"color": BLUE, "opacity": 0.6, "size": sizes, "line": {"width": 0}}
    return {
        "type": "scatter",
        "mode": "markers",
        "showlegend": False,
        "x": list(map(str, daily)),
        "y": [at] * len(daily),
        "marker": arrived if at else {"color": INK, "symbol": "triangle-down", "size": 9},
        "hovertext": [f"{text(name)}<br>{day}: {count:,} fish" for day, count in daily.items()],
        "hoverinfo": "text",
    }


def _discharge(at: int, river: str, daily: Daily) -> Plot:
    """A day with no value breaks the line."""
    days = sorted({*daily, *(day + timedelta(days=1) for day in daily)})
    colours = PALETTE[1:]  # the first is the fish's
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": label(river or "Other rivers"),
        "x": list(map(str, days)),
        "y": list(map(daily.get, days)),
        "yaxis": "y2",
        "line": {"color": colours[at % len(colours)], "width": 1.5, "dash": DASHES[at % len(DASHES)]},
        "marker": {"size": 2},
        "hovertemplate": "%{x|%Y-%m-%d}: %{y:.4~g} m³/s<extra></extra>",
    }
