"""Arrivals against the tag-life curve: did the fish pass each line before their tags began to fail?"""

from collections.abc import Iterator

import numpy as np

from apps.survival.engine import Drawings, Result, TagLifeDrawing
from apps.survival.figures.parts.numbers import with_groups
from apps.survival.figures.parts.points import Plotly
from apps.survival.wording import TAG_CURVES, tags_of
from smoltweb.common.text import capital
from smoltweb.drawing.canvas import DASHES, GREY, INK, MUTED, PALETTE, Figure, Panel, faded, in_rows, text

MOST_NAMED = 6  # lines; the others are grey


def tag_life(result: Result, drawings: Drawings) -> Figure:
    every = drawings["tag_life"]
    middle_ages: dict[str, float] = {}
    for line, ages in (pair for each in every for pair in each["ages"].items() if pair[1]):
        middle_ages[line] = max(middle_ages.get(line, 0), float(np.median(ages)))
    # Those at which tags are oldest have most to lose.
    named = sorted(middle_ages, key=middle_ages.__getitem__)[-MOST_NAMED:]
    panels = [_panel(each, named) for each in every]
    figure = Figure(in_rows(panels, 2), "Share", panel_height=260 if len(panels) <= 2 else 190)
    points = [(each, cells) for each in every for cells in _points(each)]
    columns = ["Share of", "Line", "Days from activation", "Share", "Lower 95%", "Upper 95%"]
    return with_groups(figure, [each for each, _ in points], columns, (cells for _, cells in points))


def _levels(ages: list[float]) -> list[float]:
    return [round(level, 4) for level in np.linspace(0, 1, len(ages)).tolist()]


def _points(drawn: TagLifeDrawing) -> Iterator[list[object]]:
    for point in zip(drawn["days"], drawn["working"], drawn["lower"], drawn["upper"], strict=True):
        yield ["tags working, by the curve", None, *point]
    for step in drawn["test"]:
        yield ["test tags working", None, *step, None, None]
    for line, ages in drawn["ages"].items():
        for step in zip(ages, _levels(ages), strict=True):
            yield ["fish heard, that had arrived", line, *step, None, None]


def _trace(name: str, x: list[float], y: list[float], hover: str, **line: object) -> Plotly:
    # The name is in `text` because a template would read a name's own %{...}.
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(name),
        "legendgroup": text(name),
        "x": [round(value, 3) for value in x],
        "y": [round(value, 4) for value in y],
        "line": line,
        "text": text(hover),
        "hovertemplate": "%{text}<br>%{y:.0%} at %{x:.1f} days<extra></extra>",
    }


def _panel(drawn: TagLifeDrawing, named: list[str]) -> Panel:
    days, test = drawn["days"], [(0.0, 1.0), *drawn["test"]]
    band = {
        "type": "scatter",
        "mode": "none",
        "x": [round(day, 3) for day in (*days, *reversed(days))],
        "y": [round(share, 4) for share in (*drawn["upper"], *reversed(drawn["lower"]))],
        "fill": "toself",
        "fillcolor": faded(INK, 0.13),
        "hoverinfo": "skip",
    }
    ages, shares = [age for age, _ in test], [share for _, share in test]
    traces = [
        band,
        _trace("Tags working", days, drawn["working"], "Tags working", color=INK, width=2.5),
        _trace("The test", ages, shares, "Test tags working", color=MUTED, width=1, shape="hv"),
    ]
    for line, ages in drawn["ages"].items():
        hover = f"Fish arrived at {line}"
        if line in named:
            rank = named.index(line)
            style = {"color": PALETTE[rank], "width": 1.8, "dash": DASHES[rank]}
            traces.append(_trace(f"At {line}", ages, _levels(ages), hover, **style))
        elif ages:
            traces.append(
                _trace("Other lines", ages, _levels(ages), hover, color=faded(GREY, 0.6), width=0.8)
            )
    x = {
        "title": {"text": "Days from activation", "standoff": 4, "font": {"size": 11}},
        "rangemode": "tozero",
    }
    title = capital(tags_of(drawn))
    return Panel(
        title,
        f"{capital(TAG_CURVES[drawn['curve']])} curve",
        x,
        {"range": [-0.03, 1.03], "dtick": 0.25},
        traces,
        least_px=240,
    )
