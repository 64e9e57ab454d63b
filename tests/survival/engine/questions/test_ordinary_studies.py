"""The questions on the default model, in simulated studies with handling loss, batches and forks."""

from dataclasses import replace

import numpy as np
import pytest

from apps.survival.engine.derived.questions.parsing import offered
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.design.building import build_model
from apps.tracks.rules.records import EventRecord
from benchmarks.fits.ordinary_studies import Features, simulate
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import cohort, network
from tests.survival.engine.questions.dammed import (
    Fitted,
    assert_covers,
    assert_summarises,
    changed,
    row,
    said,
)

DEFAULT = {"detection": None, "questions": [{"ask": "without_dams"}, {"ask": "by_reach_type"}]}
FREE = 0.995  # a km


def river(reaches, releases, handling=1.0):
    """Each reach is (from, to, km, type, survival). A fork's first route takes 60% of the fish."""
    random, lines, cohorts = np.random.default_rng(2), list(dict.fromkeys(each[1] for each in reaches)), []
    for (site, origin), count in releases.items():
        histories = {}
        for _ in range(count):
            place, heard = site, set()
            while onward := [each for each in reaches if each[0] == place]:
                start, place, _, _, survival = onward[0 if random.random() < 0.6 else -1]
                if random.random() > survival * (handling if start == site else 1):
                    break
                heard |= {place} if random.random() < 0.9 else set()
            history = "".join("01"[line in heard] for line in lines)
            histories[history] = histories.get(history, 0) + 1
        cohorts.append(cohort(histories, site, origin=origin))
    return network([(*each[:3], "", {"reach_type": each[3]}) for each in reaches], *cohorts)


def free(start, end, km):
    return start, end, km, "free_flowing", FREE**km


CHAIN = [free("R", "A", 0.5), free("A", "B", 30), ("B", "C", 2, "dam", 0.75), free("C", "D", 20)]
CHAIN += [free("D", "E", 20)]


def test_handling_loss_in_a_short_first_reach_is_not_lent_to_the_dams(tmp_path):
    cost, types = Fitted(tmp_path, river(CHAIN, {("R", "wild"): 1500}, 0.8), DEFAULT).result["questions"]
    assert_covers(row(cost, "cost"), 0.8 * FREE**50.5 * (FREE**2 - 0.75))
    assert row(cost, "cost")["se"] < 0.02
    assert_covers(row(types, "mean", reach_type="free_flowing"), FREE)


def test_handling_loss_at_a_dam_is_no_cost_of_the_dam(tmp_path):
    data = river(CHAIN, {("R", "wild"): 2000, ("B", "hatchery"): 2000}, 0.7)
    fitted = Fitted(tmp_path, data, DEFAULT)
    for found in (fitted.result["questions"][0], fitted.ask("without_dams")):
        assert_covers(row(found, "cost", from_="B"), 0.7 * FREE**20 * (FREE**2 - 0.75))
        assert row(found, "cost", from_="B")["se"] < 0.02
    assert_covers(row(fitted.result["questions"][1], "mean", reach_type="dam"), 0.75**0.5)


def test_newly_released_fish_are_compared_with_passing_ones_only_with_a_note(tmp_path):
    data = river(CHAIN, {("R", "wild"): 300, ("B", "hatchery"): 300}, 0.7)
    blocks = ["~ reach + newly_released", {"where": {"from": "C"}, "formula": "~ 0 + C(origin, sum)"}]
    found = Fitted(tmp_path, data, {"survival": blocks}).ask("compare", variable="origin")
    assert said(found, "B to D", "also differ in newly_released")


def test_an_island_whose_first_reaches_are_withheld_is_replaced_whole(tmp_path):
    reaches = [free("R", "A", 5), free("A", "B", 30), ("B", "X", 2, "dam", 0.6), free("B", "Y", 3)]
    reaches += [free("X", "C", 5), free("Y", "C", 6), free("C", "D", 10)]
    fitted = Fitted(
        tmp_path,
        river(reaches, {("R", "wild"): 2000, ("B", "wild"): 1000}),
        DEFAULT | {"questions": [{"ask": "without_dams"}]},
    )
    with pytest.raises(Refusal, match="B to X and B to Y leave one fork"):
        fitted.ask("by_reach_type")
    for site, above in (("R", FREE**35), ("B", 1)):
        for found in (fitted.result["questions"][0], fitted.ask("without_dams")):
            cost = row(found, "cost", from_=site, to="C")
            assert_covers(cost, above * 0.6 * (FREE**2 - 0.6) * FREE**5)
            assert cost["se"] < 0.025 and cost["status"] == "borrowed" and said(found, "replaced whole")
    found = fitted.ask("without_dams", changed(fitted.data, "Y", km=None))
    assert "Y to C lacks its km" in row(found, "cost", from_="R")["reason"]
    assert_summarises(row(found, "actual", from_="R"), fitted.draws("R to C", "cumulative_survival"))


@pytest.mark.slow
def test_every_question_is_answered_where_the_model_has_every_protection(tmp_path):
    features = Features(fish=240, years=2, species=(0.5, -0.5), tags_heard=(-1, 1), batches=3, batch_sd=0.7)
    data = simulate(replace(features, handling=0.2), np.random.default_rng(4))[0]
    data = replace(data, reaches=tuple(replace(each, km=10) for each in data.reaches))
    data = changed(data, "B", reach_type="dam", events=(EventRecord("shutdown", 2021),))
    fitted = Fitted(tmp_path, data, DEFAULT)
    questions = [each["question"] for each in offered(Survey(build_model(data, fitted.result["spec"])))]
    assert {each["ask"] for each in questions} == {"without_dams", "by_reach_type", "compare", "before_after"}
    for question in questions:
        assert "not estimable" not in fitted.ask(**question)["sentence"]
    kind = {"year": "2020", "species": "trout"}
    reported = fitted.draws("R to D, year=2020, species=trout", "cumulative_survival")
    assert_summarises(row(fitted.ask("without_dams"), "actual", kind, from_="R"), reported)
