import json
import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from apps.demo import tamarack
from apps.demo.penobscot import simulate
from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.fitting import fit
from apps.survival.fits.ready_made import read_histories
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort, network, row

STICH = {"preset": "stich", "as_published": True}
PAGE = Path(__file__).parents[4] / "docs" / "methods" / "presets.md"
DOCUMENTED = [json.loads(text) for text in re.findall(r"```json\n(.*?)```", PAGE.read_text(), re.DOTALL)]
ISLAND = [("R", "A", 50), ("A", "B", 1), ("A", "C", 1)]
ON_ISLAND = ["110", "101", "010", "001", "100", "000"]


@pytest.fixture(scope="module")
def penobscot():
    return simulate().fit_data()


def formulas(data, spec=STICH):
    written = written_spec(build_model(data, spec))
    return {
        name: [block.get("formula", block.get("fixed")) for block in written[name]]
        for name in ("survival", "detection", "route")
        if name in written
    }


def varied(**columns):
    return chain(*(cohort(**dict(zip(columns, each, strict=True))) for each in product(*columns.values())))


def test_it_is_the_base_model_of_the_paper(penobscot):
    assert formulas(penobscot) == {
        "survival": ["~ 0 + reach", 1],
        "detection": ["~ 0 + line + tag_model + scale(discharge_to_last_detection)"],
        "route": ["~ 0 + reach"],
    }
    assert any("Stich et al. (2015). It assumes" in text for text in build_model(penobscot, STICH).warnings())


@pytest.mark.parametrize(
    ("columns", "effects"),
    [
        ({"year": ["2020", "2021"]}, ""),
        ({"tag_model": ["V9"], "discharge": [300.0]}, ""),
        ({"tag_model": ["V7", "V9"]}, " + tag_model"),
        ({"discharge": [300.0, 500.0, 900.0]}, " + scale(discharge)"),
    ],
)
def test_on_a_chain_detection_takes_what_the_study_has(columns, effects):
    assert formulas(varied(**columns)) == {"survival": ["~ 0 + reach"], "detection": ["~ 0 + line" + effects]}


def test_a_discharge_in_words_is_refused():
    with pytest.raises(Refusal, match="discharge"):
        build_model(varied(discharge=[300.0, "high"]), STICH)


def test_a_part_that_the_user_gives_replaces_that_part_alone(penobscot):
    assert formulas(penobscot, STICH | {"route": "~ origin"}) == formulas(penobscot) | {"route": ["~ origin"]}


def test_a_sentinel_test_is_the_prior_of_its_line():
    model = build_model(varied(tag_model=["V7", "V9"]), STICH | {"sentinel": {"C": 0.4}})
    rest, tested, tags = written_spec(model)["detection"]
    assert (rest["where"], tags["formula"]) == ({"line": ["A", "B"]}, "~ 0 + C(tag_model, sum)")
    assert (tested["where"], tested["priors"]) == ({"line": ["C"]}, {"intercept": "beta(4, 6)"})


def test_a_short_branch_is_no_twin():
    assert formulas(network(ISLAND, cohort(ON_ISLAND)))["survival"] == ["~ 0 + reach"]


def test_maximum_likelihood_is_told_what_to_give_instead():
    with pytest.raises(Refusal, match=r'leave the preset out and give "survival": "~ 0 \+ reach"'):
        build_model(chain(), STICH | {"method": "ml"})


def test_chaput_refuses_a_fork_that_fish_meet_and_no_other():
    with pytest.raises(Refusal, match=r'forks at "A"\. Choose "stich"'):
        build_model(network(ISLAND, cohort(ON_ISLAND)), {"preset": "chaput"})
    lengths = (cohort(["0001", "0000"], "B", fork_length_mm=length) for length in (130.0, 150.0))
    assert "route" not in formulas(network([*ISLAND, ("B", "D", 30)], *lengths), {"preset": "chaput"})


@pytest.mark.parametrize("preset", ["chaput", "stich"])
def test_multistate_histories_take_no_preset(preset):
    with pytest.raises(Refusal, match="Leave the preset out"):
        build_model(read_histories(b"ch\nAB0\nBAA\nA0B\n"), {"preset": preset})


def test_the_page_shows_six_specifications():
    assert len(DOCUMENTED) == 6


@pytest.mark.slow
@pytest.mark.parametrize("spec", DOCUMENTED)
def test_each_specification_on_the_page_gives_about_the_true_route_share(penobscot, spec):
    some = replace(penobscot, animals=penobscot.animals[::15])
    result = fit(some, spec | {"chains": 1, "draws": 40}).result
    by = {"origin": "hatchery"} if "origin" in str(spec.get("route")) else {}
    share = row(result, "route", f"{tamarack.FORK} to {tamarack.SIDE_ROUTE}", **by)
    assert abs(share["estimate"] - 0.2) < 3.5 * share["se"] < 0.25


def test_the_papers_priors_are_uniform_on_each_survival_detection_and_share(penobscot):
    parts = build_model(penobscot, DOCUMENTED[-1]).parts()
    levels = {name: str(part.prior) for name, part in parts if str(part.coded.term) in ("reach", "line")}
    assert levels == dict.fromkeys(["survival", "detection", "route"], "beta(1, 1)")
