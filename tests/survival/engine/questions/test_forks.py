from collections import Counter

import numpy as np
import pytest

from apps.demo import tamarack
from apps.demo.penobscot import simulate
from apps.survival.engine.design.data import Animal, FitData
from apps.tracks.rules.records import ReachRecord
from tests.survival.engine.questions.dammed import (
    Fitted,
    assert_covers,
    assert_summarises,
    changed,
    row,
    said,
)

# From, to, km, type and true survival. The two that leave A share a survival, over a mean of 3 km.
ISLAND = (
    ("R", "A", 10, "free_flowing", 0.95),
    ("A", "East", 2, "head_pond", 0.9),
    ("A", "West", 4, "head_pond", 0.9),
    ("East", "Dam", 1, "dam", 0.7),
    ("West", "Weir", 2, "dam", 0.9),
    ("Dam", "B", 5, "free_flowing", 0.97),
    ("Weir", "B", 8, "free_flowing", 0.95),
    ("B", "C", 1, "free_flowing", 0.99),
)
WEST = {"hatchery": 0.2, "wild": 0.7}


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    random, lines, counts = (
        np.random.default_rng(3),
        tuple(dict.fromkeys(each[1] for each in ISLAND)),
        Counter(),
    )
    for origin in ["hatchery"] * 900 + ["wild"] * 300:
        place, heard = "R", set()
        while onward := [each for each in ISLAND if each[0] == place]:
            _, place, _, _, survival = onward[-1 if random.random() < WEST[origin] else 0]
            if random.random() > survival:
                break
            heard |= {place} if random.random() < 0.9 else set()
        counts[origin, "".join(str(int(line in heard)) for line in lines)] += 1
    animals = [Animal(o + history, "R", history, {"origin": o}, n) for (o, history), n in counts.items()]
    reaches = [ReachRecord(*each[:3], "", {"reach_type": each[3]}) for each in ISLAND]
    spec = {"survival": "~ reach + origin", "route": "~ origin", "questions": [{"ask": "without_dams"}]}
    return Fitted(tmp_path_factory.mktemp("island"), FitData(lines, tuple(reaches), tuple(animals)), spec)


def without_dams(island, origin):
    first, east, west = (island.draws(f"{r}, origin={origin}") for r in ("R to A", "Dam to B", "Weir to B"))
    free = (east * west) ** (1 / 13)
    share = island.draws(f"A to West, origin={origin}", "route")
    return first * free**3 * ((1 - share) * free * east + share * free**2 * west)


def test_routes_are_summed_with_each_kinds_own_shares(island):
    found = island.result["questions"][0]
    actual = {origin: island.draws(f"R to B, origin={origin}", "cumulative_survival") for origin in WEST}
    cost = {origin: without_dams(island, origin) - actual[origin] for origin in WEST}
    assert_summarises(row(found, "actual", {"origin": "wild"}, to="B"), actual["wild"])
    assert_summarises(row(found, "cost"), 0.75 * cost["hatchery"] + 0.25 * cost["wild"])
    compared = row(island.ask("compare", variable="origin"), "difference", from_="R", to="B")
    assert_summarises(compared, actual["hatchery"] - actual["wild"])


def test_a_shared_survival_counts_once_over_the_mean_length(island):
    hatchery, wild = (island.draws(f"A to East, origin={origin}") ** (1 / 3) for origin in WEST)
    found = island.ask("by_reach_type")
    ponds = row(found, "mean", reach_type="head_pond", reaches=["A to East and A to West"])
    assert_summarises(ponds, 0.75 * hatchery + 0.25 * wild)
    assert said(found, "Counted once", "A to East and A to West")


def test_a_survival_shared_between_types_is_in_no_mean_and_is_replaced_whole(island):
    data = changed(island.data, "A", "West", reach_type="free_flowing")
    found = island.ask("by_reach_type", data)
    assert [each["reaches"] for each in found["rows"][:2]] == [
        ["Dam to B", "Weir to B"],
        ["East to Dam", "West to Weir"],
    ]
    assert said(found, "differ in type", "A to East and A to West")
    found = island.ask("without_dams", data)
    assert_summarises(row(found, "without_dams", {"origin": "wild"}), without_dams(island, "wild"))
    assert said(found, "replaced whole")


@pytest.mark.slow
def test_the_true_cost_of_the_simulated_penobscots_dams_is_recovered(tmp_path):
    study = simulate()
    events = "shutdown + removal + generation_change"
    conditions = "scale(discharge_7d) + I(scale(discharge_7d)^2) + scale(atu)"
    spec = {
        "survival": [
            {"formula": f"~ 0 + reach + {events} + {conditions}"},
            {"where": {"to": [tamarack.TWIN]}, "fixed": 1},
        ],
        "detection": "~ 0 + line + tag_model + scale(discharge_7d)",
        "route": "~ scale(discharge_7d)",
        "questions": [{"ask": "without_dams", "to": tamarack.LAST_LINE}],
    }
    fitted = Fitted(tmp_path, study.fit_data(), spec)
    for site in tamarack.RELEASES:
        actual = np.mean([study.cumulative_survival(site, year) for year in tamarack.YEARS])
        cost = row(fitted.result["questions"][0], "cost", from_=site)
        assert_covers(cost, study.cumulative_survival(site, without_dams=True) - actual)
        assert cost["se"] < 0.03
    (reach,) = tamarack.leaving("Sawmill Pond")
    change = row(fitted.ask("before_after", reach="Sawmill Pond to Sawmill Dam"), "change", scale="whole")
    assert_covers(change, study.survival(reach, 2018) - study.survival(reach, 2017))
