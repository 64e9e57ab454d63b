"""An estimate's fish are worked out from its row. The engine's own steps, and brute force, check them."""

from dataclasses import replace

import numpy as np
import pytest

from apps.survival import engine
from apps.survival.engine.checking import plan_fit
from apps.survival.fits.ready_made import read_histories
from apps.survival.provenance.members import members
from benchmarks.fits.ordinary_studies import FEATURES, simulate
from tests.survival.engine.forks import rivers
from tests.survival.engine.random_studies import random_spec, random_study
from tests.survival.results.test_forked_pages import STATES


def rows_and_fish(data, spec):
    plan = plan_fit(data, spec)
    data = plan.model.data
    rows = [each.heading() | each.extra | {"predictive": each.predictive} for each in plan.quantities]
    for row, quantity in zip(rows, plan.quantities, strict=True):
        counted = [data.animals[index] for index in np.unique(plan.model.steps.fish[quantity.steps])]
        if not quantity.predictive:
            yield row, members(data, row, rows), counted


def names(fish):
    return [each.name for each in fish]


@pytest.mark.parametrize("seed", range(12))
def test_on_a_chain_they_are_the_fish_that_the_engine_counted(seed):
    random = np.random.default_rng(seed)
    data, spec = random_study(random, fish=30), random_spec(random)
    if seed % 3 == 0:  # no fish would then have the line ahead of it that a block may fix
        spec |= {"unheard": "drop", "detection": spec["detection"][:1]}
    for row, found, counted in rows_and_fish(data, spec):
        assert names(found.fish) == names(counted), row


@pytest.mark.parametrize("seed", range(8))
def test_below_a_fork_they_are_those_with_a_path_that_goes_that_way(seed):
    random = np.random.default_rng(seed)
    reaches = rivers.random_river(random)
    fish = [replace(each, name=str(at)) for at, each in enumerate(rivers.random_fish(random, reaches))]
    data = rivers.study(reaches, fish)

    def paths(animal):
        heard = rivers.heard_lines(data, animal)
        return [way for way in rivers.paths(reaches, animal.release_site) if heard <= {end for _, end in way}]

    for row, found, counted in rows_and_fish(data, {"survival": "~ reach + kind"}):
        assert sum(each.freq for each in found.fish) + found.elsewhere == sum(each.freq for each in counted)
        reach = (row.get("from"), row.get("via") or row.get("to"))
        if row["quantity"] == "detection":
            wanted = [
                each for each in counted if any(row["line"] == r[1] for way in paths(each) for r in way)
            ]
        elif row.get("via") or (row["quantity"] == "survival" and reach in reaches):
            wanted = [each for each in counted if any(reach in way for way in paths(each))]
        elif row["quantity"] == "route":
            wanted = [each for each in counted if any(reach[0] == r[0] for way in paths(each) for r in way)]
        elif row["quantity"] == "cumulative_survival" and not row.get("on_branch"):
            wanted = counted
        else:
            continue
        assert names(found.fish) == names(wanted), row


def test_a_fish_that_was_missed_on_both_branches_is_not_known_to_have_taken_either():
    counts = {
        frozenset(heard): count for heard, count in {"ABD": 5, "ACD": 4, "AD": 3, "A": 2, "": 1}.items()
    }
    data = rivers.study(rivers.ISLAND, rivers.animals_of(rivers.ISLAND, "R", counts))
    rows = {(row["quantity"], row.get("from"), row.get("to")): own for row, own, _ in rows_and_fish(data, {})}
    found = rows["survival", "A", "B"]
    assert found.elsewhere == 4
    assert {each.freq: each.fate for each in found.fish} == {
        5: "Known to have reached B this way",
        3: "Known at A, but not at B this way",
        2: "Known at A, but not at B this way",
        1: "Not known to have reached A",
    }


def test_animals_seen_in_another_state_are_not_this_states():
    rows = rows_and_fish(read_histories(STATES), {"survival": "~ state"})
    found = {
        (row["from"], row["by"].get("state")): own for row, own, _ in rows if row["quantity"] == "survival"
    }
    assert sum(each.freq for each in found["1", "A"].fish) == 30 + 9 + 12 + 7 + 9 + 9
    assert sum(each.freq for each in found["2", "A"].fish) == 30 + 9 + 8 + 9 + (7 + 6 + 9 + 7)


def test_newly_released_and_passing_fish_stand_behind_their_own_estimates():
    data = simulate(FEATURES["handling"], np.random.default_rng(1))[0]
    rows = engine.fit(data, {"method": "ml"}).result["estimates"]
    below_b = {row["quantity"]: row for row in rows if (row.get("from"), row.get("to")) == ("B", "C")}
    for quantity in ("survival", "survival_after_release", "cohort_survival", "minimum_survival"):
        row, own = below_b[quantity], {"R" if quantity == "survival" else "B"}
        fish = members(data, row, rows).fish
        assert {each.release_site for each in fish} == own
        assert sum(each.freq for each in fish if each.fate.startswith("Known")) == row["fish_entered"]
