"""The river with its stations and releases written on it, and whatever is not joined to it below."""

import textwrap

from apps.studies.models import Place
from apps.studies.river.survey import RiverSurvey
from smoltweb.drawing import river_drawing
from smoltweb.drawing.canvas import Figure, text, with_table
from smoltweb.drawing.river_drawing import BESIDE_PX, LEFT_PX, NAME_LETTERS, RiverDrawing, Trace, muted

WARNING = "#a32320"
NOTE_LETTERS = 38
NOTE_BELOW_PX, NAME_LINE_PX, APART_PX = 14, 8, 40
MOST_APART = 12


def river_figure(river: RiverSurvey) -> Figure:
    reaches = [
        river_drawing.Reach(each.start.name, each.end.name, each.km, each.reach_type)
        for each in river.reaches
    ]
    drawing = RiverDrawing(reaches, [place.name for place in river.places if place.is_release_site])
    # A line that no reach leads to is still a line, and would otherwise be drawn as a release site.
    drawing.lines |= {place.name for place in river.places if place.is_line}
    drawing.release_sites -= {each.name for each in river.places if each.is_line and not each.is_release_site}
    some_measured = any(reach.km for reach in reaches)
    words = []
    for reach, drawn in zip(river.reaches, reaches, strict=True):
        facts = list(drawn.facts)
        if some_measured and not drawn.km:
            facts.append("no km")
        if reach in river.references:
            facts.append("reference")
        words.append(muted(", ".join(facts)))
    apart = _apart(river, drawing)
    figure = drawing.figure(drawing.labels(words), apart)
    traces = figure.rows[0][0].traces
    at = {
        name: (channel["x"][end], channel["y"][end])
        for reach, channel in zip(reaches, traces, strict=False)
        for name, end in ((reach.start, 0), (reach.end, -1))
    }
    traces.append(_notes(river, at))
    rows = [[each.start.name, each.end.name, each.km, each.zone, each.reach_type] for each in river.reaches]
    return with_table(figure, ["from", "to", "km", "zone", "reach_type"], rows)


def _about(river: RiverSurvey, place: Place) -> str:
    released, stations = river.released.get(place.name), river.stations.get(place.name, [])
    parts = [f"{released:,} released"] if released else []
    if place.is_line:
        count = f"{len(stations)} stations: " if len(stations) > 1 else ""
        parts.append(count + ", ".join(stations) if stations else "no station")
    return "; ".join(parts)


def _notes(river: RiverSurvey, at: dict[str, tuple[float, float]]) -> Trace:
    places = [place for place in river.places if place.name in at]
    notes = [_about(river, place) for place in places]
    below = [NOTE_BELOW_PX + (NAME_LINE_PX if len(place.name) > NAME_LETTERS else 0) for place in places]
    return {
        "type": "scatter",
        "mode": "text",
        "x": [at[place.name][0] + BESIDE_PX for place in places],
        "y": [at[place.name][1] + down for place, down in zip(places, below, strict=True)],
        "text": [muted(textwrap.shorten(note, NOTE_LETTERS, placeholder="…")) for note in notes],
        "textposition": "middle right",
        "hovertext": [text(note, 50) for note in notes],
        "hoverinfo": "text",
        "cliponaxis": False,
    }


def _apart(river: RiverSurvey, drawing: RiverDrawing) -> list[Trace]:
    """Lengthens the drawing to make room for them."""
    places = [
        place
        for place in river.places
        if place.name not in drawing.layout.places and (place.is_line or river.released.get(place.name))
    ][:MOST_APART]
    if not places:
        return []
    top = drawing.height + APART_PX // 2
    drawing.height += APART_PX * len(places)
    names = [textwrap.shorten(place.name, NAME_LETTERS, placeholder="…") for place in places]
    kinds = ["line" if place.is_line else "release site" for place in places]
    return [
        {
            "type": "scatter",
            "mode": "markers+text",
            "name": "Not joined",
            "legendgroup": "Not joined",
            "x": [LEFT_PX] * len(places),
            "y": [top + APART_PX * row for row in range(len(places))],
            "marker": {"symbol": "x", "size": 11, "color": WARNING},
            "text": [
                f"  <b>{text(name)}</b> {muted(f'{kind}, not joined')}"
                for name, kind in zip(names, kinds, strict=True)
            ],
            "textposition": "middle right",
            "hoverinfo": "skip",
        }
    ]
