"""What passage times did to a fit: the plain and the corrected estimate, and arrivals with the gaps."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from apps.survival.engine import COHORT_SURVIVAL, Arrivals, Drawings, Estimate, Result
from apps.survival.figures.parts.numbers import INTERVAL, interval_of, with_groups
from apps.survival.figures.parts.points import Plotly, sideways
from apps.survival.wording import QUANTITIES, corrections_of, group_of, percent, place_of
from smoltweb.common.text import counted, duration
from smoltweb.drawing.canvas import AMBER, BLUE, INK, MUTED, PALETTE, Figure, Panel, faded, in_rows, text

MOST_PAIRS, MOST_PANELS = 24, 12
ROW_PX, SECONDS_A_DAY = 36, 86_400
GAP_STYLES = {True: ("Not listening", faded(AMBER, 0.4)), False: ("Some receivers out", faded(AMBER, 0.15))}


def pairs_of(result: Result) -> list[tuple[Estimate, Estimate]]:
    """Each cohort's survival to each line, plain and corrected, where either has a number."""
    return [
        (_as_plain(row, each["plain"]["estimate"], each["plain"]["lower"], each["plain"]["upper"]), row)
        for row, each in corrections_of(result, COHORT_SURVIVAL)
    ]


def _as_plain(row: Estimate, estimate: float | None, lower: float | None, upper: float | None) -> Estimate:
    plain = row | {"estimate": estimate, "lower": lower, "upper": upper, "status": "estimated"}
    plain.pop("interval", None)
    plain.pop("adjusted", None)
    return plain


def corrections(result: Result, drawings: Drawings) -> Figure:
    every = pairs_of(result)

    def change(at: int) -> float:
        plain, row = (each["estimate"] for each in every[at])
        return 0 if plain is None or row is None else abs(row - plain)

    pairs = [every[at] for at in sorted(sorted(range(len(every)), key=change, reverse=True)[:MOST_PAIRS])]
    labels = [text(" · ".join(filter(None, [place_of(row), group_of(row)])), 40) for _, row in pairs]
    panel = Panel(
        x={"title": {"text": QUANTITIES[COHORT_SURVIVAL]}, "showgrid": True, "range": [-0.02, 1.02]},
        y={
            "tickvals": list(range(len(pairs))),
            "ticktext": labels,
            "range": [len(pairs) - 0.5, -0.5],
            "automargin": True,
        },
    )
    styles = (("Plain", PALETTE[3], "square", -0.17), ("Corrected", BLUE, "circle", 0.17))
    for side, (name, colour, symbol, shift) in enumerate(styles):
        placed = [(at + shift, pair[side]) for at, pair in enumerate(pairs)]
        if known := [(at, row) for at, row in placed if row["estimate"] is not None]:
            panel.traces.append(sideways(known, colour, name, symbol, 8))
    columns = ["Place", *(f"{side}: {each.lower()}" for side in ("Plain", "Corrected") for each in INTERVAL)]
    cells = ([place_of(row), *interval_of(plain), *interval_of(row)] for plain, row in every)
    figure = Figure([[panel]], "", panel_height=max(ROW_PX * len(pairs), 100))
    return with_groups(figure, [row for _, row in every], columns, cells)


def arrivals(result: Result, drawings: Drawings) -> Figure:
    """Of a large study, the lines and cohorts that lost most. Its table has them all."""
    every = drawings["arrivals"]
    shares = {(each["line"], group_of(each)): 1 - each["heard"] for each in result["timing"]["lines"]}
    lost = [shares.get((each["line"], group_of(each)), 0.0) for each in every]
    # By fish, not by share, or a line that two fish passed would push out one that lost a hundred.
    worst = sorted(range(len(every)), key=lambda at: -lost[at] * sum(every[at]["passing"]))[:MOST_PANELS]
    panels = [_panel(every[at], lost[at]) for at in sorted(worst)]
    figure = Figure(in_rows(panels, 3), "Fish", panel_height=170 if len(panels) <= 6 else 130, shared_y=False)
    bins = [(each, cells) for each in every for cells in _bins(each)]
    zone = (every[0]["zone"] if every else "") or "UTC"
    columns = [
        "Line",
        f"From ({zone})",
        f"To ({zone})",
        "Fish heard",
        "Fitted: fish heard",
        "Fitted: fish passing",
    ]
    return with_groups(figure, [each for each, _ in bins], columns, (cells for _, cells in bins))


def _local(days: float, zone: str) -> str:
    return f"{datetime.fromtimestamp(round(days * SECONDS_A_DAY), ZoneInfo(zone or 'UTC')):%Y-%m-%d %H:%M}"


def _bins(drawn: Arrivals) -> Iterator[list[object]]:
    edges = pairwise(_local(edge, drawn["zone"]) for edge in drawn["edges"])
    for ends, *fish in zip(edges, drawn["heard"], drawn["expected"], drawn["passing"], strict=True):
        yield [drawn["line"], *ends, *fish]


def _panel(drawn: Arrivals, lost: float) -> Panel:
    edges, zone = drawn["edges"], drawn["zone"] or "UTC"
    top = 1.08 * max(*drawn["heard"], *drawn["passing"], 1)
    middles = [_local((start + end) / 2, zone) for start, end in pairwise(edges)]
    seconds = (edges[-1] - edges[0]) / len(middles) * SECONDS_A_DAY
    bar = counted(1, "day") if round(seconds) == SECONDS_A_DAY else duration(seconds)

    def curve(name: str, values: list[float], **line: object) -> Plotly:
        return _named(name) | {
            "type": "scatter",
            "mode": "lines",
            "x": middles,
            "y": [round(value, 2) for value in values],
            "line": line,
            "hovertemplate": f"%{{x|%e %b %H:%M}} {zone}<br>{name}: %{{y:.1f}}<extra></extra>",
        }

    heard = _named("Heard") | {
        "type": "bar",
        "x": middles,
        "y": drawn["heard"],
        "width": round(1000 * seconds),
        "marker": {"color": faded(BLUE, 0.5)},
        "hovertemplate": f"%{{x|%e %b %H:%M}} {zone}<br>Heard: %{{y}}<extra></extra>",
    }
    formats = [
        {"dtickrange": [None, 1000 * SECONDS_A_DAY - 1], "value": "%H:%M<br>%e %b"},
        {"dtickrange": [1000 * SECONDS_A_DAY, None], "value": "%e %b"},
    ]
    return Panel(
        title=", ".join(filter(None, [drawn["line"], group_of(drawn)])),
        subtitle=f"{percent(lost)} lost; bars of {bar}",
        x={
            "type": "date",
            "range": [_local(edges[0], zone), _local(edges[-1], zone)],
            "tickformatstops": formats,
            "nticks": 5,
            "tickangle": 0,
            "ticks": "outside",
            "ticklen": 3,
        },
        y={"range": [0, round(top, 2)], "nticks": 5},
        traces=[
            *_gaps(drawn, round(top, 2)),
            heard,
            curve("Fitted: passing", drawn["passing"], color=MUTED, width=1.5, dash="dot"),
            curve("Fitted: heard", drawn["expected"], color=INK, width=1.5),
        ],
        least_px=220,
    )


def _named(name: str) -> Plotly:
    return {"name": name, "legendgroup": name}


def _gaps(drawn: Arrivals, top: float) -> Iterator[Plotly]:
    """Traces, since shapes name their panel by its place, which a narrow window or a page break changes."""
    first, last = drawn["edges"][0], drawn["edges"][-1]
    for is_whole, (name, colour) in GAP_STYLES.items():
        spans = [
            (_local(max(start, first), drawn["zone"]), _local(min(end, last), drawn["zone"]))
            for start, end, share in drawn["gaps"]
            if (share == 0) == is_whole and start < last and end > first
        ]
        if spans:
            yield _named(name) | {
                "type": "scatter",
                "mode": "none",
                "x": [x for start, end in spans for x in (start, start, end, end, None)],
                "y": [0, top, top, 0, None] * len(spans),
                "fill": "toself",
                "fillcolor": colour,
                "hoverinfo": "skip",
                "zorder": -1,
            }
