"""Cumulative survival down one river: the latest year in colour, and earlier years in grey."""

from dataclasses import dataclass

from apps.dashboard.figures.parts import AXIS, Plot, blank, plot, slots
from apps.dashboard.panels.filters import LABELS
from apps.dashboard.panels.survival import RiverSurvival, Survival
from apps.survival.engine import Estimate
from apps.survival.wording import describe, group_of, shown
from smoltweb.common.errors import Refusal
from smoltweb.common.text import natural, some
from smoltweb.drawing.canvas import GREY, MUTED, PALETTE, faded, text, with_table

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "hexagon", "star")
COLUMNS = ("from", "to", "estimate", "lower", "upper", "status", "provisional", "reason")
LETTER_PX = 6.2


@dataclass(frozen=True)
class Series:
    start: str
    by: dict[str, str]
    rows: list[Estimate]

    @property
    def known(self) -> list[Estimate]:
        return [row for row in self.rows if row["estimate"] is not None]


def survival_figure(survival: Survival | None, width: int) -> Plot:
    rivers = survival.chosen.rivers if survival else []
    if len(rivers) > 1:
        raise Refusal(
            f"This figure is of one river. Add ?river= with one of: {some(each.river for each in rivers)}."
        )
    if not (survival and rivers and rivers[0].has_numbers):
        return blank("There is no estimate of survival for these fish.")
    [drawn] = rivers
    starts = {row["from"] for row in drawn.estimates}
    places = _places(drawn)
    slot = {place: at for at, place in enumerate(places)}
    every = _series(drawn)
    year = max((each.by.get("year", "") for each in every), key=natural)
    latest = [each for each in every if each.by.get("year", year) == year]
    earlier = [each for each in every if each.by.get("year", year) != year]
    data = [_earlier(each, slot, at == 0) for at, each in enumerate(earlier)]
    for at, each in enumerate(latest):
        name = ", ".join(
            filter(None, [each.start if len(starts) > 1 else "", group_of({"by": each.by}, ("river",))])
        )
        data += _latest(each, slot, name, at, len(latest))
    longest = min(max(map(len, places)), 20) * LETTER_PX
    room = (width - 60) / len(places)
    angle = 0 if longest < room else -35 if room > 34 else -90
    known = {row["to"] for each in latest for row in each.known}
    unknown = {row["to"]: row for each in latest for row in each.rows if row["to"] not in known}
    figure = plot(
        data,
        235 + (int(longest * (1 if angle == -90 else 0.55)) if angle else 0),
        xaxis=slots(places) | {"range": [-0.5, len(places) - 0.5], "showgrid": False, "tickangle": angle},
        yaxis=AXIS
        | {"range": [0, 1.04], "dtick": 0.25, "title": {"text": "Cumulative survival", "standoff": 6}},
        annotations=[*_caveats(survival), *(_no_number(row, slot[line]) for line, row in unknown.items())],
        showlegend=any(trace["showlegend"] for trace in data),
    )
    figure["layout"]["meta"]["least_width"] = 60 + 11 * len(places)
    table = ([group_of(row), *map(row.get, COLUMNS)] for row in drawn.estimates)
    return with_table(figure, ["group", *COLUMNS], table)


def _series(river: RiverSurvival) -> list[Series]:
    """A row names only the categories that it depends on, so upper lines' rows serve several series."""
    groups: dict[str, dict[frozenset, list[Estimate]]] = {}
    for row in river.estimates:
        groups.setdefault(row["from"], {}).setdefault(frozenset(row["by"].items()), []).append(row)
    found = []
    for start, own in groups.items():
        for key in own:
            rows = [row for other in own if other <= key for row in own[other]]
            if not any(key < other for other in own):
                found.append(Series(start, own[key][0]["by"], rows))
    return [each for each in found if each.known]


def _places(river: RiverSurvival) -> list[str]:
    """Each release site comes just before its first line. A row to "B or C", of two mouths, comes last."""
    places = list(dict.fromkeys([*river.lines, *(row["to"] for row in river.estimates)]))
    for start in dict.fromkeys(row["from"] for row in river.estimates):
        if start not in places:
            below = (places.index(row["to"]) for row in river.estimates if row["from"] == start)
            places.insert(min(below), start)
    return places


def _caveats(survival: Survival) -> list[Plot]:
    """On the figure itself, so that a downloaded picture keeps them."""
    pooled = " or ".join(LABELS[name].lower() for name in survival.chosen.pooled_over)
    holds = {
        "Failed a check": survival.headline.failures,
        "Stale": survival.stale,
        "Provisional": survival.provisional,
        f"Not separated by {pooled}": pooled,
    }
    words = "<br>".join(name for name in holds if holds[name])
    corner = {"xref": "paper", "x": 0, "yref": "paper", "y": 0, "align": "left", "showarrow": False}
    return [{"text": words, "font": {"size": 11, "color": MUTED}, **corner}] if words else []


def _trunk(series: Series, slot: dict[str, int], shift: float = 0) -> Plot:
    """A line on a branch is of that branch's fish alone, so the curve passes it by. An unknown breaks it."""
    points = [(slot[row["to"]], row["estimate"]) for row in series.rows if not row.get("on_branch")]
    points = sorted([(slot[series.start], 1.0), *points], key=lambda point: point[0])
    return {"type": "scatter", "x": [x + shift for x, _ in points], "y": [y for _, y in points]}


def _earlier(series: Series, slot: dict[str, int], in_legend: bool) -> Plot:
    return _trunk(series, slot) | {
        "mode": "lines+markers",
        "name": "Earlier years",
        "legendgroup": "earlier",
        "showlegend": in_legend,
        "line": {"color": faded(GREY, 0.6), "width": 1},
        "marker": {"size": 2},
        "text": text(f"{series.start}, {group_of({'by': series.by})}"),
        "hovertemplate": "%{text}: %{y:.3f}<extra></extra>",
    }


def _latest(series: Series, slot: dict[str, int], name: str, at: int, among: int) -> list[Plot]:
    colour, symbol, rows = PALETTE[at % len(PALETTE)], SYMBOLS[at % len(SYMBOLS)], series.known
    shift = round((at - (among - 1) / 2) * min(0.12, 0.6 / among), 3)
    curve = {"mode": "lines", "line": {"color": colour, "width": 1.5}, "hoverinfo": "skip"}
    points = {
        "type": "scatter",
        "mode": "markers",
        "name": text(name),
        "showlegend": bool(name) and among <= len(PALETTE),
        "x": [slot[row["to"]] + shift for row in rows],
        "y": [row["estimate"] for row in rows],
        "marker": {
            "color": colour,
            "size": 7,
            "symbol": [f"{symbol}-open" if row.get("on_branch") else symbol for row in rows],
        },
        "error_y": {
            "array": [round(row["upper"] - row["estimate"], 7) for row in rows],
            "arrayminus": [round(row["estimate"] - row["lower"], 7) for row in rows],
            "color": faded(colour, 0.6),
            "thickness": 1.2,
            "width": 0,
        },
        "hovertext": list(map(_hover, rows)),
        "hoverinfo": "text",
    }
    group = {"legendgroup": str(at)}
    return [_trunk(series, slot, shift) | curve | group | {"showlegend": False}, points | group]


def _hover(row: Estimate) -> str:
    words = shown(row)
    branch = "Of the fish that took this branch" if row.get("on_branch") else ""
    return "<br>".join(
        filter(None, [text(describe(row), 50), words.with_interval, branch, text(words.note, 50)])
    )


def _no_number(row: Estimate, x: int) -> Plot:
    note = {"text": "Not estimable", "x": x, "y": 0.5, "textangle": -90, "showarrow": False}
    return note | {"font": {"size": 11, "color": MUTED}, "hovertext": text(row.get("reason", ""), 50)}
