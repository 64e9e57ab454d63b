"""The data before any model: Figures 3 and 4 of Chaput et al. (2019)."""

import math
from typing import TypeVar

from apps.survival.engine import Drawings, Result
from apps.survival.figures.parts.arranging import arrange, years_of
from apps.survival.figures.parts.numbers import with_groups
from apps.survival.figures.parts.points import Plotly
from apps.survival.wording import group_of
from smoltweb.drawing.canvas import (
    BLUE,
    PALE,
    PALETTE,
    PATTERNS,
    Figure,
    Panel,
    faded,
    in_rows,
    text,
    with_table,
)

MOST_BY_COLOUR, BAR_PX = 4, 3

T = TypeVar("T")


def _by_river(rows: list[T], river: list[str]) -> dict[str, list[T]]:
    return {
        name: [row for row, own in zip(rows, river, strict=True) if own == name]
        for name in dict.fromkeys(river)
    }


def released_and_heard(result: Result, drawings: Drawings) -> Figure:
    return with_groups(
        _counts(result),
        result["counts"],
        ["Line", "Fish released above it", "Fish for which it listened", "Fish heard"],
        (
            [row["line"], row["released"], row["listened_for"], row["heard"] if row["listened_for"] else None]
            for row in result["counts"]
        ),
    )


def _counts(result: Result) -> Figure:
    counts = result["counts"]
    years, panels = years_of(counts), []
    rivers = _by_river(counts, [row["by"].get("river", "") for row in counts])
    is_forked = any(row["quantity"] == "route" for row in result["estimates"])
    most_lines = max((len({row["line"] for row in rows}) for rows in rivers.values()), default=0)
    if len(years) > 1 and (is_forked or most_lines > len(PALETTE)):
        return _line_by_line(result)
    for river, rows in rivers.items():
        panel, lines = Panel(title=river), list(dict.fromkeys(row["line"] for row in rows))
        if len(years) > 1:
            panel.label_slots(years)
            released = [
                max((row["released"] for row in rows if row["by"].get("year") == year), default=None)
                for year in years
            ]
            panel.traces.append(
                _bars("Released", PALE, list(range(len(years))), released, ["Released"] * len(years))
            )
            for order, line in enumerate(lines):
                own = [
                    row for row in rows if row["line"] == line and row["listened_for"] and "year" in row["by"]
                ]
                # Rivers have lines of their own, so colours go by a line's place on its river.
                name = text(line) if len(rivers) == 1 else f"Heard at line {order + 1} of the river"
                places = [years.index(row["by"]["year"]) for row in own]
                counted = [row["heard"] for row in own]
                bars = _bars(name, PALETTE[order], places, counted, [f"Heard at {line}"] * len(own))
                if most_lines > MOST_BY_COLOUR:
                    bars["marker"]["pattern"] = {"shape": PATTERNS[order], "fillmode": "overlay", "size": 5}
                panel.traces.append(bars)
            panel.least_px = BAR_PX * len(years) * (len(lines) + 2)
        else:
            lines = [", ".join(filter(None, [row["line"], group_of(row, ("river", "year"))])) for row in rows]
            panel.label_slots(lines)
            places = list(range(len(rows)))
            heard = [row["heard"] if row["listened_for"] else None for row in rows]
            panel.traces.append(
                _bars(
                    "Released above it",
                    PALE,
                    places,
                    [row["released"] for row in rows],
                    ["Released"] * len(rows),
                )
            )
            panel.traces.append(_bars("Heard", BLUE, places, heard, [f"Heard at {line}" for line in lines]))
            for place in places:
                if heard[place] is None:
                    panel.note("not listening", place + 0.2, upright=True)
        panels.append(panel)
    return Figure(
        in_rows(panels, 1 if is_forked else 2),
        "Fish",
        panel_height=220,
        shared_y=False,
        layout={"barmode": "group", "bargap": 0.2},
    )


def _line_by_line(result: Result) -> Figure:
    """For lines that are too many to stand side by side, or have no one order because the river forks."""
    arranged = arrange(result["counts"], result)
    for slots in (slots for band in arranged for slots in band):
        placed = [(x, row) for x, rows in enumerate(slots.rows) for row in rows]
        places, names = [x for x, _ in placed], [group_of(row) for _, row in placed]
        heard = [row["heard"] if row["listened_for"] else None for _, row in placed]
        slots.panel.traces += [
            _bars("Released above it", PALE, places, [row["released"] for _, row in placed], names),
            _bars("Heard", BLUE, places, heard, names),
        ]
    panels = [[slots.panel for slots in band] for band in arranged]
    return Figure(panels, "Fish", panel_height=110, shared_y=False, layout={"barmode": "group"})


def _bars(name: str, colour: str, x: list[int], y: list, labels: list[str]) -> Plotly:
    return {
        "type": "bar",
        "x": x,
        "y": y,
        "name": name,
        "legendgroup": name,
        "offsetgroup": name,
        "marker": {"color": colour},
        "hovertext": [f"{text(label)}: {count}" for label, count in zip(labels, y, strict=True)],
        "hoverinfo": "text",
    }


def heard_by_length(result: Result, drawings: Drawings) -> Figure:
    heard = drawings["heard_by_length"]
    assert heard, "The catalogue offers this figure only where the fish have a length."
    variable, bins = heard["variable"], heard["bins"]
    largest, rows = max(each["fish"] for each in bins), []
    for river, own in _by_river(bins, [each["river"] for each in bins]).items():
        panels = []
        for line in dict.fromkeys(each["line"] for each in own):
            points = [each for each in own if each["line"] == line]
            trace = {
                "type": "scatter",
                "mode": "markers",
                "x": [each["mean"] for each in points],
                "y": [round(each["heard"] / each["fish"], 4) for each in points],
                "marker": {
                    "size": [round(4 + 12 * math.sqrt(each["fish"] / largest), 1) for each in points],
                    "color": faded(BLUE, 0.55),
                    "line": {"color": BLUE, "width": 1},
                },
                "hovertext": [
                    f"{each['heard']} of {each['fish']} fish near {each['mean']:.4g}" for each in points
                ],
                "hoverinfo": "text",
            }
            x = {"title": {"text": text(variable), "standoff": 4, "font": {"size": 11}}}
            panels.append(
                Panel(
                    river or line, line if river else "", x, {"range": [-0.08, 1.08], "dtick": 0.25}, [trace]
                )
            )
        rows += in_rows(panels)
    columns = ["River", "Line", f"Mean {variable}", "Fish", "Fish heard", "Share heard"]
    numbers = (
        [
            *(each["river"], each["line"], each["mean"], each["fish"], each["heard"]),
            round(each["heard"] / each["fish"], 4),
        ]
        for each in bins
    )
    figure = Figure(rows, "Share heard", panel_height=150 if len(rows) <= 4 else 100)
    return with_table(figure, columns, numbers)
