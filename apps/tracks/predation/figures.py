"""The dendrogram, the broken stick, and example tracks."""

from collections.abc import Callable
from typing import Any

from apps.tracks.predation.tables import splits
from apps.tracks.rules.predation.clustering import Dendrogram
from apps.tracks.rules.predation.results import Analysis, Cluster, TagResult
from smoltweb.common.text import counted
from smoltweb.common.times import DAY_US
from smoltweb.drawing.canvas import AMBER, BLUE, GREY, INK, MUTED, Figure, Panel, faded, text, with_table

PREDATOR = "#9c2f00"
MOST_NAMED_LEAVES, MOST_VISITS_DRAWN = 60, 2000
LOOKS = {  # colour and symbol
    "Smolt": (BLUE, "circle"),
    "Smolt proposed as eaten": (AMBER, "diamond"),
    "Tagged predator": (PREDATOR, "triangle-up"),
}


def _kinds(analysis: Analysis) -> dict[str, str]:
    smolt, eaten, predator = LOOKS
    proposed = {each.fish_id for each in analysis.proposals}
    return {
        tag.fish_id: predator if tag.is_predator else eaten if tag.fish_id in proposed else smolt
        for tag in analysis.tags
    }


def _marks(kind: str, size: int) -> dict[str, Any]:
    colour, symbol = LOOKS[kind]
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {"type": "scatter", "name": kind, "legendgroup": kind, "marker": marker, "hoverinfo": "text"}


def dendrogram(analysis: Analysis, tree: Dendrogram) -> Figure:
    order, kinds = tree.leaves(), _kinds(analysis)
    leaves = [analysis.tags[at] for at in order]
    places = {node: (float(x), 0.0) for x, node in enumerate(order)}
    xs: list[float | None] = []
    ys: list[float | None] = []
    for node, height in enumerate(tree.merges[:, 2].tolist(), len(order)):
        (left, left_height), (right, right_height) = (places[each] for each in tree.children(node))
        places[node] = (left + right) / 2, height
        xs += [left, left, right, right, None]
        ys += [left_height, height, height, right_height, None]
    top = float(tree.merges[-1, 2])
    panel = Panel(
        x={"range": [-1, len(order)], "showticklabels": False}, y={"range": [-0.1 * top, 1.09 * top]}
    )
    line = {"color": MUTED, "width": 1}
    panel.traces.append(
        {"type": "scatter", "mode": "lines", "x": xs, "y": ys, "line": line, "hoverinfo": "skip"}
    )
    for row, kind in enumerate(LOOKS, 1):  # a row each, so that a crowd of smolts hides no predator
        if shown := [(x, tag) for x, tag in enumerate(leaves) if kinds[tag.fish_id] == kind]:
            hover = [text(f"{tag.fish_id}, cluster {tag.cluster}") for _, tag in shown]
            where = {"x": [x for x, _ in shown], "y": [-0.026 * row * top] * len(shown), "hovertext": hover}
            panel.traces.append({**_marks(kind, 8), "mode": "markers", **where})
    if len(leaves) <= MOST_NAMED_LEAVES:
        panel.label_slots([tag.fish_id for tag in leaves], width=0)
        panel.x |= {"showticklabels": True, "tickangle": -90}
    shapes, start = [], -0.5
    for cluster in analysis.clusters:
        end = start + len(cluster.tags)
        colour = (
            faded(AMBER, 0.2) if cluster.with_predators else faded(GREY, 0.06 + 0.12 * (cluster.number % 2))
        )
        shapes.append(_band({"x0": start, "x1": end, "yref": "y domain", "y0": 0, "y1": 1}, colour))
        panel.notes.append({"text": str(cluster.number), "x": (start + end) / 2, "y": 1, "yanchor": "bottom"})
        start = end
    layout = {"shapes": shapes, "margin": {"l": 44, "r": 8, "t": 30, "b": 12}}
    # A leaf's neighbour to the right joins it at the node whose two sides meet between them.
    joins, ends = {}, {node: (x, x) for x, node in enumerate(order)}
    for node, height in enumerate(tree.merges[:, 2].tolist(), len(order)):
        one, other = sorted(ends[each] for each in tree.children(node))
        ends[node], joins[one[1]] = (one[0], other[1]), round(height, 6)
    return with_table(
        Figure([[panel]], "Height (Ward)", panel_height=330, layout=layout),
        ["Fish", "Kind", "Cluster", "Height at which it joins the next"],
        ([tag.fish_id, kinds[tag.fish_id], tag.cluster, joins.get(x)] for x, tag in enumerate(leaves)),
    )


def _band(where: dict[str, Any], colour: str) -> dict[str, Any]:
    return {
        "type": "rect",
        "layer": "below",
        "fillcolor": colour,
        "line": {"color": "white", "width": 1},
        **where,
    }


def broken_stick(analysis: Analysis, tree: Dendrogram) -> Figure:
    shown = splits(analysis)[: max(tree.advice + 3, 9)]
    x = [each["clusters"] for each in shown]
    panel = Panel(x={"title": {"text": "Number of clusters"}, "dtick": 1}, y={"tickformat": ".0%"})
    for name, key, look in [
        (
            "Explained",
            "explained",
            {"type": "bar", "marker": {"color": [BLUE if n <= tree.advice else GREY for n in x]}},
        ),
        (
            "By chance",
            "expected",
            {"type": "scatter", "mode": "lines+markers", "line": {"color": INK, "width": 1.5}},
        ),
    ]:
        values = {"x": x, "y": [each[key] for each in shown], "hovertemplate": "%{y:.1%}"}
        panel.traces.append({"name": name, "legendgroup": name, **values, **look})
    return with_table(
        Figure([[panel]], "Further variance", panel_height=190),
        ["Clusters", "Further share of variance explained", "Share expected by chance"],
        ([each["clusters"], each["explained"], each["expected"]] for each in shown),
    )


def tracks(analysis: Analysis, tree: Dendrogram) -> Figure:
    """In each cluster, the smolt and the predator that are nearest to its centre."""
    kinds, examples = _kinds(analysis), [_examples(each) for each in analysis.clusters]
    heard = {visit.line for tags in examples for tag in tags for visit in tag.visits}
    lines = [line for line in analysis.lines if line in heard]
    named = dict.fromkeys(analysis.choices.side_branch, " (side)") | dict.fromkeys(
        analysis.choices.grounds, " (grounds)"
    )
    y = {
        "tickvals": list(range(len(lines))),
        "ticktext": [text(line + named.get(line, "")) for line in lines],
        "range": [len(lines) - 0.5, -0.5],
        "automargin": True,
    }
    panels = [
        Panel(
            f"Cluster {cluster.number}: {counted(len(cluster.tags), 'tag')}",
            " and ".join(tag.fish_id for tag in tags),
            x={"title": {"text": "Days from first detection", "standoff": 4, "font": {"size": 11}}},
            y=y,
            traces=[_track(tag, kinds[tag.fish_id], lines) for tag in tags],
        )
        for cluster, tags in zip(analysis.clusters, examples, strict=True)
    ]
    across = 2 if len(panels) == 4 else 3
    rows = [panels[start : start + across] for start in range(0, len(panels), across)]
    points = (
        [cluster.number, tag.fish_id, kinds[tag.fish_id], day, lines[row]]
        for cluster, tags, panel in zip(analysis.clusters, examples, panels, strict=True)
        for tag, trace in zip(tags, panel.traces, strict=True)
        for day, row in zip(trace["x"], trace["y"], strict=True)
    )
    figure = Figure(rows, "", panel_height=max(140, 18 * len(lines)))
    return with_table(figure, ["Cluster", "Fish", "Kind", "Days from first detection", "Line"], points)


def _examples(cluster: Cluster) -> list[TagResult]:
    firsts = {tag.is_predator: tag for tag in reversed(cluster.tags)}
    return [firsts[each] for each in (True, False) if each in firsts]


def _track(tag: TagResult, kind: str, lines: list[str]) -> dict[str, Any]:
    visits = tag.visits[:: -(-len(tag.visits) // MOST_VISITS_DRAWN)]
    points = sorted((time, visit.line) for visit in visits for time in {visit.first_us, visit.last_us})
    return {
        **_marks(kind, 5),
        "mode": "lines+markers",
        "line": {"color": LOOKS[kind][0], "width": 1.2},
        "x": [round((time - points[0][0]) / DAY_US, 4) for time, _ in points],
        "y": [lines.index(line) for _, line in points],
        "hovertext": text(tag.fish_id),
    }


FIGURES: dict[str, Callable[[Analysis, Dendrogram], Figure]] = {
    "dendrogram": dendrogram,
    "broken-stick": broken_stick,
    "tracks": tracks,
}
