from collections.abc import Sequence
from typing import Any

from smoltweb.drawing.canvas import MUTED, RULE, Figure, Panel, text

Plot = dict[str, Any]

AXIS = {"gridcolor": RULE, "zeroline": False, "tickfont": {"size": 11}, "automargin": True}
LONGEST_LABEL = 20


def plot(data: list[Plot], height: int, **layout: Any) -> Plot:
    """In the site's style, with axes of its own."""
    style = Figure([[Panel()]], "").as_json()["layout"]
    look = {key: style[key] for key in ("font", "paper_bgcolor", "plot_bgcolor", "hovermode", "hoverlabel")}
    frame = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 11}},
        "meta": {"follows_width": True},
    }
    return {"data": data, "layout": look | frame | layout}


def blank(words: str) -> Plot:
    note = {"text": text(words, 40), "showarrow": False, "xref": "paper", "yref": "paper"}
    hidden = {"visible": False}
    return plot([], 140, xaxis=hidden, yaxis=hidden, annotations=[note | {"font": {"color": MUTED}}])


def noted(figure: Plot, words: str, at_foot: bool) -> Plot:
    """In a corner of the figure itself, so that a downloaded picture keeps the words."""
    corner = {"xref": "paper", "x": 1, "yref": "paper", "y": int(not at_foot), "showarrow": False}
    note = {"text": words, "font": {"size": 11, "color": MUTED}, **corner}
    layout = figure["layout"]
    return figure | {"layout": layout | {"annotations": [*layout.get("annotations", []), note]}}


def label(name: str) -> str:
    return text(name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…")


def slots(names: Sequence[str]) -> Plot:
    """An axis with a name at each of 0, 1, 2 and so on."""
    return AXIS | {"tickvals": list(range(len(names))), "ticktext": list(map(label, names))}
