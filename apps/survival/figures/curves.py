"""Survival, detection and route shares against a covariate: Figure 6 of Stich et al. (2015)."""

from apps.survival.engine.variables import natural_order
from apps.survival.tables import QUANTITIES, Row, group_of, place_of
from smoltweb.canvas import BLUE, GREY, PALETTE, Figure, Panel, faded, in_rows, text

MOST_BANDS = 3  # in a panel; more would hide the curves
MOST_PLACES = 4  # that have a panel each, for one covariate and quantity


def covariate_curves(result: Row, drawings: Row) -> Figure:
    effects: dict[tuple[str, str], dict[tuple[str, str], list[Row]]] = {}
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
    return Figure(rows, "Probability", panel_height=height, shared_y=len(apart) == len(panels))


def _panel(title: str, subtitle: str, variable: str) -> Panel:
    x = {"title": {"text": text(variable), "standoff": 4, "font": {"size": 11}}}
    return Panel(title, subtitle, x, {"range": [-0.03, 1.03], "dtick": 0.25})


def _of_place(curves: list[Row], kinds: list[str]) -> Panel:
    first = curves[0]
    subtitle = ", ".join(filter(None, [QUANTITIES[first["quantity"]], first["by"].get("river")]))
    panel = _panel(place_of(first), subtitle, first["variable"])
    for curve in curves:
        colour = PALETTE[kinds.index(_kind(curve)) % len(PALETTE)]
        if len(curves) <= MOST_BANDS:
            panel.traces.append(_band(curve, colour))
        legend = {"legendgroup": _kind(curve) or "All fish"} if len(kinds) > 1 else {}
        panel.traces.append(_line(curve, colour) | legend)
    return panel


def _together(curves: list[Row]) -> Panel:
    """The middle curve has its band, and the others lie faintly behind it."""
    middle = sorted(curves, key=lambda curve: sum(curve["estimate"]))[len(curves) // 2]
    title = f"{QUANTITIES[middle['quantity']]}, {len(curves)} curves"
    name = ", ".join(filter(None, [place_of(middle), group_of(middle)]))
    panel = _panel(title, f"In blue: {name}", middle["variable"])
    panel.y = {}  # a short reach's survival would lie flat along the top
    faint = {"line": {"color": faded(GREY, 0.4), "width": 0.8}}
    panel.traces += [_line(curve, GREY) | faint for curve in curves if curve is not middle]
    panel.traces += [_band(middle, BLUE), _line(middle, BLUE)]
    return panel


def _kind(curve: Row) -> str:
    return group_of(curve, without=("river",))


def _band(curve: Row, colour: str) -> Row:
    return {
        "type": "scatter",
        "mode": "none",
        "x": [*curve["x"], *reversed(curve["x"])],
        "y": [*curve["upper"], *reversed(curve["lower"])],
        "fill": "toself",
        "fillcolor": faded(colour, 0.16),
        "hoverinfo": "skip",
    }


def _line(curve: Row, colour: str) -> Row:
    numbers = zip(*(curve[key] for key in ("x", "estimate", "lower", "upper")), strict=True)
    label = text(curve["label"], 50)
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(_kind(curve) or "All fish"),
        "x": curve["x"],
        "y": curve["estimate"],
        "line": {"color": colour, "width": 2},
        "hovertext": [
            f"<b>{label}</b><br>At {x:.4g}: {estimate:.3f} (95%: {lower:.3f} to {upper:.3f})"
            for x, estimate, lower, upper in numbers
        ],
        "hoverinfo": "text",
    }
