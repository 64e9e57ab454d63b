"""A violin as Chaput et al. (2019) draw it: an open median, a thick line for 50% and a thin one for 95%."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from smoltweb.drawing.canvas import INK, Panel, faded

Limits = tuple[float, float]
PROBABILITY, UNLIMITED = (0.0, 1.0), (-np.inf, np.inf)


@dataclass(frozen=True)
class Violin:
    x: float
    outline: list[float]  # evenly spaced quantiles
    median: float
    lower: float
    upper: float
    colour: str
    legend: str
    hover: str
    hollow: bool = False
    symbol: str = "circle"  # of its median


def shape(outline: list[float], x: float, width: float, limits: Limits) -> dict[str, Any]:
    first, third = np.quantile(outline, [0.25, 0.75])
    bandwidth = max(0.3 * (third - first), (outline[-1] - outline[0]) / 25, 1e-6)
    return {
        "type": "violin",
        "y": outline,
        "x0": x,
        "width": width,
        "bandwidth": float(f"{bandwidth:.3g}"),
        "spanmode": "manual",
        "span": np.clip([outline[0] - bandwidth, outline[-1] + bandwidth], *limits).round(6).tolist(),
        "points": False,
        "hoverinfo": "skip",
    }


def draw_violins(panel: Panel, violins: list[Violin], width: float, small: bool, limits: Limits) -> None:
    marked = {each.legend: each for each in violins if each.symbol != "circle"}
    # A violin's own entry in the legend cannot show a symbol.
    panel.traces += [
        {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "name": name, "legendgroup": name}
        | {"marker": {"color": each.colour, "symbol": each.symbol, "size": 10}}
        for name, each in marked.items()
    ]
    for each in violins:
        style = {
            "fillcolor": faded(each.colour, 0.12 if each.hollow else 0.5),
            "line": {"color": each.colour, "width": 1},
        }
        panel.traces.append(
            shape(each.outline, each.x, width, limits)
            | style
            | {"name": each.legend, "legendgroup": each.legend}
        )
    if not violins:
        return
    halves = [np.quantile(each.outline, [0.25, 0.75], method="hazen").round(5).tolist() for each in violins]
    for spans, thickness in (
        ([[each.lower, each.upper] for each in violins], 1),
        (halves, 3 if small else 5),
    ):
        panel.traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "x": [x for each in violins for x in (each.x, each.x, None)],
                "y": [y for span in spans for y in (*span, None)],
                "line": {"color": INK, "width": thickness},
                "hoverinfo": "skip",
            }
        )
    panel.traces.append(
        {
            "type": "scatter",
            "mode": "markers",
            "x": [each.x for each in violins],
            "y": [each.median for each in violins],
            "marker": {"color": "white", "size": 5.5 if small else 9, "line": {"color": INK, "width": 1.2}}
            | ({"symbol": [each.symbol for each in violins]} if marked else {}),
            "hovertext": [each.hover for each in violins],
            "hoverinfo": "text",
        }
    )
