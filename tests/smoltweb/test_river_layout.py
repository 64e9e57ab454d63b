from itertools import combinations, pairwise, permutations, product
from random import Random

import pytest

from smoltweb.drawing.river_drawing import Reach, RiverDrawing
from smoltweb.drawing.river_layout import lay_out


def links_of(words):
    return [tuple(each.split(">")) for each in words.split()]


def segments_of(layout):
    return [segment for way in layout.reaches.values() for segment in pairwise(way)]


def crossings(segments):
    return sum(
        a[1] == c[1] and (a[0] - c[0]) * (b[0] - d[0]) < 0 for (a, b), (c, d) in combinations(segments, 2)
    )


def random_river(seed, size):
    """Grown by adding lines, islands, side channels and tributaries, and listed in any order."""
    random, links = Random(seed), [("top", "sea")]
    while len(links) < size:
        (start, end), new = random.choice(links), f"P{len(links)}"
        change = random.choice(["line", "line", "island", "tributary", "outlet"])
        if change == "line":
            links.remove((start, end))
        links += [(start, new)] * (change != "tributary") + [(new, end)] * (change != "outlet")
    random.shuffle(links)
    return links


@pytest.mark.parametrize("seed", range(25))
def test_a_river_of_thirty_reaches_flows_down_with_no_crossing_or_overlap(seed):
    links = random_river(seed, 30)
    layout = lay_out(links)
    assert crossings(segments_of(layout)) == 0
    assert all(lower[1] == upper[1] + 1 for upper, lower in segments_of(layout))
    spots = [*layout.places.values(), *(spot for way in layout.reaches.values() for spot in way[1:-1])]
    assert len(set(spots)) == len(spots)
    for (start, end), way in layout.reaches.items():
        assert (way[0], way[-1]) == (layout.places[start], layout.places[end]) and len(way) > 2


def test_where_channels_must_cross_no_other_order_crosses_less():
    segments = segments_of(lay_out(links_of("A>X B>Y A>Y B>X C>X C>Z")))
    rows = [sorted({spot for segment in segments for spot in segment if spot[1] == row}) for row in range(3)]
    orders = (
        {spot: (column, spot[1]) for row in order for column, spot in enumerate(row)}
        for order in product(*map(permutations, rows))
    )
    fewest = min(crossings([(at[upper], at[lower]) for upper, lower in segments]) for at in orders)
    assert crossings(segments) == fewest == 1


def test_the_channel_listed_first_runs_straight():
    places = lay_out(links_of("R>F F>A F>B A>J B>J J>S")).places
    assert {places[name][0] for name in "RFAJS"} == {0} and places["B"] == (1, places["A"][1])


def test_a_bare_drawing_names_types_and_keeps_names_as_text():
    reaches = [Reach("<i>Trap", "Mill " * 30, 2.5, "dam"), Reach("Mill " * 30, "Sea", None, "head_pond")]
    traces = RiverDrawing(reaches).figure().as_json()["data"]
    labels, names = (trace["text"] for trace in traces if trace["mode"] == "text")
    assert "dam, 2.5 km" in labels[0] and "head pond" in labels[1]
    assert names[0] == "<b>&lt;i&gt;Trap</b>" and names[1].count("<br>") == 1 and "…" in names[1]
    symbols = {trace["name"]: trace["marker"]["symbol"] for trace in traces if "name" in trace}
    assert list(symbols) == ["Head pond", "Dam", "Line", "Release site"] and len(set(symbols.values())) == 4


def test_a_study_with_no_reaches_has_an_empty_drawing():
    assert not any(trace["x"] for trace in RiverDrawing([]).figure().as_json()["data"])
