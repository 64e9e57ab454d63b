"""Fits that leave out the fish that were never heard."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.building import build_model
from apps.survival.engine.design.data import Animal
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.fitting import fit
from apps.survival.fits.ready_made import read_histories
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import MIXED, chain, cohort, network, row, statuses

DROP, GIBSON = {"unheard": "drop"}, {"unheard": "drop_first_reach_fixed"}
QUICK = {"chains": 2, "draws": 300}
SURVIVAL, DETECTION = (0.6, 0.8, 0.7, 0.9), (0.4, 0.5, 0.6, 0.5)


def expected_histories(fish=200_000):
    """How many fish have each history, summed over where they died."""
    counts = {}
    for marks in product((0, 1), repeat=4):
        chance = 0
        for reached in range(5):
            if not any(marks[reached:]):
                heard = [p if mark else 1 - p for mark, p in zip(marks[:reached], DETECTION, strict=False)]
                chance += np.prod([*SURVIVAL[:reached], *heard, 1 - (*SURVIVAL, 0)[reached]])
        counts["".join(map(str, marks))] = round(fish * chance)
    return counts


def test_entering_at_first_detection_finds_the_truth_where_merely_dropping_fish_does_not():
    counts = expected_histories()
    heard = {history: count for history, count in counts.items() if "1" in history}
    right = fit(chain(cohort(counts)), DROP | QUICK).result
    naive = fit(chain(cohort(heard)), QUICK).result
    gibson = fit(chain(cohort(counts)), GIBSON | QUICK).result
    for kind, place, truth in (
        ("detection", "B", 0.5),
        ("detection", "C", 0.6),
        ("survival", "A to B", 0.8),
        ("cumulative_survival", "A to C", 0.56),
        ("cumulative_survival", "B to C", 0.7),
    ):
        assert row(right, kind, place)["estimate"] == pytest.approx(truth, abs=0.003)
    for biased in (naive, gibson):
        assert row(biased, "detection", "A")["estimate"] > 0.45
        assert row(biased, "detection", "B")["estimate"] > 0.5 + 5 * 0.003
    assert not [each for each in right["estimates"] if each.get("from") == "R" or each.get("line") == "A"]
    assert (row(gibson, "survival", "R to A")["status"], right["fit"]["fish"]) == (
        "fixed",
        sum(heard.values()),
    )
    for result in (right, gibson):
        assert any(
            f"{counts['0000']:,} of " in each and "not of fish released" in each
            for each in result["warnings"]
        )
    assert right["loo"]["histories"] != gibson["loo"]["histories"]


def test_since_release_and_travel_times_keep_their_meaning():
    times = {"A": 2.0, "B": 5.0, "C": 10.0}

    def timed(name, history):
        arrivals = {line: times[line] for line, mark in zip(times, history, strict=True) if mark == "1"}
        return Animal(name, "R", history, {}, 1, arrivals, {line: day + 1 for line, day in arrivals.items()})

    data = chain([timed("a", "111"), timed("b", "011"), timed("c", "000"), timed("d", "001")])
    model = build_model(data, DROP)
    for component, expected in (("survival", [1, 2, 2]), ("detection", [2, 3, 3])):
        frame = model.steps.frame(model.variables, component)
        assert frame.column("since_release").values.tolist() == expected
    for travel_time, days in (("arrival", [3, 5]), ("departure", [2, 4])):
        plan = plan_fit(data, DROP | {"travel_time": travel_time})
        rates = [each.extra for each in plan.quantities if each.kind == "survival_per_day"]
        assert rates == [{"days": days[0], "fish_timed": 1}, {"days": days[1], "fish_timed": 2}]
    assert list(statuses(data, DROP | {"survival": "~ since_release"})) == ["A to B", "B to C"]


def test_covariates_are_those_of_the_fish_that_are_left():
    data = chain(cohort(["110", "011"], size=10.0), cohort(["101", "111"], size=20.0), cohort(["000"]))
    assert build_model(data, DROP | {"survival": "~ size"}).at == {"size": 15}


def test_a_reach_is_fixed_only_for_the_fish_whose_first_it_is():
    data = chain(cohort(), cohort({"011": 5, "010": 4, "001": 2, "100": 3}, site="A"))
    assert statuses(data, GIBSON) == {
        "R to A": "fixed",
        "A to B, since_release=0": "fixed",
        "A to B, since_release=1": "estimated",
        "B to C": "not_estimable",
    }
    model = build_model(data, GIBSON)
    assert "11 of 55 fish" in model.warnings()[0]  # a fish heard only where it was released goes too
    assert written_spec(build_model(data, written_spec(model))) == written_spec(model)
    with pytest.raises(Refusal, match="unheard: it fixes R to A at 1"):
        build_model(data, GIBSON | {"survival": [{"where": {"to": "A"}, "fixed": 0.9}]})


def test_ready_made_histories_enter_at_their_first_recapture():
    data = read_histories(b"ch,freq\n1000,5\n1011,3\n1101,4\n0100,2\n0111,6\n1110,-1\n")
    model = build_model(data, DROP | {"screening": "seymour", "eaten": "cut"})
    assert model.data.ways == [[2], [1, 2], [2], [1, 2]]
    assert 'ignores "screening" and "eaten"' in model.warnings()[0] and "7 of 21" in model.warnings()[1]
    assert not {"screening", "eaten"} & set(written_spec(model))


def test_the_preset_sees_the_whole_river():
    fish = [replace(each, covariates={"fork_length_mm": 100.0 + at}) for at, each in enumerate(cohort())]
    long = network([("R", "A", 50), ("A", "B", 50), ("B", "C", 50)], fish)
    assert written_spec(build_model(long, DROP | {"preset": "chaput"}))["survival"][-1]["where"] == {
        "reach": ["A to B"]
    }
    twinned = network([("R", "A", 50), ("A", "B", 1, "twin")], cohort({"11": 5, "10": 2, "01": 2}))
    assert statuses(twinned, DROP | {"preset": "chaput"}) == {"A to B": "fixed"}


@pytest.mark.parametrize(
    ("histories", "spec", "words"),
    [
        ({"00": 3}, GIBSON, "No fish was heard after release"),
        ({"1": 3, "0": 2}, DROP, "No fish was heard above the last line"),
        (MIXED, DROP | {"sentinel": {"A": 0.5}}, "below a fish's first detection"),
        (MIXED, DROP | {"survival": [{"where": {"to": "A"}, "fixed": 1}]}, "below a fish's first detection"),
        (MIXED, {"unheard": "dorp"}, 'Did you mean "drop"'),
    ],
)
def test_refusals(histories, spec, words):
    with pytest.raises(Refusal, match=words):
        build_model(chain(cohort(histories)), spec)


def test_one_line_with_its_reach_fixed_still_has_an_answer():
    assert statuses(chain(cohort({"1": 3, "0": 2})), GIBSON) == {"R to A": "fixed"}
