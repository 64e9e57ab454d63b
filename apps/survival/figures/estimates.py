"""Survival and detection: Figures 7 and 6 of Chaput et al. (2019)."""

from functools import partial

from apps.survival.figures.long_river import is_long, place_by_place
from apps.survival.figures.parts.arranging import Slots, arrange, years_of
from apps.survival.figures.parts.looks import kind_of, look_of
from apps.survival.figures.parts.numbers import INTERVAL, with_estimates
from apps.survival.figures.parts.points import Placed, hover_of, points
from apps.survival.figures.parts.river import reaches_of
from apps.survival.figures.parts.violins import PROBABILITY, Violin, draw_violins, shape
from apps.survival.figures.parts.weight import outlines_for
from apps.survival.results.tables import QUANTITIES, Row, describe, key_of
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import AMBER, INK, MUTED, PALE, PALETTE, Figure, text

ROOM_FOR_A_REASON, MARK_PX = 18, 9
WIDEST = 0.085  # of the figure
BESIDE = 0.28  # of a violin, from its middle to a point laid over it


def estimates_figure(
    quantity: str, result: Row, drawings: Row, over: dict[object, Row] | None = None
) -> Figure:
    """Violins of a posterior, or else points. `over` has another fit's estimates, by `key_of`."""
    over = over or {}
    rows = [row for row in result["estimates"] if row["quantity"] == quantity]
    figure = (
        place_by_place(quantity, rows, reaches_of(result, drawings), over)
        if is_long(rows)
        else _panels(quantity, rows, result, drawings, over)
    )
    beside = {
        f"Maximum likelihood: {heading.lower()}": partial(_laid_over, over, key)
        for heading, key in zip(INTERVAL, ("estimate", "lower", "upper"), strict=True)
        if over
    }
    return with_estimates(figure, rows, **beside)


def _laid_over(over: dict[object, Row], key: str, row: Row) -> float | None:
    return over.get(key_of(row), {}).get(key) if row["estimate"] is not None else None


def _panels(quantity: str, rows: list[Row], result: Row, drawings: Row, over: dict[object, Row]) -> Figure:
    arranged = arrange(rows, result)
    kinds = _kinds_to_colour(arranged, rows)
    axis = _probability_axis(rows, drawings, [over.get(key_of(row), row) for row in rows])
    drawings = drawings | {"estimates": outlines_for(rows, drawings)}
    for band in arranged:
        is_bare = all(
            row["status"] in ("fixed", "not_estimable") for slots in band for own in slots.rows for row in own
        )
        for slots in band:
            slots.panel.is_low = is_bare and len(arranged) > 1
            slots.panel.y |= axis
            if slots.panel.is_low:
                slots.panel.y |= {"range": [-0.1, 1.15], "dtick": 1}
            _fill(slots, kinds, drawings, over)
    panels = [[slots.panel for slots in row] for row in arranged]
    return Figure(
        panels, QUANTITIES[quantity], panel_height=190 if len(years_of(rows)) > 1 or len(panels) > 1 else 320
    )


def _probability_axis(rows: list[Row], drawings: Row, topmost: list[Row]) -> Row:
    """From 0 to 1, unless all would then be crowded at the top."""
    ids = [str(row["id"]) for row in rows]
    lowest = [
        drawings[kind][key][0]
        for kind in ("estimates", "priors")
        for key in ids
        if key in drawings.get(kind, ())
    ]
    lowest += [row["estimate"] for row in rows if row["status"] == "fixed"]
    lowest += [row["lower"] for row in topmost if "interval" in row and row["lower"] is not None]
    bottom = next((each for each in (0.8, 0.6, 0.4) if min(lowest, default=0) > each + 0.02), 0)
    return {
        "range": [bottom - 0.02 * (1 - bottom), 1 + 0.03 * (1 - bottom)],
        "dtick": {0.8: 0.05, 0: 0.2}.get(bottom, 0.1),
    }


def _kinds_to_colour(arranged: list[list[Slots]], rows: list[Row]) -> list[str]:
    """None unless some stand side by side. Then all, so that no violin wears another kind's colour."""
    if all(len(set(map(kind_of, own))) <= 1 for band in arranged for slots in band for own in slots.rows):
        return []
    return sorted({kind_of(row) for row in rows}, key=natural_order)


def _place(slots: Slots) -> tuple[Placed, float]:
    """Where each estimate stands, and how wide it may be. Those that have no number get a note."""
    panel, everything = slots.panel, [row for rows in slots.rows for row in rows]
    reasons = {row.get("reason") for row in everything}
    if None not in reasons and (len(reasons) == 1 or slots.room < ROOM_FOR_A_REASON):
        words = text(everything[-1]["reason"], 130 // slots.panels_in_row)
        panel.note(
            f"<b>Not estimable</b><br>{words}",
            (len(slots.rows) - 1) / 2,
            "<br>".join(sorted(map(text, reasons))),
        )
        return [], 0
    width = min(0.86 / max(map(len, slots.rows)), WIDEST * slots.panels_in_row * len(slots.rows))
    placed = []
    for position, rows in enumerate(slots.rows):
        if rows and all(row["estimate"] is None for row in rows) and slots.room >= ROOM_FOR_A_REASON:
            panel.note(
                f"<b>Not estimable</b><br>{text(rows[0]['reason'], min(int(slots.room), 30))}", position
            )
            continue
        for place, row in enumerate(rows):
            x = round(position + (place - (len(rows) - 1) / 2) * width, 4)
            if row["estimate"] is None:
                panel.note(
                    "not estimable",
                    x,
                    f"{text(describe(row), 50)}<br>{text(row['reason'], 50)}",
                    upright=True,
                )
            else:
                placed.append((x, row))
    return placed, width


def _fill(slots: Slots, kinds: list[str], drawings: Row, over: dict[object, Row]) -> None:
    panel, (placed, width) = slots.panel, _place(slots)
    panel.least_px = MARK_PX * len(slots.rows) * max(map(len, slots.rows))
    small = slots.room / max(map(len, slots.rows)) < 9
    free = [(x, row) for x, row in placed if row["status"] != "fixed"]
    if all(str(row["id"]) in drawings.get("estimates", ()) for _, row in free):
        for x, row in free:
            if row["status"] == "borrowed" and (prior := drawings["priors"].get(str(row["id"]))):
                style = {"fillcolor": "rgba(0,0,0,0)", "line": {"color": MUTED, "width": 0.8}}
                panel.traces.append(
                    shape(prior, x, width, PROBABILITY) | style | {"name": "Prior", "legendgroup": "prior"}
                )
        violins = [_violin(row, x, kinds, drawings["estimates"][str(row["id"])]) for x, row in free]
        draw_violins(panel, violins, width, small, limits=PROBABILITY)
    else:
        for style_of in dict.fromkeys(look_of(row, kinds) for _, row in free):
            alike = [(x, row) for x, row in free if look_of(row, kinds) == style_of]
            panel.traces.append(points(alike, *style_of, size=7 if small else 10))
    if fixed := [(x, row) for x, row in placed if row["status"] == "fixed"]:
        panel.traces.append(_fixed(fixed))
    if laid := [(x + BESIDE * width, over[key_of(row)]) for x, row in placed if key_of(row) in over]:
        panel.traces.append(points(laid, PALETTE[3], "Maximum likelihood", "square", 5 if small else 8))


def _fixed(placed: Placed) -> Row:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [x for x, _ in placed],
        "y": [row["estimate"] for _, row in placed],
        "marker": {"symbol": "diamond", "size": 9, "color": INK},
        "name": "Fixed",
        "legendgroup": "fixed",
        "hovertext": [f"{text(describe(row), 50)}<br>Fixed at {row['estimate']:g}" for _, row in placed],
        "hoverinfo": "text",
    }


def _violin(row: Row, x: float, kinds: list[str], outline: list[float]) -> Violin:
    colour, legend, symbol = look_of(row, kinds)
    hollow = row["status"] == "borrowed" and colour not in (AMBER, PALE)
    return Violin(
        x, outline, row["estimate"], row["lower"], row["upper"], colour, legend, hover_of(row), hollow, symbol
    )
