"""One look for all figures: rows of panels, as the plain dictionaries that Plotly reads."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, TypeVar

from smoltweb.drawing import narrowing

T = TypeVar("T")
Drawn = TypeVar("Drawn", "Figure", dict[str, Any])

INK, MUTED, RULE, PANEL = "#17262f", "#55656f", "#e3e9ed", "#f8fafb"
# Six of Okabe and Ito's colours, an indigo and a dark grey: people who are colour-blind can tell them apart.
PALETTE = ("#0072b2", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#e69f00", "#332288", "#444444")
BLUE, AMBER, GREY = PALETTE[0], PALETTE[5], "#8f9aa1"
PALE = "#c0c6ca"  # the grey to put beside the palette: with deuteranopia, GREY is its pink
# One for each colour. Diamonds and upright triangles are kept for fixed estimates and those at a boundary.
SYMBOLS = ("circle", "square", "x", "star", "triangle-down", "cross", "hourglass", "bowtie")
DASHES = ("solid", "dot", "dash", "dashdot", "longdash", "longdashdot", "2px,6px", "9px,3px,2px,3px,2px,3px")
PATTERNS = ("", "/", ".", "\\", "x", "-", "+", "|")

MOST_IN_A_ROW = 4
TITLE_PX, AXIS_PX, MARGIN_TOP_PX = 44, 52, 30
LOW_PANEL_PX, SIDES_PX, Y_TICKS_PX, NOTE_PX = 84, 66, 34, 18
GAP = 0.018


def text(value: object, width: int = 0) -> str:
    """Plotly reads a little HTML, so users' words are escaped."""
    lines = textwrap.wrap(str(value), width) if width else [str(value)]
    return "<br>".join(html.escape(line, quote=False) for line in lines)


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def in_rows(items: Sequence[T], most: int = MOST_IN_A_ROW) -> list[list[T]]:
    """Rows of about equal length."""
    size = -(-len(items) // -(-len(items) // most)) if items else 1
    return [list(items[start : start + size]) for start in range(0, len(items), size)]


@dataclass
class Panel:
    title: str = ""
    subtitle: str = ""
    x: dict[str, Any] = field(default_factory=dict)
    y: dict[str, Any] = field(default_factory=dict)
    traces: list[dict[str, Any]] = field(default_factory=list)
    notes: list[dict[str, Any]] = field(default_factory=list)
    is_low: bool = False  # it holds little but words
    least_px: float = 0  # the width below which its marks cannot be read

    def label_slots(self, labels: Sequence[str], width: int = 14) -> None:
        """Name the positions 0, 1, 2 and so on of the x axis."""
        ticks = [text(label, width) for label in labels]
        self.x |= {
            "tickvals": list(range(len(labels))),
            "ticktext": ticks,
            "range": [-0.6, len(labels) - 0.4],
        }

    def note(self, words: str, x: float, hover: str = "", upright: bool = False) -> None:
        note = {
            "text": words,
            "x": x,
            "y": 0.5,
            "textangle": -90 if upright else 0,
            "font": {"size": 11 if upright else 12, "color": MUTED},
        }
        self.notes.append(note | ({"hovertext": hover} if hover else {}))


@dataclass
class Figure:
    rows: list[list[Panel]]
    y_title: str
    panel_height: int = 190
    shared_y: bool = True
    layout: dict[str, Any] = field(default_factory=dict)
    narrow_layout: dict[str, Any] = field(default_factory=dict)  # for a figure whose layout fixes its width

    def as_json(self, note: str = "", width: int | None = None) -> dict[str, Any]:
        """Given the width that it will have, in pixels, it puts fewer panels abreast and wraps its words."""
        rows = self._rows_for(width) if width else self.rows
        is_narrow = width is not None and width < narrowing.NARROW_PX
        heights = [
            LOW_PANEL_PX
            if row[0].is_low
            else max(self.panel_height, narrowing.side_height_px(row[0]) if is_narrow else 0)
            for row in rows
        ]
        feet = [max(AXIS_PX, round(narrowing.foot_px(row)) + 12) if is_narrow else AXIS_PX for row in rows]
        tops = list(accumulate((sum(each) + TITLE_PX for each in zip(heights, feet, strict=True)), initial=0))
        foot = feet[-1] if feet else AXIS_PX
        height = max(tops[-1] - foot, 0)
        layout = _base_layout(height, foot) | self.layout
        if width and width < layout.get("width", 0):
            layout |= self.narrow_layout
        data = self._draw(rows, heights, tops[:-1], height, layout, width)
        named = [trace.get("name", "") for trace in data if trace["showlegend"]]
        layout["showlegend"] = bool({trace.get("legendgroup") for trace in data} - {None, "Estimated"})
        if width and "width" not in layout:
            layout["height"] += narrowing.legend_px(named, width - SIDES_PX)
        if note:
            _add_note(layout, note, below=is_narrow)
        least = layout.get("width") or max(map(self._needed_px, rows), default=0)
        layout["meta"] = layout.get("meta", {}) | {"least_width": least, "follows_width": bool(width)}
        return {"data": data, "layout": layout}

    def _needed_px(self, row: list[Panel]) -> int:
        between = (len(row) - 1) * (8 if self.shared_y else Y_TICKS_PX)
        sides = max(SIDES_PX, narrowing.side_px(row[0]) + 16)
        return round(sides + between + len(row) * max(map(narrowing.needed_px, row)))

    def _rows_for(self, width: int) -> list[list[Panel]]:
        rows = []
        for row in self.rows:
            most = len(row)
            while most > 1 and max(map(self._needed_px, in_rows(row, most))) > width:
                most -= 1
            for part in in_rows(row, most):
                room = (width - SIDES_PX) / len(part)
                is_tight = width < narrowing.NARROW_PX
                rows.append([narrowing.narrowed(panel, room, width) for panel in part] if is_tight else part)
        return rows

    def _draw(
        self,
        rows: list[list[Panel]],
        heights: list[int],
        tops: list[int],
        height: int,
        layout: dict[str, Any],
        px: int | None,
    ) -> list[dict[str, Any]]:
        """Add the panels' axes and words to the layout, and return their traces."""
        data, in_legend = [], set()
        count, gap = 0, GAP if self.shared_y else 3 * GAP
        if px:
            gap = max(gap, (8 if self.shared_y else Y_TICKS_PX) / max(px - SIDES_PX, 200))
        letters = min(150, int(max(px - SIDES_PX, 200) / narrowing.LETTER_PX)) if px else 150
        for down, row in enumerate(rows):
            top = 1 - (tops[down] + TITLE_PX) / height
            width = (1 - gap * (len(row) - 1)) / len(row)
            for across, panel in enumerate(row):
                count += 1
                suffix, left = str(count) if count > 1 else "", across * (width + gap)
                x, y = f"x{suffix}", f"y{suffix}"
                layout[f"xaxis{suffix}"] = (
                    _X_AXIS | {"domain": [left, min(left + width, 1)], "anchor": y} | panel.x
                )
                layout[f"yaxis{suffix}"] = _Y_AXIS | {
                    "domain": [max(top - heights[down] / height, 0), top],
                    "anchor": x,
                    "showticklabels": across == 0 or not self.shared_y,
                    "title": {"text": text(self.y_title) if across == 0 else "", "standoff": 8},
                    **panel.y,
                }
                layout["annotations"] += _annotations(panel, x, y, letters // len(row))
                # Plotly draws only the panels that hold a trace, and misdraws one whose trace is empty.
                for trace in panel.traces or [{"type": "scatter", "x": [None], "y": [None]}]:
                    group = trace.get("legendgroup")
                    data.append(
                        {
                            "showlegend": bool(group) and group not in in_legend,
                            **trace,
                            "xaxis": x,
                            "yaxis": y,
                        }
                    )
                    in_legend.add(group)
        return data


def with_table(figure: Drawn, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> Drawn:
    """Give a figure, or its JSON, the numbers that its CSV holds. Cells are plain, and not escaped."""
    layout = figure.layout if isinstance(figure, Figure) else figure["layout"]
    table = {"columns": list(columns), "rows": [list(row) for row in rows]}
    layout["meta"] = layout.get("meta", {}) | {"table": table}
    return figure


_X_AXIS = {
    "showgrid": False,
    "zeroline": False,
    "showline": True,
    "linecolor": GREY,
    "tickfont": {"size": 11},
    "automargin": True,
}
_Y_AXIS = {"gridcolor": RULE, "zeroline": False, "tickfont": {"size": 11}}


def _add_note(layout: dict[str, Any], note: str, below: bool) -> None:
    """It goes below a narrow figure, whose top is full."""
    where = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "xanchor": "right", "yanchor": "bottom"}
    if below:
        where |= {"y": 0, "yanchor": "top", "yshift": -layout["margin"]["b"]}
        layout["margin"] = layout["margin"] | {"b": layout["margin"]["b"] + NOTE_PX}
        layout["height"] += NOTE_PX
    layout["annotations"].insert(
        0, {"text": text(note), "showarrow": False, "font": {"color": MUTED}, **where}
    )


def _base_layout(height: int, foot: int) -> dict[str, Any]:
    return {
        "height": height + MARGIN_TOP_PX + foot,
        "margin": {"l": 58, "r": 8, "t": MARGIN_TOP_PX, "b": foot},
        "font": {
            "family": "system-ui, Segoe UI, Roboto, Helvetica, Arial, sans-serif",
            "size": 12,
            "color": INK,
        },
        "paper_bgcolor": "white",
        "plot_bgcolor": PANEL,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "align": "left"},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "itemclick": False,
            "itemdoubleclick": False,
            "tracegroupgap": 0,
        },
        "annotations": [],
    }


def _annotations(panel: Panel, x: str, y: str, room: int) -> list[dict[str, Any]]:
    def fitted(words: str) -> str:
        return text(words if len(words) <= room else words[: room - 1] + "…")

    lines = [f"<b>{fitted(panel.title)}</b>"] if panel.title else []
    if panel.subtitle:
        lines.append(fitted(panel.subtitle))
    title = {
        "text": "<br>".join(lines),
        "xref": f"{x} domain",
        "x": 0,
        "y": 1,
        "xanchor": "left",
        "yanchor": "bottom",
        "align": "left",
    }
    if max(len(panel.title), len(panel.subtitle)) > room:
        title["hovertext"] = text(f"{panel.title} {panel.subtitle}")
    notes = [title, *panel.notes] if lines else panel.notes
    return [{"xref": x, "yref": f"{y} domain", "showarrow": False, **each} for each in notes]
