"""Survival, detection and route shares against a covariate: Figure 6 of Stich et al. (2015)."""

import math

from apps.survival.engine import Curve, Drawings, Result
from apps.survival.figures.parts.numbers import INTERVAL, with_groups
from apps.survival.figures.parts.points import Plotly
from apps.survival.wording import QUANTITIES, group_of, place_of
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import BLUE, DASHES, GREY, PALETTE, Figure, Panel, faded, in_rows, text

HOVER = "<b>%{text}</b><br>At %{x}: %{y:.3f}"
MOST_BANDS = 3  # in a panel; more would hide the curves
MOST_PLACES = 4  # that have a panel each, for one covariate and quantity


def covariate_curves(result: Result, drawings: Drawings) -> Figure:
    effects: dict[tuple[str, str], dict[tuple[str, str], list[Curve]]] = {}
    for curve in drawings["curves"]:
        places = effects.setdefault((curve["variable"], curve["quantity"]), {})
        places.setdefault((curve["by"].get("river", ""), place_of(curve)), []).append(curve)
    apart = [own for places in effects.values() if len(places) <= MOST_PLACES for own in places.values()]
    kinds = sorted({_kind(curve) for own in apart for curve in own}, key=natural_order)
    panels = []
    for places in effects.values():
        if len(places) > MOST_PLACES:
            panels.append(_together([curve for curves in places.values() for curve in curves]))
        else:
            panels += [_of_place(curves, kinds) for curves in places.values()]
    rows = in_rows(panels, 3 if len(panels) <= 9 else 4)
    height = 260 if len(panels) < 4 else 190
    figure = Figure(rows, "Probability", panel_height=height, shared_y=len(apart) == len(panels))
    points = [
        (curve, [QUANTITIES[curve["quantity"]], place_of(curve), curve["variable"], *at])
        for curve in drawings["curves"]
        for at in zip(curve["x"], curve["estimate"], curve["lower"], curve["upper"], strict=True)
    ]
    columns = ["Quantity", "Place", "Covariate", "Value of the covariate", *INTERVAL]
    return with_groups(figure, [curve for curve, _ in points], columns, (cells for _, cells in points))


def _panel(title: str, subtitle: str, variable: str) -> Panel:
    x = {"title": {"text": text(variable), "standoff": 4, "font": {"size": 11}}}
    return Panel(title, subtitle, x, {"range": [-0.03, 1.03], "dtick": 0.25})


def _of_place(curves: list[Curve], kinds: list[str]) -> Panel:
    first = curves[0]
    subtitle = ", ".join(filter(None, [QUANTITIES[first["quantity"]], first["by"].get("river")]))
    panel = _panel(place_of(first), subtitle, first["variable"])
    for curve in curves:
        rank = kinds.index(_kind(curve))
        colour = PALETTE[rank % len(PALETTE)]
        # Past the last colour, each meets another dash.
        dash = DASHES[(rank + rank // len(PALETTE)) % len(DASHES)]
        if len(curves) <= MOST_BANDS:
            panel.traces.append(_band(curve, colour))
        legend = {"legendgroup": text(_kind(curve) or "All fish")} if len(kinds) > 1 else {}
        panel.traces.append(_line(curve, colour, dash) | legend)
    return panel


def _together(curves: list[Curve]) -> Panel:
    """The middle curve has its band, and the others lie faintly behind it."""
    middle = sorted(curves, key=lambda curve: sum(curve["estimate"]))[len(curves) // 2]
    title = f"{QUANTITIES[middle['quantity']]}, {len(curves)} curves"
    name = ", ".join(filter(None, [place_of(middle), group_of(middle)]))
    panel = _panel(title, f"In blue: {name}", middle["variable"])
    panel.y = {}  # a short reach's survival would lie flat along the top
    panel.traces += [_faint(curve) for curve in curves if curve is not middle]
    panel.traces += [_band(middle, BLUE), _line(middle, BLUE)]
    return panel


def _kind(curve: Curve) -> str:
    return group_of(curve, without=("river",))


def _band(curve: Curve, colour: str) -> Plotly:
    return {
        "type": "scatter",
        "mode": "none",
        "x": [*_x(curve), *reversed(_x(curve))],
        "y": _rounded([*curve["upper"], *reversed(curve["lower"])]),
        "fill": "toself",
        "fillcolor": faded(colour, 0.16),
        "hoverinfo": "skip",
    }


def _x(curve: Curve) -> list[float]:
    """To a thousandth of the axis or better, however far from zero it lies."""
    span = max(curve["x"]) - min(curve["x"])
    return [round(x, 3 - math.floor(math.log10(span))) for x in curve["x"]] if span else curve["x"]


def _rounded(values: list[float]) -> list[float]:
    return [round(value, 4) for value in values]


def _faint(curve: Curve) -> Plotly:
    # The name is in `text` because a template would read a name's own %{...}.
    return {
        "type": "scatter",
        "mode": "lines",
        "x": _x(curve),
        "y": _rounded(curve["estimate"]),
        "line": {"color": faded(GREY, 0.4), "width": 0.8},
        "text": text(curve["label"], 50),
        "hovertemplate": HOVER + "<extra></extra>",
    }


def _line(curve: Curve, colour: str, dash: str = "solid") -> Plotly:
    return _faint(curve) | {
        "name": text(_kind(curve) or "All fish"),
        "line": {"color": colour, "width": 2, "dash": dash},
        "customdata": [_rounded(list(ends)) for ends in zip(curve["lower"], curve["upper"], strict=True)],
        "hovertemplate": HOVER + " (95%: %{customdata[0]:.3f} to %{customdata[1]:.3f})<extra></extra>",
    }
