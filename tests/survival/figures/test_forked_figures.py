"""Figures and tables of a river that forks, from a made-up result whose numbers are known."""

import csv
import re

import pytest

from apps.survival.figures.catalogue import FIGURES, figure_names
from apps.survival.figures.network import choices_of
from apps.survival.results.downloads import estimates_csv
from apps.survival.results.sections.blocks import quantity_table
from apps.survival.results.sections.effects import inclusion
from apps.survival.wording import key_of
from tests.survival.forked_rows import BOTH, EAST, WEST, island, made


def drawn(name, result, drawings):
    assert name in figure_names(result, drawings)
    return FIGURES[name].draw(result, drawings).as_json()


def plain(labels):
    return [re.sub("<[^>]+>", "", label.replace("<br>", " / ")) for label in labels]


def split(category, values):
    """Give the dam's survival by a category."""

    def change(rows):
        dam = [row for row in rows if row["from"] == "East"]
        return [row for row in rows if row not in dam] + [
            made(row["quantity"], "East", "Join", value, {category: level}, km=1)
            for row in dam
            for level, value in values.items()
        ]

    return change


def test_each_reach_of_the_network_has_its_own_numbers():
    traces = drawn("network", *island())["data"]
    labels = plain(traces[7]["text"])
    assert labels[1] == "Route 25% (12%–50%) / 0.95 (0.93–0.97) / head pond, 4 km, shared"
    assert labels[3] == "0.60 (0.46–0.77) / dam, 1 km"
    assert labels[6] == "not estimable / 5 km" and "Last line." in traces[7]["hovertext"][6]
    assert [trace["line"]["dash"] == "solid" for trace in traces[:7]] == [True] * 6 + [False]


def test_the_network_gives_a_range_until_a_year_is_chosen():
    figure = drawn("network", *island(split("year", {"2020": 0.4, "2021": 0.7, "2022": None})))
    styles = {each["label"]: each["args"][0] for each in figure["layout"]["updatemenus"][0]["buttons"]}
    assert {label: plain(style["text"][7])[3].split(" / ")[0] for label, style in styles.items()} == {
        "All fish: lowest to highest": "0.40 to 0.70 (2 of 3 values)",
        "2020": "0.40 (0.25–0.63)",
        "2021": "0.70 (0.59–0.84)",
        "2022": "not estimable",
    }
    assert styles["2022"]["line"][3] != styles["2021"]["line"][3]
    assert len({style["text"][7][0] for style in styles.values()}) == 1


def test_choices_combine_the_categories_of_different_reaches():
    rows = [{"by": {"year": "2020", "river": "A"}}, {"by": {"year": "2021"}}, {"by": {"origin": "wild"}}]
    assert choices_of(rows) == [{"year": year, "origin": "wild"} for year in ("2020", "2021")]
    many = [{"by": {"year": str(year), "tank": tank}} for year in range(20) for tank in "abcd"]
    assert len(choices_of(many)) == 20 + 4


def test_a_result_stored_without_its_river_is_drawn_from_its_rows():
    result, _ = island()
    chain = [("Trap", "A", 0.9), ("A", "B", None), ("A", "C", 0.5), ("B", "C", None)]
    result["estimates"] = [made("survival", *each) for each in chain]
    assert plain(drawn("network", result, {})["data"][3]["text"])[1:] == ["not estimable"] * 2


def test_each_route_has_its_own_line_against_distance():
    traces = drawn("survival_by_distance", *island())["data"]
    assert sorted(traces[0]["x"]) == [5, 11, 12, 14.5, 16, 22.5]
    lines = [each for each in traces if each["mode"] == "lines" and "name" not in each]
    assert [each["x"] for each in lines] == [[0, 10], [10, 14, 15], [20, 25], [10, 12, 20]]
    assert [each["y"][-1] for each in lines] == pytest.approx([0.9, 0.9 * EAST, 0.45 * BOTH, 0.9 * WEST])


def test_a_density_is_of_survival_per_km_under_its_reach_type():
    result, drawings = island()
    drawings["estimates"] = {"1": [0.5**4, 0.8**4, 0.9**4]}
    figure = drawn("survival_by_reach_type", result, drawings)
    names = figure["layout"]["yaxis"]["ticktext"]
    assert names[-4:] == ["<b>Head pond</b>", "Fork to East", "<b>Dam</b>", "East to Join"]
    (density,) = (trace for trace in figure["data"] if trace["type"] == "violin")
    assert density["x"] == pytest.approx([0.5, 0.8, 0.9]) and names[round(density["y0"])] == "Fork to East"


def test_hatchery_stands_beside_wild_with_the_dam_shaded():
    assert "survival_by_group" not in figure_names(*island())
    figure = drawn("survival_by_group", *island(split("origin", {"wild": 0.4, "hatchery": 0.7})))
    hatchery, wild, _ = figure["data"]
    assert (hatchery["name"], hatchery["x"], wild["x"]) == ("origin hatchery", [0.7], [0.4])
    (band,) = figure["layout"]["shapes"]
    assert band["y0"] < hatchery["y"][0] < wild["y"][0] < band["y1"]
    assert figure["layout"]["yaxis"]["ticktext"][round(wild["y"][0])] == "East to Join"


def test_cumulative_survival_to_several_last_lines_is_drawn_last():
    ends = [
        made("cumulative_survival", "Trap", end, 0.3, {"year": year})
        for end in ("Bay or Sea", "Bay")
        for year in ("2020", "2021")
    ]
    notes = drawn("cumulative_survival", *island(lambda rows: ends + rows))["layout"]["annotations"]
    assert notes[-1]["text"] == "<b>Trap to Bay or Sea</b>"


def test_routes_between_the_same_lines_are_told_apart():
    result, _ = island()
    assert [row[0].text for row in quantity_table("route_survival", result).rows] == [
        "Fork to Join via East",
        "Fork to Join via West",
        "Fork to Join, all routes",
    ]
    assert "shared" in quantity_table("survival", result).rows[1][-1].text
    assert len(set(map(key_of, result["estimates"]))) == len(result["estimates"])
    rows = list(csv.DictReader(estimates_csv(result)))
    routes = {row["via"]: float(row["estimate"]) for row in rows if row["quantity"] == "route_survival"}
    assert routes == {"East": EAST, "West": WEST, "": BOTH}
    assert [row["to"] for row in rows if row["shared"] == "true"] == ["East", "West"]


def test_a_term_in_two_blocks_has_its_block_beside_its_inclusion_probability():
    row = {"on": "survival", "term": "x", "flat": 0.2, "narrow": 0.9, "flat_mcse": 0.01, "narrow_mcse": 0.02}
    _, alone = inclusion({"inclusion": [row | {"block": 0}]}, {})
    assert [list(map(str, each)) for each in alone.rows] == [["survival", "x", "0.200", "0.900", "0.020"]]
    _, twice = inclusion({"inclusion": [row | {"block": 0}, row | {"block": 1}]}, {})
    assert "Block" in map(str, twice.header)
    assert list(inclusion({}, {})) == []
