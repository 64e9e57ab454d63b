"""A long river's estimates, a place to a row, where a panel each would fill several screens."""

from collections import Counter
from dataclasses import dataclass

from apps.survival.engine import Estimate
from apps.survival.figures.parts.arranging import title_of
from apps.survival.figures.parts.points import Placed, sideways
from apps.survival.figures.parts.river import branch_by_branch
from apps.survival.figures.parts.styles import Style, kind_of, style_of
from apps.survival.figures.reaches import NAME_LETTERS, known_in_row, rows_figure
from apps.survival.wording import QUANTITIES, key_of, place_of
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import INK, PALETTE, Figure, Panel, text
from smoltweb.drawing.river_drawing import Reach

MOST_PLACES_IN_PANELS = 12  # of one river
MOST_NAMED_ROWS = 90  # if years would need more, they share their place's row
ROW_PX, MOST_ROW_PX, MARK_PX = 19, 44, 3
ROWS_THAT_SHARE = "<br>(years run down a row)"


@dataclass
class _Line:
    label: str
    rows: list[Estimate]
    is_shaded: bool = False


def is_long(rows: list[Estimate]) -> bool:
    places = Counter(river for river, _ in {(title_of(row), place_of(row)) for row in rows})
    return max(places.values(), default=0) > MOST_PLACES_IN_PANELS


def place_by_place(
    quantity: str, rows: list[Estimate], reaches: list[Reach], over: dict[object, Estimate]
) -> Figure:
    rows = _branch_by_branch(rows, reaches) if quantity in ("survival", "detection") else rows
    rows = rows if over else _like_years_joined(rows)
    lines = _lines(rows, name_years=True)
    if years_share := len(lines) > MOST_NAMED_ROWS:
        lines = _lines(rows, name_years=False)
    has_kinds = any(len(set(map(kind_of, line.rows))) > 1 for line in lines)
    kinds = sorted(set(map(kind_of, rows)), key=natural_order) if has_kinds else []
    years_share = years_share and any(len({row["by"].get("year") for row in line.rows}) > 1 for line in lines)
    panel, styles, laid = Panel(), dict[Style, Placed](), Placed()
    for y, line in enumerate(lines):
        known_in_row(panel, line.rows, y)
        step = min(0.36, 0.8 / max(len(line.rows), 1))
        for order, row in enumerate(line.rows):
            if row["estimate"] is None:
                continue
            at = y + (order - (len(line.rows) - 1) / 2) * step
            style = Style(INK, "Fixed") if row["status"] == "fixed" else style_of(row, kinds)
            styles.setdefault(style, []).append((at, row))
            if key_of(row) in over:
                laid.append((at + step / 2, over[key_of(row)]))
    most = max(len(line.rows) for line in lines)
    size = 7 if most <= 3 else 4
    panel.traces = [sideways(placed, *style, size=size) for style, placed in styles.items()]
    if laid:
        panel.traces.append(sideways(laid, PALETTE[3], "Maximum likelihood", "square", size - 1))
    for trace in panel.traces:
        trace["error_x"] |= {"width": 0, "thickness": 1.5 if most <= 3 else 1}
    shaded = [y for y, line in enumerate(lines) if line.is_shaded]
    figure = rows_figure(panel, [line.label for line in lines], quantity, shaded, shade=0.07)
    # The scale goes where reading starts, in the room that a panel's title would have.
    del panel.y["domain"]
    panel.x |= {"side": "top", "automargin": False}
    panel.x["title"] = {
        "text": QUANTITIES[quantity] + (ROWS_THAT_SHARE if years_share else ""),
        "standoff": 4,
        "font": {"size": 12},
    }
    row_px = ROW_PX + MARK_PX * ((2 * most if laid else most) - 1) // 2
    figure.panel_height = min(row_px, MOST_ROW_PX) * len(lines)
    return figure


def _branch_by_branch(rows: list[Estimate], reaches: list[Reach]) -> list[Estimate]:
    rank: dict[object, int] = {}
    for order, reach in enumerate(branch_by_branch(reaches)):
        rank[reach.link] = rank[reach.end] = order

    def place(row: Estimate) -> int:
        if "from" not in row:
            return rank.get(row["line"], len(reaches))
        return rank.get((row["from"], row["to"]), rank.get(row["to"], len(reaches)))

    return sorted(rows, key=place)


def _like_years_joined(rows: list[Estimate]) -> list[Estimate]:
    """Years in a run that have one estimate, as before a dam's removal, are drawn once."""
    runs: list[list[Estimate]] = []
    ending: dict[object, list[Estimate]] = {}
    for row in rows:
        if not (year := _year(row)).isdecimal():
            runs.append([row])
            continue
        numbers = map(row.get, ("estimate", "lower", "upper", "status", "reason", "provisional"))
        alike = (title_of(row), place_of(row), kind_of(row), *numbers)
        if not (run := ending.pop((alike, int(year) - 1), [])):
            runs.append(run)
        run.append(row)
        ending[alike, int(year)] = run
    return [
        first | {"by": first["by"] | {"year": f"{_year(first)}–{_year(rest[-1])}"}} if rest else first
        for first, *rest in runs
    ]


def _lines(rows: list[Estimate], name_years: bool) -> list[_Line]:
    rivers: dict[str, dict[str, list[Estimate]]] = {}
    for row in rows:
        rivers.setdefault(title_of(row), {}).setdefault(place_of(row), []).append(row)
    lines = []
    for river, places in rivers.items():
        if river or len(rivers) > 1:
            lines.append(_Line(f"<b>{text(river or 'All rivers', NAME_LETTERS)}</b>", []))
        for order, (place, own) in enumerate(places.items()):
            own.sort(
                key=lambda row: (bool(row.get("predictive")), *map(natural_order, (_year(row), kind_of(row))))
            )
            years: dict[str, list[Estimate]] = {}
            for row in own:
                years.setdefault(_year(row) if name_years else "", []).append(row)
            for at, (year, some) in enumerate(years.items()):
                name = ", ".join(filter(None, ["" if at else place, year]))
                lines.append(_Line(text(name, NAME_LETTERS), some, is_shaded=order % 2 == 1))
    return lines


def _year(row: Estimate) -> str:
    return "new year" if row.get("predictive") else row["by"].get("year", "")
