"""The site's figures, sized for paper."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from typing import Any

from apps.reports.report.document import Drawing, Sheet
from smoltweb.drawing.canvas import Figure, Panel

WIDTH_PX = 880
# What A4 and Letter both leave inside the margins of report.css, less room for a heading and a caption.
PAGE_WIDTH_PX, PAGE_HEIGHT_PX = 675, 790
TALLEST_PX = PAGE_HEIGHT_PX * WIDTH_PX / PAGE_WIDTH_PX
MOST_SQUEEZED = 1.25  # a panel that is no more than this many pages tall is shrunk, not cut


def drawing(name: str, caption: str, figure: Figure, simulated: bool) -> Drawing:
    note = "Simulated data" if simulated else ""
    parts = [piece for part in _page_by_page(figure) for piece in _some_rows_at_a_time(part)]
    return Drawing(name, caption, [_sheet(part.as_json(note, WIDTH_PX)) for part in parts])


def _sheet(figure: dict[str, Any]) -> Sheet:
    layout = {"width": max(WIDTH_PX, figure["layout"]["meta"]["least_width"])} | figure["layout"]
    layout["meta"] = layout["meta"] | {"least_width": layout["width"]}
    scale = min(PAGE_WIDTH_PX / max(layout["width"], WIDTH_PX), PAGE_HEIGHT_PX / layout["height"])
    return Sheet(figure | {"layout": layout}, layout["width"], round(scale, 3))


def _page_by_page(figure: Figure) -> Iterator[Figure]:
    """Rows of panels that would shrink to fit one page go on several."""
    if any(key in ("shapes", "annotations", "updatemenus") or "axis" in key for key in figure.layout):
        yield figure  # these name panels by their place in the whole
        return
    rows: list[list[Panel]] = []
    for row in figure.rows:
        if rows and replace(figure, rows=[*rows, row]).as_json("", WIDTH_PX)["layout"]["height"] > TALLEST_PX:
            yield replace(figure, rows=rows)
            rows = []
        rows.append(row)
    yield replace(figure, rows=rows)


def _some_rows_at_a_time(figure: Figure) -> Iterator[Figure]:
    """One tall panel of named rows, as a long river has, is seen through a window for each page."""
    panels = [panel for row in figure.rows for panel in row]
    names = panels[0].y.get("ticktext", ()) if len(panels) == 1 else ()
    is_listed = bool(names) and panels[0].y.get("tickvals") == [*range(len(names))]
    if not is_listed or figure.panel_height < MOST_SQUEEZED * TALLEST_PX:
        yield figure
        return
    size = ceil(len(names) / ceil(figure.panel_height / TALLEST_PX))
    # A row that is named by its year alone stays with the place above it.
    places = [at for at, name in enumerate(names) if not re.fullmatch(r"[\d–]*|new year", name)]
    start = 0
    while start < len(names):
        end = min((at for at in places if at >= start + size), default=len(names))
        window = replace(panels[0], y=panels[0].y | {"range": [end - 0.5, start - 0.5]})
        yield replace(figure, rows=[[window]], panel_height=figure.panel_height * (end - start) // len(names))
        start = end
