import numpy as np
import pytest

from apps.survival.engine.fitting import fit
from apps.survival.figures.catalogue import FIGURES
from tests.survival.engine.made_up import chain, cohort

YEARS = ("2020", "2021", "2022")


@pytest.fixture(scope="module")
def data():
    return chain(*(cohort(river=river, year=year) for river in ("East", "West") for year in YEARS))


def drawn(name, data, **spec):
    outcome = fit(data, {"draws": 200, **spec})
    return FIGURES[name].draw(outcome.result, outcome.drawings).as_json(), outcome.result


def violins(figure):
    return [trace for trace in figure["data"] if trace["type"] == "violin"]


def test_there_is_a_panel_for_each_river_and_reach_with_years_along_it(data):
    figure, result = drawn("survival", data)
    titles = [note["text"] for note in figure["layout"]["annotations"] if note["xref"].endswith("domain")]
    assert titles == [
        f"<b>{river}</b><br>{reach}" for reach in ("R to A", "A to B", "B to C") for river in ("East", "West")
    ]
    assert figure["layout"]["xaxis"]["ticktext"] == [*YEARS, "New"]
    assert sum("C is the last line" in note["text"] for note in figure["layout"]["annotations"]) == 2

    rows = [row for row in result["estimates"] if row["quantity"] == "survival" and row["estimate"]]
    assert len(violins(figure)) == len(rows) == 16
    own = [row for row in rows if row["to"] == "A" and row["by"]["river"] == "East"]
    first = [trace for trace in figure["data"] if trace["xaxis"] == "x"]
    assert [np.median(trace["y"]) for trace in first[:4]] == pytest.approx(
        [row["estimate"] for row in own], abs=0.005
    )
    assert first[3]["name"] == "Predicted for a new year"
    assert first[4]["y"] == [each for row in own for each in (row["lower"], row["upper"], None)]
    assert first[6]["y"] == [row["estimate"] for row in own]


def test_a_sentinel_prior_is_drawn_behind_its_posterior():
    figure, _ = drawn("detection", chain(), sentinel={"C": 0.44})
    *plain, prior, posterior = sorted(violins(figure), key=lambda trace: trace["x0"])
    assert [trace["name"] for trace in plain] == ["Estimated"] * 2
    assert prior["name"] == "Prior" and posterior["name"].startswith("Borrowed")
    assert (np.mean(prior["y"]), np.std(prior["y"])) == pytest.approx((0.44, 0.15), abs=0.015)


def test_released_and_heard_are_the_counts_of_the_histories():
    figure, _ = drawn("released_and_heard", chain())
    assert [trace["y"] for trace in figure["data"]] == [[41, 41, 41], [26, 20, 18]]


def test_a_group_that_stands_alone_keeps_its_own_name_and_colour():
    data = chain(
        cohort(release_group="early"),
        cohort(release_group="late"),
        cohort({".11": 9, ".10": 5, ".01": 3, ".00": 4}, site="A", release_group="barged"),
    )
    outcome = fit(data, {"draws": 200, "survival": "~ reach + release_group"})
    by_reach, cumulative = (
        {
            trace["name"]: trace["fillcolor"]
            for trace in violins(FIGURES[name].draw(outcome.result, outcome.drawings).as_json())
        }
        for name in ("survival", "cumulative_survival")
    )
    assert cumulative == by_reach
    assert len(set(cumulative.values())) == 3
