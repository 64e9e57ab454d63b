"""Maximum-likelihood estimates as points with their intervals."""

from apps.survival.results.tables import Row, describe, shown
from smoltweb.drawing.canvas import INK, text

Placed = list[tuple[float, Row]]

SYMBOLS = {"boundary": "triangle-up", "fixed": "diamond"}


def hover_of(row: Row) -> str:
    words = shown(row)
    numbers = words["median"] + (f" (95%: {words['interval']})" if words["interval"] else "")
    return "<br>".join(filter(None, [f"<b>{text(describe(row), 50)}</b>", numbers, text(words["note"], 50)]))


def points(placed: Placed, colour: str, legend: str, symbol: str = "circle", size: float = 9) -> Row:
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


def sideways(placed: Placed, colour: str, legend: str, symbol: str = "circle", size: float = 9) -> Row:
    """As `points`, with the estimates along the x axis."""
    trace = points(placed, colour, legend, symbol, size)
    trace["x"], trace["y"], trace["error_x"] = trace["y"], trace["x"], trace.pop("error_y")
    return trace
