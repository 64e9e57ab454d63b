"""Survival per km, a reach to a row: Figures 4 and 5 of Stich et al. (2015)."""

from apps.survival.engine import Drawings, Estimate, Result
from apps.survival.figures.parts.numbers import with_estimates
from apps.survival.figures.parts.points import Placed, Plotly, hover_of, sideways
from apps.survival.figures.parts.river import branch_by_branch, reaches_of, rows_by_reach
from apps.survival.figures.parts.size import outlines_for
from apps.survival.figures.parts.violins import PROBABILITY, shape
from apps.survival.wording import QUANTITIES, describe, has_states
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import AMBER, BLUE, INK, MUTED, PALETTE, RULE, Figure, Panel, faded, text
from smoltweb.drawing.river_drawing import REACH_TYPES, Reach

PER_KM = "survival_per_km"
SYMBOLS = ("circle", "square", "x", "star")
ROW_PX, NAME_LETTERS = 30, 56
MOST_WITH_INTERVALS = 3  # densities in a row


def typed_reaches(result: Result, drawings: Drawings) -> dict[str, list[Reach]]:
    rows, reaches = rows_by_reach(result, PER_KM), branch_by_branch(reaches_of(result, drawings))
    found = {
        name: [reach for reach in reaches if reach.reach_type == kind and reach.link in rows]
        for kind, name in REACH_TYPES.items()
    }
    return {name: own for name, own in found.items() if own}


def survival_by_reach_type(result: Result, drawings: Drawings) -> Figure:
    """Each posterior is a density on its reach's row. Maximum likelihood has points."""
    rates, survival = rows_by_reach(result, PER_KM), rows_by_reach(result, "survival")
    panel, labels, headings = Panel(), list[str](), []
    stored = outlines_for([row for own in survival.values() for row in own], drawings)
    for name, reaches in typed_reaches(result, drawings).items():
        headings.append(len(labels))
        labels.append(f"<b>{name}</b>")
        for reach in reaches:
            y, known = len(labels), known_in_row(panel, rates[reach.link], len(labels))
            labels.append(_name(reach, drawings))
            outlines = {
                frozenset(row["by"].items()): stored.get(str(row["id"])) for row in survival[reach.link]
            }
            for at, row in _spread(known, y):
                colour, legend = (AMBER, "Borrowed") if row["status"] == "borrowed" else (BLUE, "Estimated")
                if outline := outlines.get(frozenset(row["by"].items())):
                    panel.traces += _density(row, outline, y, colour, legend, len(known))
                else:
                    panel.traces.append(sideways([(at, row)], colour, legend, size=7))
    types = {reach.link: name for name, own in typed_reaches(result, drawings).items() for reach in own}
    listed = [row for link in types for row in rates[link]]
    more: dict[str, list[object]] = {
        "Reach type": [types[row["from"], row["to"]] for row in listed],
        "Length (km)": [row.get("km") for row in listed],
    }
    return with_estimates(rows_figure(panel, labels, PER_KM, headings), listed, more)


def _density(
    row: Estimate, outline: list[float], y: int, colour: str, legend: str, among: int
) -> list[Plotly]:
    """A power keeps the order of draws, so quantiles of survival give those of survival per km."""
    base = y + 0.3
    drawn = shape([round(value ** (1 / row["km"]), 6) for value in outline], base, 1.5, PROBABILITY)
    drawn["x"], drawn["y0"] = drawn.pop("y"), drawn.pop("x0")
    style = {"fillcolor": faded(colour, max(0.5 / among, 0.08)), "line": {"color": colour, "width": 1}}
    dot = sideways([(base, row)], INK, "", size=6 if among == 1 else 4)
    dot["marker"] |= {"color": "white", "line": {"color": INK, "width": 1}}
    dot["error_x"] |= {"visible": among <= MOST_WITH_INTERVALS, "width": 0, "thickness": 1}
    return [
        drawn | style | {"orientation": "h", "side": "negative", "name": legend, "legendgroup": legend},
        dot,
    ]


def compared_category(result: Result) -> str | None:
    """Origin, or else another category of the fish that has few levels."""
    if has_states(result):
        return None
    levels: dict[str, set[str]] = {}
    for row in result["estimates"]:
        for name, level in row["by"].items() if row["quantity"] == "survival" else ():
            levels.setdefault(name, set()).add(level)
    names = [
        name
        for name, own in levels.items()
        if 1 < len(own) <= len(SYMBOLS) and name not in ("river", "year", "since_release")
    ]
    return "origin" if "origin" in names else next(iter(names), None)


def survival_by_group(result: Result, drawings: Drawings) -> Figure:
    """Per km if every reach has a length. A dam's row is shaded."""
    category, survival = compared_category(result) or "", rows_by_reach(result, "survival")
    reaches = [reach for reach in branch_by_branch(reaches_of(result, drawings)) if reach.link in survival]
    quantity = PER_KM if all(reach.km for reach in reaches) else "survival"
    rows, panel = rows_by_reach(result, quantity), Panel()
    levels: dict[str, Placed] = {}
    for y, reach in enumerate(reaches):
        own = sorted(rows.get(reach.link, []), key=lambda row: natural_order(row["by"].get(category, "")))
        for at, row in _spread(known_in_row(panel, own, y), y):
            levels.setdefault(row["by"].get(category, ""), []).append((at, row))
    for order, level in enumerate(sorted(filter(None, levels), key=natural_order)):
        colour = (BLUE, PALETTE[3], PALETTE[1], PALETTE[2])[order]
        panel.traces.append(sideways(levels[level], colour, text(f"{category} {level}"), SYMBOLS[order], 7))
    if "" in levels:
        panel.traces.append(sideways(levels[""], MUTED, "All fish", "hexagon", 7))
    dams = [y for y, reach in enumerate(reaches) if reach.reach_type == "dam"]
    figure = rows_figure(panel, [_name(reach, drawings) for reach in reaches], quantity, dams)
    return with_estimates(figure, [row for reach in reaches for row in rows.get(reach.link, [])])


def known_in_row(panel: Panel, rows: list[Estimate], y: int) -> list[Estimate]:
    """The rows that have numbers. The others get a note."""
    if unknown := [row for row in rows if row["estimate"] is None]:
        words = (
            f"{len(unknown)} of {len(rows)} not estimable" if len(unknown) < len(rows) else "not estimable"
        )
        hover = hover_of(unknown[0]) if len(unknown) == 1 else "<br>".join(text(describe(r)) for r in unknown)
        where = {"xref": "x domain", "x": 0.005, "xanchor": "left", "yref": "y", "y": y}
        panel.notes.append({"text": words, "hovertext": hover, "font": {"size": 11, "color": MUTED}, **where})
    return [row for row in rows if row["estimate"] is not None]


def _spread(rows: list[Estimate], y: int) -> Placed:
    step = min(0.3, 0.8 / max(len(rows), 1))
    return [(y + (order - (len(rows) - 1) / 2) * step, row) for order, row in enumerate(rows)]


def _name(reach: Reach, drawings: Drawings) -> str:
    stored = river["reaches"] if (river := drawings.get("river")) else []
    year = next((each["removed"] for each in stored if (each["from"], each["to"]) == reach.link), None)
    return text(f"{reach.start} to {reach.end}" + (f" (removed {year})" if year else ""), NAME_LETTERS)


def rows_figure(
    panel: Panel, labels: list[str], quantity: str, shaded: list[int], shade: float = 0.14
) -> Figure:
    panel.x = {"showgrid": True, "gridcolor": RULE, "title": {"text": QUANTITIES[quantity], "standoff": 6}}
    panel.y = {
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
        "range": [len(labels) - 0.4, -0.6],
        "domain": [0, 1],
        "showgrid": False,
        "automargin": True,
        "ticklabelstandoff": 6,
    }
    band = {"type": "rect", "xref": "x domain", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    shapes = [band | {"y0": y - 0.5, "y1": y + 0.5, "fillcolor": faded(MUTED, shade)} for y in shaded]
    return Figure([[panel]], "", panel_height=ROW_PX * len(labels), layout={"shapes": shapes})
