"""Maximum-likelihood estimates as points with their intervals."""

from typing import Any

from apps.survival.engine import Estimate
from apps.survival.wording import describe, shown
from smoltweb.drawing.canvas import INK, text

Plotly = dict[str, Any]  # a trace, an axis or a whole figure, as Plotly reads it
Placed = list[tuple[float, Estimate]]

SYMBOLS = {"boundary": "triangle-up", "fixed": "diamond"}


def hover_of(row: Estimate) -> str:
    words = shown(row)
    entered = f"{row['fish_entered']:,} fish known to have entered" if "fish_entered" in row else ""
    lines = [f"<b>{text(describe(row), 50)}</b>", words.with_interval, entered, text(words.note, 50)]
    return "<br>".join(filter(None, lines))


def points(placed: Placed, colour: str, legend: str, symbol: str = "circle", size: float = 9) -> Plotly:
    """One at a boundary is a triangle, and a fixed one a diamond."""
    rows = [row for _, row in placed]
    return {
        "type": "scatter",
        "mode": "markers",
        **({"name": legend, "legendgroup": legend} if legend else {}),
        "x": [round(x, 4) for x, _ in placed],
        "y": [row["estimate"] for row in rows],
        "marker": {
            "color": colour,
            "size": size,
            "symbol": [SYMBOLS.get(row["status"], symbol) for row in rows],
            "line": {"color": INK, "width": 0.5},
        },
        "error_y": {
            "array": [round(row["upper"] - row["estimate"], 7) for row in rows],
            "arrayminus": [round(row["estimate"] - row["lower"], 7) for row in rows],
            "color": colour,
            "thickness": 1.5,
            "width": size / 3,
        },
        "hovertext": [hover_of(row) for row in rows],
        "hoverinfo": "text",
    }


def sideways(placed: Placed, colour: str, legend: str, symbol: str = "circle", size: float = 9) -> Plotly:
    """As `points`, with the estimates along the x axis."""
    trace = points(placed, colour, legend, symbol, size)
    trace["x"], trace["y"], trace["error_x"] = trace["y"], trace["x"], trace.pop("error_y")
    return trace
