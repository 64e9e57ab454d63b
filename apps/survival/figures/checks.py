"""Figures that check a fit: predicted against observed counts, and the chains."""

from typing import Literal

from apps.survival.engine import Count, Drawings, Result
from apps.survival.figures.parts.arranging import arrange
from apps.survival.figures.parts.numbers import with_groups
from apps.survival.figures.parts.points import Plotly
from apps.survival.wording import group_of
from smoltweb.drawing.canvas import BLUE, INK, PALETTE, Figure, Panel, in_rows, text, with_table

OUTSIDE = PALETTE[3]


def predicted_counts(result: Result, drawings: Drawings) -> Figure:
    counts = [row for row in result["counts"] if row["listened_for"]]
    arranged = arrange(counts, result)
    for slots in (slots for row in arranged for slots in row):
        placed = [
            (x + (order - (len(rows) - 1) / 2) * 0.5 / len(rows), row)  # states stand side by side
            for x, rows in enumerate(slots.rows)
            for order, row in enumerate(rows)
        ]
        slots.panel.y["rangemode"] = "tozero"
        slots.panel.traces.append(
            {
                **_points("Predicted, with its 95% interval", placed, "predicted"),
                "marker": {"color": BLUE, "symbol": "line-ew-open", "size": 11},
                "error_y": {
                    "array": [round(row["upper"] - row["predicted"], 3) for _, row in placed],
                    "arrayminus": [round(row["predicted"] - row["lower"], 3) for _, row in placed],
                    "color": BLUE,
                    "thickness": 1.5,
                    "width": 0,
                },
            }
        )
        for name, colour, symbol, inside in (
            ("Heard", INK, "circle", True),
            ("Heard, outside the interval", OUTSIDE, "x", False),
        ):
            if own := [
                (x, row) for x, row in placed if (row["lower"] <= row["heard"] <= row["upper"]) == inside
            ]:
                slots.panel.traces.append(
                    {**_points(name, own, "heard"), "marker": {"color": colour, "symbol": symbol, "size": 7}}
                )
    panels = [[slots.panel for slots in row] for row in arranged]
    figure = Figure(panels, "Fish", panel_height=160 if len(panels) <= 4 else 110, shared_y=False)
    columns = ["Line", "Fish heard", "Fish predicted", "Lower 95%", "Upper 95%"]
    cells = ([row["line"], row["heard"], row["predicted"], row["lower"], row["upper"]] for row in counts)
    return with_groups(figure, counts, columns, cells)


def _points(name: str, placed: list[tuple[float, Count]], key: Literal["predicted", "heard"]) -> Plotly:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [x for x, _ in placed],
        "y": [row[key] for _, row in placed],
        "name": name,
        "legendgroup": name,
        "hovertext": [
            f"<b>{text(row['line'])}</b> {text(group_of(row))}<br>Heard {row['heard']}; "
            f"predicted {row['predicted']:g} ({row['lower']:g} to {row['upper']:g})"
            for _, row in placed
        ],
        "hoverinfo": "text",
    }


def traces(result: Result, drawings: Drawings) -> Figure:
    panels = [
        Panel(
            title=each["name"],
            traces=[
                {
                    "type": "scatter",
                    "mode": "lines",
                    "y": chain,
                    "x0": 0,
                    "dx": each["step"],
                    "line": {"color": PALETTE[index % len(PALETTE)], "width": 0.7},
                    "opacity": 0.75,
                    "name": f"Chain {index + 1}",
                    "legendgroup": f"chain {index}",
                }
                for index, chain in enumerate(each["chains"])
            ],
        )
        for each in drawings["traces"]
    ]
    figure = Figure(in_rows(panels, 2), "Value", panel_height=130, shared_y=False)
    draws = (
        [each["name"], number, order * each["step"], value]
        for each in drawings["traces"]
        for number, chain in enumerate(each["chains"], 1)
        for order, value in enumerate(chain)
    )
    return with_table(figure, ["Parameter", "Chain", "Draw", "Value"], draws)
