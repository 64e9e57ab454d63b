"""One look for all figures: rows of panels, as the plain dictionaries that Plotly reads."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, TypeVar

T = TypeVar("T")
Drawn = TypeVar("Drawn", "Figure", dict[str, Any])

INK, MUTED, RULE, PANEL = "#17262f", "#55656f", "#e3e9ed", "#f8fafb"
# Okabe and Ito's colours, which people who are colour-blind can tell apart.
PALETTE = ("#0072b2", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#e69f00", "#6b5b95", "#444444")
BLUE, AMBER, GREY = PALETTE[0], PALETTE[5], "#8f9aa1"

MOST_IN_A_ROW = 4
TITLE_PX, AXIS_PX, MARGIN_TOP_PX = 44, 52, 30
LOW_PANEL_PX = 84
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
            "textangle": -90 * upright,
            "font": {"size": 11 + (not upright), "color": MUTED},
        }
        self.notes.append(note | ({"hovertext": hover} if hover else {}))


@dataclass
class Figure:
    rows: list[list[Panel]]
    y_title: str
    panel_height: int = 190
    shared_y: bool = True
    layout: dict[str, Any] = field(default_factory=dict)

    def as_json(self, note: str = "") -> dict[str, Any]:
        heights = [LOW_PANEL_PX if row[0].is_low else self.panel_height for row in self.rows]
        tops = list(accumulate((each + TITLE_PX + AXIS_PX for each in heights), initial=0))
        height = max(tops[-1] - AXIS_PX, 0)
        data, in_legend = [], set()
        layout = _base_layout(height) | self.layout
        if note:
            where = {
                "xref": "paper",
                "yref": "paper",
                "x": 1,
                "y": 1,
                "xanchor": "right",
                "yanchor": "bottom",
            }
            layout["annotations"].append(
                {"text": text(note), "showarrow": False, "font": {"color": MUTED}, **where}
            )
        count, gap = 0, GAP if self.shared_y else 3 * GAP
        for down, row in enumerate(self.rows):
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
                layout["annotations"] += _annotations(panel, x, y, 150 // len(row))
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
        return {"data": data, "layout": layout | {"showlegend": bool(in_legend - {None, "Estimated"})}}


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


def _base_layout(height: int) -> dict[str, Any]:
    return {
        "height": height + MARGIN_TOP_PX + AXIS_PX,
        "margin": {"l": 58, "r": 8, "t": MARGIN_TOP_PX, "b": AXIS_PX},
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
        },
        "annotations": [],
    }


def _annotations(panel: Panel, x: str, y: str, room: int) -> list[dict[str, Any]]:
    def fitted(words: str) -> str:
        return text(words if len(words) <= room else words[: room - 1] + "…")

    lines = [f"<b>{fitted(panel.title)}</b>"] * bool(panel.title) + [fitted(panel.subtitle)] * bool(
        panel.subtitle
    )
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
    return [
        {"xref": x, "yref": f"{y} domain", "showarrow": False, **each}
        for each in [title] * bool(lines) + panel.notes
    ]
