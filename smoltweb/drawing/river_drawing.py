"""A river drawn from its reaches alone, flowing down the page. Callers may write their own words on it."""

import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from smoltweb.drawing.canvas import BLUE, INK, MUTED, PALETTE, Figure, Panel, text, with_table
from smoltweb.drawing.river_layout import Link, Position, lay_out

Trace = dict[str, Any]
Point = tuple[float, float]

REACH_TYPES = {"free_flowing": "Free-flowing", "head_pond": "Head pond", "dam": "Dam"}
WATER = {"color": BLUE, "width": 3, "dash": "solid"}
MARKS: dict[str, Trace] = {
    "free_flowing": {"symbol": "arrow-wide", "angle": 180, "size": 13, "color": BLUE},
    "head_pond": {
        "symbol": "diamond-tall",
        "size": 19,
        "color": PALETTE[4],
        "line": {"color": BLUE, "width": 1.5},
    },
    "dam": {"symbol": "line-ew", "size": 16, "line": {"color": INK, "width": 7}},
}
LINE = {"symbol": "circle", "size": 11, "color": "white", "line": {"color": INK, "width": 2}}
RELEASE = {"symbol": "star", "size": 16, "color": PALETTE[5], "line": {"color": INK, "width": 1}}

COLUMN_PX, LEFT_PX, LEGEND_PX, TOP_PX, END_PX = 250, 24, 150, 46, 24
STRAIGHT_PX, BEND_PX = 34, 68  # from row to row
BESIDE_PX = 18  # from a channel to its words
NAME_LETTERS, NARROW_TOP_PX = 27, 90
STILL_LEGEND = {"itemclick": False, "itemdoubleclick": False, "tracegroupgap": 2}


@dataclass(frozen=True)
class Reach:
    start: str
    end: str
    km: float | None = None
    reach_type: str = ""

    @property
    def link(self) -> Link:
        return self.start, self.end

    @property
    def facts(self) -> list[str]:
        """Its type and length, as far as they are known."""
        kind = REACH_TYPES.get(self.reach_type, "").lower()
        return list(filter(None, [kind, f"{self.km:.4g} km" if self.km else ""]))


class RiverDrawing:
    """Its coordinates are pixels. A place that no reach leads to is a release site, whether named or not."""

    def __init__(self, reaches: Sequence[Reach], release_sites: Collection[str] = ()) -> None:
        self.reaches, self.layout = reaches, lay_out([reach.link for reach in reaches])
        self.lines = {reach.end for reach in reaches}
        self.release_sites = {*release_sites, *(self.layout.places.keys() - self.lines)}
        ways = self.layout.reaches.values()
        bends = {upper[1] for way in ways for upper, lower in pairwise(way) if upper[0] != lower[0]}
        forks = [way[0] for way in ways]
        tall = bends | {row for column, row in forks if forks.count((column, row)) > 1}
        rows = range(max((way[-1][1] for way in ways), default=0))
        steps = (BEND_PX if row in tall else STRAIGHT_PX + 8 * (row - 1 in tall and row % 2) for row in rows)
        self._down = list(accumulate(steps, initial=END_PX))
        self.width = LEFT_PX + COLUMN_PX * (1 + max((column for way in ways for column, _ in way), default=0))
        self.height = self._down[-1] + END_PX

    def figure(self, labels: Trace | None = None, more: Sequence[Trace] = ()) -> Figure:
        """The traces begin with a channel for each reach, in order, and then the labels."""
        if labels is None:
            labels = self.labels([muted(", ".join(reach.facts)) for reach in self.reaches])
        hidden = {"visible": False, "fixedrange": True, "domain": [0, 1]}
        panel = Panel(
            x=hidden | {"range": [0, self.width]},
            y=hidden | {"range": [self.height, 0]},
            traces=[*map(self._channel, self.reaches), labels, *self._marks(), *self._places(), *more],
        )
        layout = {
            "width": self.width + LEGEND_PX,
            "height": self.height + TOP_PX,
            "margin": {"l": 0, "r": LEGEND_PX, "t": TOP_PX, "b": 0, "autoexpand": False},
            "plot_bgcolor": "white",
            "hoverdistance": 40,
            "legend": {"x": 1, "y": 1, **STILL_LEGEND},
        }
        narrow = {  # the legend goes to the top
            "width": self.width,
            "height": self.height + NARROW_TOP_PX,
            "margin": {"l": 0, "r": 0, "t": NARROW_TOP_PX, "b": 0, "autoexpand": False},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", **STILL_LEGEND},
        }
        figure = Figure([[panel]], "", layout=layout, narrow_layout=narrow)
        rows = ([each.start, each.end, each.km, REACH_TYPES.get(each.reach_type)] for each in self.reaches)
        return with_table(figure, ["From", "To", "Length (km)", "Type"], rows)

    def labels(self, words: list[str], hovers: list[str] | None = None) -> Trace:
        """Plotly's markup, beside each reach."""
        return _words([self._middle(reach) for reach in self.reaches], words, hovers)

    def _at(self, position: Position) -> Point:
        return LEFT_PX + COLUMN_PX * position[0], self._down[position[1]]

    def _middle(self, reach: Reach) -> Point:
        return self._at(self.layout.reaches[reach.link][1])

    def _channel(self, reach: Reach) -> Trace:
        way = [self._at(position) for position in self.layout.reaches[reach.link]]
        points = [way[0], *(point for upper, lower in pairwise(way) for point in _bend(upper, lower))]
        return _scatter("lines", points) | {"line": WATER}

    def _marks(self) -> list[Trace]:
        return [
            _symbols(name, MARKS[kind], middles)
            for kind, name in REACH_TYPES.items()
            if (middles := [self._middle(reach) for reach in self.reaches if reach.reach_type == kind])
        ]

    def _places(self) -> list[Trace]:
        at = {place: self._at(position) for place, position in self.layout.places.items()}
        sites = {place: point for place, point in at.items() if place in self.release_sites}
        names = [textwrap.wrap(place, NAME_LETTERS, max_lines=2, placeholder="…") for place in at]
        # Where a release site is also a line, its star stands beside the line's ring.
        stars = [(x - 15 if place in self.lines else x, y) for place, (x, y) in sites.items()]
        return [
            _symbols("Line", LINE, [point for place, point in at.items() if place in self.lines]),
            _symbols("Release site", RELEASE, stars),
            _words(
                list(at.values()),
                ["<br>".join(f"<b>{text(line)}</b>" for line in name) for name in names],
                [text(place, 50) for place in at],
            ),
        ]


def muted(words: str) -> str:
    return f'<span style="color:{MUTED};font-size:11px">{text(words)}</span>' if words else ""


def _bend(upper: Point, lower: Point, steps: int = 32) -> list[Point]:
    """A curve that leaves and arrives upright, and crosses over clear of the words at both ends."""
    (left, top), (right, bottom) = upper, lower
    if left == right:
        return [lower]
    shares = [step / steps for step in range(1, steps + 1)]
    return [
        (
            left + (right - left) * t**3 * (10 - 15 * t + 6 * t**2),
            top + (bottom - top) * t * (2 - 3 * t + 2 * t**2),
        )
        for t in shares
    ]


def _scatter(mode: str, points: list[Point]) -> Trace:
    x, y = ([round(point[side], 1) for point in points] for side in (0, 1))
    return {"type": "scatter", "mode": mode, "x": x, "y": y, "hoverinfo": "skip", "cliponaxis": False}


def _symbols(name: str, marker: Trace, points: list[Point]) -> Trace:
    return _scatter("markers", points) | {"marker": marker, "name": name, "legendgroup": name}


def _words(points: list[Point], words: list[str], hovers: list[str] | None) -> Trace:
    trace = _scatter("text", [(x + BESIDE_PX, y) for x, y in points])
    trace |= {"text": words, "textposition": "middle right"}
    return trace | ({"hovertext": hovers, "hoverinfo": "text"} if hovers else {})
