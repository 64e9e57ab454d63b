"""Survival per km and cumulative survival against distance: Figure 2 of Gibson et al. (2015)."""

from collections import Counter
from dataclasses import dataclass, field

from apps.survival.engine import Drawings, Estimate, Result
from apps.survival.figures.parts.numbers import with_estimates
from apps.survival.figures.parts.points import Placed, Plotly, points
from apps.survival.figures.parts.river import branch_by_branch, reaches_of
from apps.survival.wording import group_of
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import DASHES, GREY, MUTED, PALETTE, SYMBOLS, Figure, Panel, text
from smoltweb.drawing.river_drawing import Reach

ROUTE_SYMBOLS = ("square", "x", "star", "cross", "pentagon", "hourglass")
APART = 0.009  # of the axis, between kinds of fish
NAMES_APART = 0.015  # of the figure, between the names of places
MOST_WITH_INTERVALS = 3  # cumulative lines in a panel


@dataclass
class Course:
    """Release sites whose fish meet, and each place's km below the highest of them, by the longest way."""

    river: str
    sites: list[str]
    km: dict[str, float]
    reaches: list[Reach]  # those of the whole study, in downstream order

    def rows(self, result: Result, quantity: str) -> list[Estimate]:
        return [
            row
            for row in result["estimates"]
            if row["quantity"] == quantity
            and row["estimate"] is not None
            and {row["from"], row["to"]} <= self.km.keys()
            and (not self.river or row["by"].get("river", self.river) == self.river)
        ]


@dataclass
class Strand:
    """A line of cumulative survival. Lines part at each fork, and end where routes meet."""

    via: str  # the first line of its branch; empty for a stretch that starts at no fork
    line: list[tuple[float, float]]  # km and survival
    rows: Placed = field(default_factory=list)


def courses(result: Result, drawings: Drawings) -> list[Course]:
    """Each runs down to the first reach that has no length."""
    reaches = branch_by_branch(reaches_of(result, drawings))
    ways, found = _ways(result, reaches), list[Course]()
    rivers = {(row["river"], row["from"]) for row in result["migration"]} or {("", site) for site in ways}
    for river in sorted({river for river, _ in rivers}):
        for site in (site for site in ways if (river, site) in rivers):
            way = ways[site]
            course = next((each for each in found if each.river == river and each.km.keys() & way), None)
            if course is None:
                found.append(Course(river, [site], dict(way), reaches))
                continue
            meeting = next(place for place in way if place in course.km)
            course.km = {
                place: km - way[meeting] + course.km[meeting] for place, km in way.items()
            } | course.km
            course.sites.append(site)
    return [course for course in found if course.rows(result, "survival_per_km")]


def _ways(result: Result, reaches: list[Reach]) -> dict[str, dict[str, float]]:
    """The km from each release site to the places below it, the longest way first."""
    rows, ways = result["estimates"], {}
    for site in dict.fromkeys(row["from"] for row in rows if row["quantity"] == "cumulative_survival"):
        way = {site: 0.0}
        for reach in reaches:
            if reach.start in way and reach.km:
                way[reach.end] = max(way.get(reach.end, 0), way[reach.start] + reach.km)
        if len(way) > 1:
            ways[site] = way
    return dict(sorted(ways.items(), key=lambda pair: -max(pair[1].values())))


def survival_by_distance(result: Result, drawings: Drawings) -> Figure:
    """On two panels, because survival per km is too near 1 to be read on the other's axis."""
    drawn = ("survival_per_km", "cumulative_survival")
    kinds = sorted({_kind(row) for row in result["estimates"] if row["quantity"] in drawn}, key=natural_order)
    found = courses(result, drawings)
    # One legend serves every panel, so a site or a route has one look in them all.
    sites_meet = any(len(course.sites) > 1 for course in found)
    sites = list(dict.fromkeys(site for course in found for site in course.sites)) if sites_meet else []
    rows = [
        [panel]
        for course in found
        for panel in (_per_km(course, result, kinds), _cumulative(course, result, kinds, sites))
    ]
    figure = Figure(rows, "Survival", panel_height=240 if len(rows) == 2 else 170, shared_y=False)
    listed = [(course, row) for course in found for name in drawn for row in course.rows(result, name)]
    where: dict[str, list[object]] = {
        "Ends at (km)": [round(course.km[row["to"]], 4) for course, row in listed],
        "Below": [course.sites[0] for course, _ in listed],
    }
    return with_estimates(figure, [row for _, row in listed], where)


def _by(row: Estimate) -> frozenset[tuple[str, str]]:
    return frozenset(pair for pair in row["by"].items() if pair[0] not in ("river", "since_release"))


def _kind(row: Estimate) -> str:
    return group_of(row, without=("river", "since_release"))


def _panel(course: Course, title: str) -> Panel:
    top, length = min(course.km.values()), max(course.km.values())
    axis = {
        "range": [top - 0.03 * length, 1.03 * length],
        "title": {"text": text(f"km below {course.sites[0]}"), "standoff": 4, "font": {"size": 11}},
    }
    panel = Panel(title, course.river, x=axis)
    named = -length
    for place, km in sorted(course.km.items(), key=lambda pair: pair[1]):
        if km - named >= NAMES_APART * length:
            named, font = km, {"size": 10, "color": MUTED}
            name = {"text": text(place[:24]), "x": km, "y": 0, "yanchor": "bottom", "textangle": -90}
            panel.notes.append(name | {"font": font})
    return panel


def _per_km(course: Course, result: Result, kinds: list[str]) -> Panel:
    """Each point stands at the middle of its reach."""
    panel, rows = _panel(course, "Survival per km"), course.rows(result, "survival_per_km")
    lengths = {reach.link: reach.km for reach in course.reaches}
    own = [kind for kind in kinds if kind in set(map(_kind, rows))]
    for order, kind in enumerate(own):
        placed = []
        for row in (row for row in rows if _kind(row) == kind):
            start = course.km[row["from"]]
            end = start + (lengths.get((row["from"], row["to"])) or row["km"])
            step = min(APART * max(course.km.values()), 0.8 * (end - start) / len(own))
            placed.append(((start + end) / 2 + (order - (len(own) - 1) / 2) * step, row))
        rank = kinds.index(kind) % len(PALETTE)
        legend = text(kind or "All fish") if len(kinds) > 1 else "Estimated"
        panel.traces.append(points(placed, PALETTE[rank], legend, SYMBOLS[rank], size=7))
    return panel


def _cumulative(course: Course, result: Result, kinds: list[str], sites: list[str]) -> Panel:
    panel = _panel(course, "Cumulative survival")
    panel.y = {"range": [-0.03, 1.05], "dtick": 0.25}
    rows, survival = course.rows(result, "cumulative_survival"), course.rows(result, "survival")
    lines = []
    for site in course.sites:
        order = sites.index(site) if sites else 0
        own = [row for row in rows if row["from"] == site]
        # A row that does not depend on a category belongs to the line of each of its levels.
        for by, last in {_by(row): row for row in own}.items():
            if not any(by < _by(row) for row in own):
                along, reaches = ([row for row in each if _by(row) <= by] for each in (own, survival))
                lines.append(
                    (order, site, _kind(last), _strands(site, course.reaches, course.km, along, reaches))
                )
    starts = [reach.start for reach in course.reaches]
    routes = [reach.end for reach in course.reaches if starts.count(reach.start) > 1]
    for order, site, kind, found in lines:
        dash = DASHES[order % len(DASHES)]
        for strand in found:
            shade = kinds.index(kind) if len(kinds) > 1 else order
            symbol = SYMBOLS[kinds.index(kind) % len(SYMBOLS)]
            if strand.via:
                symbol = ROUTE_SYMBOLS[routes.index(strand.via) % len(ROUTE_SYMBOLS)]
                shade = shade if len(kinds) > 1 else max(len(sites), 1) + routes.index(strand.via)
            colour = PALETTE[shade % len(PALETTE)]
            panel.traces += _traces(strand, colour, dash, symbol, len(lines) <= MOST_WITH_INTERVALS)
            if strand.via:
                marker = {"color": GREY if len(kinds) > 1 else colour, "symbol": symbol, "size": 8}
                panel.traces.append(_key(f"Via {strand.via}", "markers", {"marker": marker}))
        if sites:
            line = {"color": GREY if len(kinds) > 1 else PALETTE[order % len(PALETTE)], "dash": dash}
            panel.traces.append(_key(f"From {site}", "lines", {"line": line}))
    return panel


def _strands(
    site: str,
    reaches: list[Reach],
    km: dict[str, float],
    cumulative: list[Estimate],
    survival: list[Estimate],
) -> list[Strand]:
    """`reaches` are in downstream order, and the rows are those with numbers, for one kind of fish."""
    below, reached = [], {site}
    for reach in reaches:
        if reach.start in reached:
            below.append(reach)
            reached.add(reach.end)
    leaving, arriving = (Counter(reach.link[side] for reach in below) for side in (0, 1))
    row_to = {row["to"]: row for row in cumulative}
    alive = {site: 1.0} | {line: row["estimate"] for line, row in row_to.items()}
    found = [Strand("", [(km[site], 1)])]
    strand_at = {site: found[0]}
    for reach in below:
        if reach.start not in strand_at or reach.end not in km:
            continue
        strand = strand_at[reach.start]
        if leaving[reach.start] > 1:
            strand = Strand(reach.end, strand.line[-1:])
            found.append(strand)
        if arriving[reach.end] > 1:
            # The row for the meeting place mixes the routes, so each ends on a value of its own.
            own = [row["estimate"] for row in survival if (row["from"], row["to"]) == reach.link]
            if len(own) == 1 and reach.km and reach.start in alive:
                strand.line.append((km[reach.start] + reach.km, alive[reach.start] * own[0]))
            if reach.end in strand_at:
                continue
            strand = Strand("", [])
            found.append(strand)
        strand_at[reach.end] = strand
        if row := row_to.get(reach.end):
            strand.line.append((km[reach.end], row["estimate"]))
            strand.rows.append((km[reach.end], row))
    return [strand for strand in found if strand.rows or len(strand.line) > 1]


def _traces(strand: Strand, colour: str, dash: str, symbol: str, with_intervals: bool) -> list[Plotly]:
    dots = points(strand.rows, colour, "", symbol, size=6)
    dots["error_y"]["visible"] = with_intervals
    line = {
        "type": "scatter",
        "mode": "lines",
        "x": [round(x, 4) for x, _ in strand.line],
        "y": [y for _, y in strand.line],
        "line": {"color": colour, "width": 2, "dash": dash},
        "hoverinfo": "skip",
    }
    return [line, dots] if strand.rows else [line]


def _key(name: str, mode: str, style: Plotly) -> Plotly:
    names = {"name": text(name), "legendgroup": text(name)}
    return {"type": "scatter", "mode": mode, "x": [None], "y": [None], **names, **style}
