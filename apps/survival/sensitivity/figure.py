"""Cumulative survival down the river, each way beside the others."""

from apps.survival.engine import Estimate
from apps.survival.figures.parts.numbers import with_estimates
from apps.survival.figures.parts.points import Plotly
from apps.survival.sensitivity.creating import LABELS
from apps.survival.sensitivity.side_by_side import Compared
from apps.survival.wording import group_of, place_of, shown
from smoltweb.drawing.canvas import PALETTE, Figure, Panel, in_rows, text

COLOURS = (PALETTE[0], PALETTE[3], PALETTE[1], PALETTE[2])
SYMBOLS = ("circle", "diamond", "square", "triangle-up")
LINE_PX = 50  # room for a line's name
APART = 0.16  # of the distance between two lines


def ways_figure(rows: list[Compared], ways: list[str]) -> Figure:
    cohorts: dict[tuple[str, str], list[Compared]] = {}
    for row in rows:
        if row.first["quantity"] == "cumulative_survival":
            kind = group_of(row.first, without=("since_release",))
            cohorts.setdefault((row.first["from"], kind), []).append(row)
    abreast = 1 if max(map(len, cohorts.values()), default=0) > 6 else 2
    panels = [_panel(start, group, own, ways) for (start, group), own in cohorts.items()]
    figure = Figure(
        in_rows(panels, abreast), "Cumulative survival", panel_height=300 if len(panels) < 3 else 190
    )
    drawn = [(row, way) for own in cohorts.values() for row in own for way in ways if way in row.ways]
    return with_estimates(
        figure, [row.ways[way] for row, way in drawn], {"Way": [LABELS[way] for _, way in drawn]}
    )


def _panel(start: str, group: str, rows: list[Compared], ways: list[str]) -> Panel:
    panel = Panel(f"From {start}", group, y={"range": [-0.03, 1.03], "dtick": 0.25})
    panel.label_slots([row.first["to"] for row in rows])
    panel.least_px = LINE_PX * len(rows)
    for x, row in enumerate(rows):
        if all(each["estimate"] is None for each in row.ways.values()):
            panel.note("not estimable", x, text(row.first["reason"], 50), upright=True)
    for order, way in enumerate(ways):
        shift = (order - (len(ways) - 1) / 2) * APART
        points = {
            round(x + shift, 3): row.ways[way]
            for x, row in enumerate(rows)
            if way in row.ways and row.ways[way]["estimate"] is not None
        }
        if points:
            panel.traces.append(_trace(LABELS[way], order, points))
    return panel


def _trace(label: str, order: int, points: dict[float, Estimate]) -> Plotly:
    def hover(row: Estimate) -> str:
        words = shown(row)
        lines = [label, place_of(row), words.estimate, words.interval, words.note]
        return "<br>".join(map(text, filter(None, lines)))

    return {
        "type": "scatter",
        "mode": "markers",
        "name": label,
        "legendgroup": label,
        "x": list(points),
        "y": [each["estimate"] for each in points.values()],
        "marker": {"color": COLOURS[order], "symbol": SYMBOLS[order], "size": 9},
        "error_y": {
            "array": [abs(each["upper"] - each["estimate"]) for each in points.values()],
            "arrayminus": [abs(each["lower"] - each["estimate"]) for each in points.values()],
            "color": COLOURS[order],
            "width": 0,
        },
        "hovertext": list(map(hover, points.values())),
        "hoverinfo": "text",
    }
