"""Stations, release sites and lines on plain axes, with north up and one scale both ways."""

import math

from django.conf import settings

from apps.dashboard.figures.parts import Plot, blank, label, plot
from apps.dashboard.panels.places import LINE, RELEASE_SITE, STATION, Spot
from apps.dashboard.panels.projection import Projection, Range, round_length
from smoltweb.drawing.canvas import AMBER, BLUE, GREY, INK, faded, text, with_table

HEIGHT_PX, LEGEND_PX, PADDING_PX = 440, 28, 44
LEAST_KM = 0.5
LETTER_PX, LABEL_PX = 6.4, 14
NAMES = {LINE: "Line: fish heard", STATION: "Station", RELEASE_SITE: "Release site: fish released"}

Placed = list[tuple[Spot, tuple[float, float]]]


def tiles_fault() -> str:
    template = settings.SMOLTWEB_MAP_TILES
    is_whole = template.startswith(("http://", "https://")) and all(
        f"{{{axis}}}" in template for axis in "zxy"
    )
    if is_whole or not template:
        return ""
    return "There is no base map: SMOLTWEB_MAP_TILES must be an http or https address with {z}, {x} and {y}."


def map_figure(spots: list[Spot], links: list[tuple[str, str]], width: int) -> Plot:
    positions = [spot.position for spot in spots if spot.position]
    if not positions:
        return blank("No station or release site has a position.")
    projection = Projection(positions)
    placed = [(spot, projection.km(spot.position)) for spot in spots if spot.position]
    x, y, km_per_px = _frame(placed, width, HEIGHT_PX - LEGEND_PX)
    bar = round_length((x[1] - x[0]) / 4)
    left, low = x[0] + 14 * km_per_px, y[0] + 14 * km_per_px
    notes = [
        *_labels(placed, x, km_per_px),
        _note(f"{bar:g} km" if bar >= 1 else f"{bar * 1000:g} m", x=left + bar / 2, y=low, yanchor="bottom"),
        _note("N ↑", xref="paper", x=1, yref="paper", y=1),
    ]
    images = []
    if settings.SMOLTWEB_MAP_TILES and not tiles_fault():
        images = list(projection.tiles(settings.SMOLTWEB_MAP_TILES, x, y))
        if credit := settings.SMOLTWEB_MAP_ATTRIBUTION:
            notes.append(_note(text(credit, 40), xref="paper", x=1, yref="paper", y=0, bgcolor="white"))
    figure = plot(
        [_reaches(placed, links), *(_markers(kind, placed) for kind in NAMES)],
        HEIGHT_PX,
        xaxis={"visible": False, "range": x},
        yaxis={"visible": False, "range": y, "scaleanchor": "x", "scaleratio": 1},
        margin={"l": 0, "r": 0, "t": LEGEND_PX, "b": 0},
        shapes=[{"type": "line", "x0": left, "x1": left + bar, "y0": low, "y1": low, "line": {"color": INK}}],
        annotations=notes,
        images=images,
    )
    rows = ([spot.kind, spot.name, spot.latitude, spot.longitude, spot.fish] for spot, _ in placed)
    return with_table(figure, ["kind", "name", "latitude", "longitude", "fish"], rows)


def _frame(placed: Placed, width: int, height: int) -> tuple[Range, Range, float]:
    xs, ys = zip(*(point for _, point in placed), strict=True)
    scale = max(
        max(max(each) - min(each), LEAST_KM) / (room - 2 * PADDING_PX)
        for each, room in ((xs, width), (ys, height))
    )

    def around(values: tuple[float, ...], room: int) -> Range:
        centre = (min(values) + max(values)) / 2
        return centre - scale * room / 2, centre + scale * room / 2

    return around(xs, width), around(ys, height), scale


def _note(words: str, **where: object) -> Plot:
    return {"text": words, "showarrow": False, "font": {"size": 11}, **where}


def _reaches(placed: Placed, links: list[tuple[str, str]]) -> Plot:
    at = {spot.name: point for spot, point in placed if spot.kind != STATION}
    points = [each for a, b in links if a in at and b in at for each in (at[a], at[b], (None, None))]
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "line": {"color": faded(GREY, 0.7), "width": 1},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _markers(kind: str, placed: Placed) -> Plot:
    own = [(spot, point) for spot, point in placed if spot.kind == kind]
    most = max((spot.fish or 0 for spot, _ in own), default=0) or 1
    sizes = [round(max(6, 20 * math.sqrt((spot.fish or 0) / most)), 1) for spot, _ in own]
    markers = {
        LINE: {"color": faded(BLUE, 0.35), "size": sizes, "line": {"color": BLUE, "width": 1}},
        STATION: {"color": INK, "size": 3.5},
        RELEASE_SITE: {
            "color": AMBER,
            "size": 11,
            "symbol": "triangle-down",
            "line": {"color": INK, "width": 1},
        },
    }
    return {
        "type": "scatter",
        "mode": "markers",
        "name": NAMES[kind],
        "x": [x for _, (x, _) in own],
        "y": [y for _, (_, y) in own],
        "marker": markers[kind],
        "hovertext": [_hover(spot) for spot, _ in own],
        "hoverinfo": "text",
    }


def _hover(spot: Spot) -> str:
    if spot.fish is None:
        about = "Station" if spot.kind == STATION else "Not listening for these fish, or not on their way"
    else:
        about = f"{spot.fish:,} fish {'heard' if spot.kind == LINE else 'released'}"
    return f"<b>{text(spot.name)}</b><br>{about}<br>{spot.latitude:.4f}, {spot.longitude:.4f}"


def _labels(placed: Placed, x_range: Range, km_per_px: float) -> list[Plot]:
    """Beside, under or over its marker. One that would cover another, or a marker, is left to the hover."""
    named = [(spot, x, y) for spot, (x, y) in placed if spot.kind != STATION]
    taken = [(x / km_per_px, y / km_per_px, 4.0) for _, x, y in named]  # middles and half widths, in pixels
    left, right = (each / km_per_px for each in x_range)
    notes = []
    for spot, x, y in named:
        released = " released" if spot.kind == RELEASE_SITE else ""
        count = "" if spot.fish is None else f" {spot.fish:,}{released}"
        half = len(label(spot.name) + count) * LETTER_PX / 2
        for across, up in ((half + 11, 0), (-half - 11, 0), (0, -LABEL_PX - 3), (0, LABEL_PX + 3)):
            east, north = x / km_per_px + across, y / km_per_px + up
            is_free = all(abs(a - east) > half + c or abs(b - north) > LABEL_PX - 2 for a, b, c in taken)
            if is_free and left + half < east < right - half:
                taken.append((east, north, half))
                notes.append(_note(f"{label(spot.name)}<b>{count}</b>", x=x, y=y, xshift=across, yshift=up))
                break
    return notes
