"""The site's figures, sized for paper."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from apps.reports.report.document import Drawing, Plot
from smoltweb.canvas import Figure, Panel

WIDTH_PX = 880
# What A4 and Letter both leave inside the margins of report.css, less room for a heading and a caption.
PAGE_WIDTH_PX, PAGE_HEIGHT_PX = 675, 790
TALLEST_PX = PAGE_HEIGHT_PX * WIDTH_PX / PAGE_WIDTH_PX


def drawing(name: str, caption: str, figure: Figure, simulated: bool) -> Drawing:
    note = "Simulated data" * simulated
    return Drawing(name, caption, [_plot(part.as_json(note, WIDTH_PX)) for part in _page_by_page(figure)])


def _plot(figure: dict[str, Any]) -> Plot:
    layout = {"width": max(WIDTH_PX, figure["layout"]["meta"]["least_width"])} | figure["layout"]
    layout["meta"] = layout["meta"] | {"least_width": layout["width"]}
    scale = min(1, PAGE_WIDTH_PX / layout["width"], PAGE_HEIGHT_PX / layout["height"])
    return Plot(figure | {"layout": layout}, layout["width"], round(scale, 3))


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
