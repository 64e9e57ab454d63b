"""Cumulative survival down the river, each way beside the others."""

from apps.survival.figures.parts.numbers import with_estimates
from apps.survival.results.tables import Row, group_of, shown
from apps.survival.sensitivity.making import LABELS
from smoltweb.drawing.canvas import PALETTE, Figure, Panel, in_rows, text

COLOURS = (PALETTE[0], PALETTE[3], PALETTE[1], PALETTE[2])
SYMBOLS = ("circle", "diamond", "square", "triangle-up")
LINE_PX = 50  # room for a line's name
APART = 0.16  # of the distance between two lines


def ways_figure(rows: list[Row], ways: list[str]) -> Figure:
    cohorts: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if row["quantity"] == "cumulative_survival":
            cohorts.setdefault((row["from"], group_of(row, without=("since_release",))), []).append(row)
    abreast = 1 if max(map(len, cohorts.values()), default=0) > 6 else 2
    panels = [_panel(start, group, own, ways) for (start, group), own in cohorts.items()]
    figure = Figure(
        in_rows(panels, abreast), "Cumulative survival", panel_height=300 if len(panels) < 3 else 190
    )
    drawn = [
        row | row["ways"][way] | {"way": LABELS[way]}
        for own in cohorts.values()
        for row in own
        for way in ways
        if way in row["ways"]
    ]
    return with_estimates(figure, drawn, Way=lambda row: row["way"])


def _panel(start: str, group: str, rows: list[Row], ways: list[str]) -> Panel:
    panel = Panel(f"From {start}", group, y={"range": [-0.03, 1.03], "dtick": 0.25})
    panel.label_slots([row["to"] for row in rows])
    panel.least_px = LINE_PX * len(rows)
    for x, row in enumerate(rows):
        if all(numbers["estimate"] is None for numbers in row["ways"].values()):
            panel.note("not estimable", x, text(next(iter(row["ways"].values()))["reason"], 50), upright=True)
    for order, way in enumerate(ways):
        shift = (order - (len(ways) - 1) / 2) * APART
        points = {
            round(x + shift, 3): shown(row | row["ways"][way])
            for x, row in enumerate(rows)
            if row["ways"].get(way, {}).get("estimate") is not None
        }
        if points:
            panel.traces.append(_trace(LABELS[way], order, points))
    return panel


def _trace(label: str, order: int, points: dict[float, Row]) -> Row:
    def reach(end: str) -> list[float | None]:
        return [None if each[end] is None else abs(each[end] - each["estimate"]) for each in points.values()]

    return {
        "type": "scatter",
        "mode": "markers",
        "name": label,
        "legendgroup": label,
        "x": list(points),
        "y": [each["estimate"] for each in points.values()],
        "marker": {"color": COLOURS[order], "symbol": SYMBOLS[order], "size": 9},
        "error_y": {
            "array": reach("upper"),
            "arrayminus": reach("lower"),
            "color": COLOURS[order],
            "width": 0,
        },
        "hovertext": [
            "<br>".join(
                map(
                    text, filter(None, [label, each["place"], each["median"], each["interval"], each["note"]])
                )
            )
            for each in points.values()
        ],
        "hoverinfo": "text",
    }
