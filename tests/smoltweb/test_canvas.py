from itertools import combinations

import numpy as np
import pytest

from smoltweb.drawing.canvas import AMBER, BLUE, GREY, PALE, PALETTE, Figure, Panel, with_table
from tests.colour_vision import VISIONS, seen


def apart(one, other, vision):
    return np.linalg.norm(seen(one, vision) - seen(other, vision))


@pytest.mark.parametrize("vision", VISIONS)
def test_every_two_colours_can_be_told_apart(vision):
    pairs = [*combinations((*PALETTE, PALE), 2), (BLUE, GREY), (AMBER, GREY)]
    assert min(apart(*pair, vision) for pair in pairs) > 15


def test_the_simulation_confuses_a_red_with_a_green():
    assert apart("#d62728", "#2ca02c", "deuteranopia") < 15 < 100 < apart("#d62728", "#2ca02c", "typical")


def four_abreast(slots):
    panels = [Panel(f"River {number}") for number in range(4)]
    for panel in panels:
        panel.label_slots([str(2000 + year) for year in range(slots)])
    return Figure([panels], "Survival")


def test_a_narrow_figure_has_fewer_panels_abreast_and_leaves_the_wide_one_as_it_was():
    figure = four_abreast(14)
    wide, narrow = figure.as_json(), figure.as_json(width=320)["layout"]
    assert [narrow[f"xaxis{suffix}"]["domain"] for suffix in ("", 2, 3, 4)] == [[0, 1]] * 4
    assert narrow["xaxis"]["tickangle"] == -90
    assert narrow["meta"]["least_width"] <= 320 < wide["layout"]["meta"]["least_width"]
    assert figure.as_json() == wide


def test_a_panel_that_cannot_fit_says_how_much_room_it_needs():
    assert four_abreast(60).as_json(width=320)["layout"]["meta"]["least_width"] > 600


def test_a_table_goes_on_a_figure_or_on_its_json():
    drawn = [
        with_table(four_abreast(2), "ab", [(1, 2)]).as_json(),
        with_table(four_abreast(2).as_json(), "ab", [(1, 2)]),
    ]
    assert drawn[0] == drawn[1]
    assert drawn[0]["layout"]["meta"]["table"] == {"columns": ["a", "b"], "rows": [[1, 2]]}
