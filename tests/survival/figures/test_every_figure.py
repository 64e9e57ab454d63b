"""What holds for all of a fit's figures: their tables, their weight, and names that stay text."""

import csv
import json
import math
import re

import numpy as np
import pytest

from apps.survival.engine.design.data import Animal
from apps.survival.engine.fitting import fit
from apps.survival.figures.catalogue import FIGURES, figure_names
from apps.survival.figures.parts.size import without_long_table
from apps.survival.wording import key_of, place_of
from tests.figures import drawn_text, records
from tests.survival.conftest import LOWER
from tests.survival.engine.made_up import chain
from tests.survival.forked_rows import island, made
from tests.survival.timed_rows import timed

RIVERS, YEARS = ("Alder", "Birch", "Cedar", "Larch"), range(2003, 2017)
NAMES = "|".join((*RIVERS, "Trap|Fork|East|West|Join|Bay|wild|reared|origin|fork_length_mm|Line"))


@pytest.fixture(scope="module")
def large():
    """A Bayesian fit of 10,080 simulated fish, in 4 rivers by 14 years."""
    random, animals = np.random.default_rng(1), []
    for river in RIVERS:
        for year in YEARS:
            heard = np.cumprod(random.random((180, 4)) < 0.8, axis=1) * (random.random((180, 4)) < 0.8)
            for row, length in zip(heard, random.integers(26, 32, 180).tolist(), strict=True):
                traits = {"river": river, "year": str(year), "fork_length_mm": 5.0 * length}
                animals.append(Animal(str(len(animals)), "R", "".join(map(str, row)), traits))
    outcome = fit(chain(animals), {"preset": "chaput", "chains": 2, "draws": 100})
    return outcome.result, outcome.drawings


def by_origin():
    return island(
        lambda rows: [row | {"by": {"origin": level}} for row in rows for level in ("wild", "reared")]
    )


def long_river():
    """20 reaches, of which the fifth changes after two years and the last cannot be estimated."""
    rows = []
    for at in range(20):
        ends = f"Line {at}", f"Line {at + 1}"
        if at == 4:
            values = {2010: 0.6, 2011: 0.6, 2012: 0.8, 2014: 0.8}
            rows += [made("survival", *ends, value, {"year": str(year)}) for year, value in values.items()]
        else:
            rows.append(made("survival", *ends, None if at == 19 else 0.9 + at / 1000))
    estimates = [row | {"id": at} for at, row in enumerate(rows)]
    return {"method": "ml", "estimates": estimates, "migration": [], "spec": {}}, {}


def every(result, drawings, width=None):
    names = figure_names(result, drawings)
    return {name: FIGURES[name].draw(result, drawings).as_json(width=width) for name in names}


@pytest.mark.parametrize("width", [None, 320])
def test_names_with_markup_stay_text_in_every_figure_and_plain_in_its_table(large, width):
    swept = set()
    for outcome in (large, by_origin(), long_river(), timed()):
        marked = json.loads(re.sub(f"(?<![a-z_])({NAMES})(?![a-z_])", r"\1<u>&", json.dumps(outcome)))
        for name, figure in every(*marked, width).items():
            assert "<u>" not in drawn_text(figure), name
            table = json.dumps(records(figure), allow_nan=False)
            assert "&lt;" not in table, name
            if "<u>&" in table and "&lt;u&gt;&amp;" in drawn_text(figure):
                swept.add(name)
    assert swept == FIGURES.keys()


def test_the_figures_of_ten_thousand_fish_weigh_under_a_megabyte_and_fit_a_phone(large):
    sent = [without_long_table(figure, "") for figure in every(*large, 320).values()]
    assert len(json.dumps(sent, separators=(",", ":"))) < 1_000_000
    assert max(figure["layout"]["meta"]["least_width"] for figure in sent) <= 320


def test_tables_hold_the_results_numbers(large):
    result, figures = large[0], every(*large)
    rows = [row for row in result["estimates"] if row["quantity"] == "survival"]
    assert [
        (row["River"], row["Year"], row["Place"], row["Estimate"], row["Lower 95%"], row["Upper 95%"])
        for row in records(figures["survival"])
    ] == [
        (
            row["by"].get("river"),
            row["by"].get("year"),
            place_of(row),
            *map(row.get, ("estimate", "lower", "upper")),
        )
        for row in rows
    ]
    released = records(figures["released_and_heard"])
    assert sum(row["Fish released above it"] for row in released if row["Line"] == "A") == 10_080
    for slope, ratio in zip(records(figures["length_effects"]), result["odds_ratios"], strict=True):
        step = ratio["high"] - ratio["low"]
        assert math.exp(slope["Change in logit, per unit"] * step) == pytest.approx(
            ratio["estimate"], rel=1e-5
        )


def test_a_violin_of_fewer_quantiles_keeps_its_median(large):
    figure = FIGURES["survival"].draw(*large).as_json()
    violins = [trace["y"] for trace in figure["data"] if trace["type"] == "violin"]
    medians = [
        y for trace in figure["data"] if trace.get("marker", {}).get("color") == "white" for y in trace["y"]
    ]
    assert len(violins[0]) < len(next(iter(large[1]["estimates"].values())))
    assert [np.median(each) for each in violins] == pytest.approx(medians, abs=0.005)


def test_a_long_river_has_a_row_for_each_reach_and_joins_only_like_years_in_a_run():
    figure = FIGURES["survival"].draw(*long_river()).as_json()
    labels, (points,) = figure["layout"]["yaxis"]["ticktext"], figure["data"]
    drawn = {labels[round(y)]: x for x, y in zip(points["x"], points["y"], strict=True)}
    assert list(drawn.items())[3:8] == [
        ("Line 3 to Line 4", 0.903),
        ("Line 4 to Line 5, 2010–2011", 0.6),
        ("2012", 0.8),
        ("2014", 0.8),
        ("Line 5 to Line 6", 0.905),
    ]
    (note,) = figure["layout"]["annotations"]
    assert (note["text"], labels[note["y"]]) == ("not estimable", "Line 19 to Line 20")
    assert figure["layout"]["height"] < 600 and len(records(figure)) == 23


def test_another_fit_is_laid_over_a_long_river():
    result, drawings = long_river()
    other = result["estimates"][2] | {"estimate": 0.89}
    figure = FIGURES["survival"].draw(result, drawings, {key_of(other): other}).as_json()
    assert (figure["data"][-1]["x"], round(figure["data"][-1]["y"][0])) == ([0.89], 2)
    assert [row["Maximum likelihood: estimate"] for row in records(figure)[:4]] == [None, None, 0.89, None]


def test_a_figures_numbers_are_csv_for_the_studys_members(fitted, api_as):
    made_fit, api = fitted({"method": "ml"}), api_as("viewer")
    address = f"/api/v1/studies/bush/fits/{made_fit.pk}/figures/"
    figure = api.get(f"{address}detection/?width=320").json()
    reply = api.get(figure["layout"]["meta"]["table_address"], HTTP_ACCEPT="text/csv")
    rows = {row["Place"]: row["Estimate"] for row in csv.DictReader(reply.text.splitlines())}
    (lower,) = (row for row in records(figure) if row["Place"] == LOWER and row.get("Year") in (None, "2022"))
    assert float(rows[f"'{LOWER}"]) == lower["Estimate"]
    assert api.get(f"{address}pie.csv").status_code == 404
    assert "width" in api.get(f"{address}detection/?width=wide").json()
    assert api_as("outsider").get(f"{address}detection.csv").status_code == 404
