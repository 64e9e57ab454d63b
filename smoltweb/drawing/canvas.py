"""One look for all figures: rows of panels, fitted to a width, as the dictionaries that Plotly reads."""

import html
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any, TypeVar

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

NARROW_PX = 760
LETTER_PX, LINE_PX, SLOT_PX, LEAST_PANEL_PX = 6.2, 13, 11, 120
SIDE_SHARE = 0.4  # of the width, for names down the side
MOST_TITLE_LETTERS, MOST_UPRIGHT_LETTERS, FEWEST_REASON_LETTERS = 26, 18, 30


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
        is_narrow = width is not None and width < NARROW_PX
        heights = [
            LOW_PANEL_PX
            if row[0].is_low
            else max(self.panel_height, _side_height_px(row[0]) if is_narrow else 0)
            for row in rows
        ]
        feet = [max(AXIS_PX, round(_foot_px(row)) + 12) if is_narrow else AXIS_PX for row in rows]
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
            layout["height"] += _legend_px(named, width - SIDES_PX)
        if note:
            beside = (width or 0) - SIDES_PX - round(LETTER_PX * len(note))
            _add_note(layout, note, below=is_narrow or bool(width and _legend_px(named, beside)))
        least = layout.get("width") or max(map(self._row_px, rows), default=0)
        layout["meta"] = layout.get("meta", {}) | {"least_width": least, "follows_width": bool(width)}
        return {"data": data, "layout": layout}

    def _row_px(self, row: list[Panel]) -> int:
        between = (len(row) - 1) * (8 if self.shared_y else Y_TICKS_PX)
        sides = max(SIDES_PX, _side_px(row[0]) + 16)
        return round(sides + between + len(row) * max(map(_needed_px, row)))

    def _rows_for(self, width: int) -> list[list[Panel]]:
        rows = []
        for row in self.rows:
            most = len(row)
            while most > 1 and max(map(self._row_px, in_rows(row, most))) > width:
                most -= 1
            for part in in_rows(row, most):
                room = (width - SIDES_PX) / len(part)
                is_tight = width < NARROW_PX
                rows.append([_narrowed(panel, room, width) for panel in part] if is_tight else part)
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
        letters = min(150, int(max(px - SIDES_PX, 200) / LETTER_PX)) if px else 150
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
    """It goes below a figure whose top is full, as a narrow one's is."""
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


def _longest_line(*markup: str) -> int:
    lines = (line for each in markup for line in each.split("<br>"))
    return max((len(re.sub(r"&\w+;", "&", re.sub("<[^>]*>", "", line))) for line in lines), default=0)


def _rewrapped(markup: str, letters: float) -> str:
    """Lines break only at spaces, so that no tag or entity is cut."""
    width = max(int(letters), 1)
    lines = textwrap.wrap(markup.replace("<br>", " "), width, break_long_words=False, break_on_hyphens=False)
    return "<br>".join(lines)


def _needed_px(panel: Panel) -> float:
    title = min(max(len(panel.title), len(panel.subtitle)), MOST_TITLE_LETTERS) * LETTER_PX
    return max(LEAST_PANEL_PX, panel.least_px, title, SLOT_PX * len(panel.x.get("tickvals", ())))


def _side_px(panel: Panel) -> float:
    """The room taken by names down the side."""
    return LETTER_PX * _longest_line(*panel.y.get("ticktext", ())) if panel.y.get("automargin") else 0


def _foot_px(row: list[Panel]) -> float:
    """The room taken by upright names below a row."""
    upright = [tick for panel in row if panel.x.get("tickangle") for tick in panel.x.get("ticktext", ())]
    return LETTER_PX * _longest_line(*upright)


def _legend_px(names: list[str], width: int) -> int:
    """The room taken by a legend's lines after the first."""
    entries = [LETTER_PX * _longest_line(name) + 50 for name in names]
    if not entries or sum(entries) <= width:
        return 0
    return 20 * (-(-len(entries) // max(int(width // max(entries)), 1)) - 1)


def _narrowed(panel: Panel, room: float, width: int) -> Panel:
    """A copy whose words fit in `room` pixels, in a figure of this width."""
    x, y = dict(panel.x), dict(panel.y)
    if ticks := x.get("ticktext"):
        letters = room / len(ticks) / LETTER_PX - 1
        level = [_rewrapped(tick, letters) for tick in ticks]
        if _longest_line(*level) <= letters and all(tick.count("<br>") < 3 for tick in level):
            x |= {"ticktext": level, "tickangle": 0}
        else:
            upright = [_rewrapped(tick, MOST_UPRIGHT_LETTERS) for tick in ticks]
            if max(tick.count("<br>") + 1 for tick in upright) * LINE_PX > room / len(ticks):
                upright = [tick.replace("<br>", " ") for tick in ticks]
            x |= {"ticktext": upright, "tickangle": -90}
    if _side_px(panel) > SIDE_SHARE * width:
        y["ticktext"] = [_rewrapped(tick, SIDE_SHARE * width / LETTER_PX) for tick in y["ticktext"]]
    among = len(ticks or ()) if panel.traces or len(panel.notes) > 1 else 1  # a lone note has the whole panel
    notes = [_narrowed_note(note, room, among) for note in panel.notes]
    return replace(panel, x=x, y=y, notes=notes)


def _narrowed_note(note: dict[str, Any], room: float, among: int) -> dict[str, Any]:
    letters = room / max(among, 1) / LETTER_PX
    if note.get("textangle") or _longest_line(note["text"]) <= letters or "<span" in note["text"]:
        return note
    heading, found, rest = note["text"].partition("</b><br>")
    if found and letters < FEWEST_REASON_LETTERS:  # the reason goes into the hover
        upright = {"textangle": -90} if letters < _longest_line(heading) else {}
        return note | {"text": f"{heading}</b>", "hovertext": note.get("hovertext") or rest} | upright
    return note | {
        "text": heading + found + _rewrapped(rest, letters) if found else _rewrapped(heading, letters)
    }


def _side_height_px(panel: Panel) -> int:
    """The height that keeps names down the side apart."""
    ticks = panel.y.get("ticktext", ())
    return len(ticks) * (6 + LINE_PX * max((tick.count("<br>") + 1 for tick in ticks), default=0))
