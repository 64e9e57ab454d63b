"""Survival and detection: Figures 7 and 6 of Chaput et al. (2019)."""

from apps.survival.engine import Drawings, Estimate, Result
from apps.survival.figures.long_river import is_long, place_by_place
from apps.survival.figures.parts.arranging import Slots, arrange, years_of
from apps.survival.figures.parts.numbers import INTERVAL, interval_of, with_estimates
from apps.survival.figures.parts.points import Placed, Plotly, hover_of, points
from apps.survival.figures.parts.river import reaches_of
from apps.survival.figures.parts.size import outlines_for
from apps.survival.figures.parts.styles import kind_of, style_of
from apps.survival.figures.parts.violins import PROBABILITY, Violin, draw_violins, shape
from apps.survival.wording import QUANTITIES, describe, estimates_of, key_of
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import AMBER, INK, MUTED, PALE, PALETTE, Figure, text

ROOM_FOR_A_REASON, MARK_PX = 18, 9
WIDEST = 0.085  # of the figure
BESIDE = 0.28  # of a violin, from its middle to a point laid over it


def estimates_figure(
    quantity: str, result: Result, drawings: Drawings, over: dict[object, Estimate] | None = None
) -> Figure:
    """Violins of a posterior, or else points. `over` has another fit's estimates, by `key_of`."""
    over = over or {}
    rows = estimates_of(result, quantity)
    figure = (
        place_by_place(quantity, rows, reaches_of(result, drawings), over)
        if is_long(rows)
        else _panels(quantity, rows, result, drawings, over)
    )
    if not over:
        return with_estimates(figure, rows)
    laid = [_laid_over(row, over) for row in rows]
    beside = {
        f"Maximum likelihood: {heading.lower()}": [numbers[at] for numbers in laid]
        for at, heading in enumerate(INTERVAL)
    }
    return with_estimates(figure, rows, beside)


def _laid_over(row: Estimate, over: dict[object, Estimate]) -> list[float | None]:
    other = over.get(key_of(row))
    return interval_of(other) if other and row["estimate"] is not None else [None] * len(INTERVAL)


def _panels(
    quantity: str, rows: list[Estimate], result: Result, drawings: Drawings, over: dict[object, Estimate]
) -> Figure:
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


def _probability_axis(rows: list[Estimate], drawings: Drawings, topmost: list[Estimate]) -> Plotly:
    """From 0 to 1, unless all would then be crowded at the top."""
    ids = [str(row["id"]) for row in rows]
    lowest = [
        outlines[key][0]
        for outlines in (drawings.get("estimates", {}), drawings.get("priors", {}))
        for key in ids
        if key in outlines
    ]
    lowest += [row["estimate"] for row in rows if row["status"] == "fixed"]
    lowest += [row["lower"] for row in topmost if "interval" in row and row["lower"] is not None]
    bottom = next((each for each in (0.8, 0.6, 0.4) if min(lowest, default=0) > each + 0.02), 0)
    return {
        "range": [bottom - 0.02 * (1 - bottom), 1 + 0.03 * (1 - bottom)],
        "dtick": {0.8: 0.05, 0: 0.2}.get(bottom, 0.1),
    }


def _kinds_to_colour(arranged: list[list[Slots[Estimate]]], rows: list[Estimate]) -> list[str]:
    """None unless some stand side by side. Then all, so that no violin wears another kind's colour."""
    if all(len(set(map(kind_of, own))) <= 1 for band in arranged for slots in band for own in slots.rows):
        return []
    return sorted({kind_of(row) for row in rows}, key=natural_order)


def _place(slots: Slots[Estimate]) -> tuple[Placed, float]:
    """Where each estimate stands, and how wide it may be. Those that have no number get a note."""
    panel, everything = slots.panel, [row for rows in slots.rows for row in rows]
    reasons = {row["reason"] if row["estimate"] is None else None for row in everything}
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


def _fill(slots: Slots[Estimate], kinds: list[str], drawings: Drawings, over: dict[object, Estimate]) -> None:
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
        for marks in dict.fromkeys(style_of(row, kinds) for _, row in free):
            alike = [(x, row) for x, row in free if style_of(row, kinds) == marks]
            panel.traces.append(points(alike, *marks, size=7 if small else 10))
    if fixed := [(x, row) for x, row in placed if row["status"] == "fixed"]:
        panel.traces.append(_fixed(fixed))
    if laid := [(x + BESIDE * width, over[key_of(row)]) for x, row in placed if key_of(row) in over]:
        panel.traces.append(points(laid, PALETTE[3], "Maximum likelihood", "square", 5 if small else 8))


def _fixed(placed: Placed) -> Plotly:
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


def _violin(row: Estimate, x: float, kinds: list[str], outline: list[float]) -> Violin:
    colour, legend, symbol = style_of(row, kinds)
    hollow = row["status"] == "borrowed" and colour not in (AMBER, PALE)
    return Violin(
        x, outline, row["estimate"], row["lower"], row["upper"], colour, legend, hover_of(row), hollow, symbol
    )
