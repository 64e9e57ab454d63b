"""The study's river and a file's, side by side, for a person to choose between."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice, Question
from apps.ingest.records.river.matching import Spot, position_of
from smoltweb.common.text import listed, some_of

MOST_LINES_TOLD = 20

Side = list[dict[str, Any]]


def known_spots(draft: Draft) -> list[Spot]:
    return [
        Spot(name, station.line.name, position_of(station.latitude, station.longitude))
        for name, station in draft.stations.items()
        if station.line
    ]


def side(order: Iterable[str], spots: list[Spot]) -> Side:
    """The places from upstream down, and then the lines that are in no order yet."""
    stations: dict[str, list[str]] = defaultdict(list, {place: [] for place in order})
    for spot in spots:
        stations[spot.line].append(spot.name)
    return [{"name": name, "stations": names} for name, names in stations.items()]


def ask_of_rivers(draft: Draft, why: str, choices: Iterable[Choice], stored: Side, file: Side) -> str:
    """What the lines are comes first. Their order may follow from that, so it is a question of its own."""
    earlier = [each for each in draft.questions if each.code == "layout"]
    shapes = [set(map(_shape, river)) for river in (stored, file)]
    for river, others in zip((stored, file), shapes[::-1], strict=True):
        for each in river:
            each["differs"] = _shape(each) not in others
    message = f"{why}\nThe study: {_in_words(stored)}.\nThis file: {_in_words(file)}."
    details = {"why": why, "study": stored, "file": file}
    return draft.ask(Question("layout_order" if earlier else "layout", message, tuple(choices), details))


def _shape(place: dict[str, Any]) -> frozenset[str]:
    """A line is known by its stations, since each year may number it afresh."""
    return frozenset(place["stations"] or [place["name"]])


def _in_words(river: Side) -> str:
    places = (
        f"{each['name']} ({some_of(each['stations'], 3)})" if each["stations"] else each["name"]
        for each in river
    )
    return some_of(places, MOST_LINES_TOLD)


def quoted(names: Iterable[str]) -> str:
    return listed((f'"{name}"' for name in names), 5)
