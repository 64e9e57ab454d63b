import math
from itertools import combinations

import plotly.graph_objects as go
import pytest

from apps.dashboard.figures.map import map_figure
from apps.dashboard.panels.places import STATION, Spot
from apps.dashboard.panels.projection import Projection, middle
from apps.studies.positions import great_circle_km
from tests.tracks.records import two_fish

BUSH = [(55.20, -6.52), (55.25, -6.52), (55.22, -6.40)]
ALEUTIANS = [(51.9, 179.95), (51.95, -179.9), (51.85, 179.8)]


@pytest.mark.parametrize("positions", [BUSH, ALEUTIANS, [(-north, east) for north, east in ALEUTIANS]])
def test_distances_on_the_map_and_its_scale_bar_are_those_on_the_earth(positions):
    figure = go.Figure(map_figure([Spot(STATION, "s", *each) for each in positions], [], 500))
    [stations] = [each for each in figure.data if each.name == "Station"]
    points = zip(stations.x, stations.y, strict=True)
    for (one, here), (other, there) in combinations(zip(positions, points, strict=True), 2):
        assert math.dist(here, there) == pytest.approx(great_circle_km(one, other), rel=0.002)
    [bar] = figure.layout.shapes
    assert f"{bar.x1 - bar.x0:g} km" in [each.text for each in figure.layout.annotations]
    assert (figure.layout.yaxis.scaleanchor, figure.layout.images) == ("x", ())


def test_the_middle_of_a_line_across_the_antimeridian_is_on_it():
    assert middle([(52, 179.9), (52, -179.7)]) == pytest.approx((52, -179.9))
    assert middle([(52, 4), (52, 4)]) == (52, 4)


@pytest.mark.parametrize("positions", [BUSH, ALEUTIANS])
def test_each_station_lies_on_the_tile_that_the_usual_numbering_gives(positions):
    projection = Projection(positions)
    tiles = list(projection.tiles("{z}/{x}/{y}", (-20, 20), (-20, 20)))
    for north, east in positions:
        x, y = projection.km((north, east))
        [tile] = [t for t in tiles if 0 <= x - t["x"] < t["sizex"] and 0 <= t["y"] - y < t["sizey"]]
        zoom, column, row = map(int, tile["source"].split("/"))
        down = (1 - math.log(math.tan(math.radians(45 + north / 2))) / math.pi) / 2
        assert column + (x - tile["x"]) / tile["sizex"] == pytest.approx((east + 180) / 360 * 2**zoom)
        assert row + (tile["y"] - y) / tile["sizey"] == pytest.approx(down * 2**zoom)


def test_the_map_waits_for_a_position_and_has_tiles_only_when_they_are_set(study, numbers, words, settings):
    two_fish(study)
    study.stations.update(latitude=0, longitude=0)
    study.begin_change()
    assert "No station or release site has a position" in words()
    study.stations.filter(name="A station").update(latitude=55.2, longitude=-6.5, name="<b>A</b>")
    study.begin_change()
    assert "No position: Top, B, C." in words()
    assert [each["fish"] for each in numbers()["places"] if each["kind"] == "line"] == [1, None, 1]
    assert "http" not in str(numbers("map")) and "&lt;b&gt;A" in str(numbers("map")["data"])

    settings.SMOLTWEB_MAP_TILES = "http://127.0.0.1/{z}/{x}/{y}.png"
    settings.SMOLTWEB_MAP_ATTRIBUTION = "Made-up tiles"
    layout = numbers("map")["layout"]
    assert layout["images"] and layout["annotations"][-1]["text"] == "Made-up tiles"
    settings.SMOLTWEB_MAP_TILES = "http://127.0.0.1/tiles.png"
    assert "There is no base map" in words() and not numbers("map")["layout"]["images"]
