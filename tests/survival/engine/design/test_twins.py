import pytest

from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.fitting import fit
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.twins import lines_in_two_rows
from tests.survival.engine.made_up import cohort, network, row, statuses

BAYESIAN = [{}, {"survival": "~ 1"}, {"per_km": True}]
BAYESIAN += [{"preset": name, "as_published": how} for name in ("chaput", "stich") for how in (True, False)]


def river(last=("", {}), middle="", km=4):
    years = (cohort(year=year) for year in ("2020", "2021"))
    return network([("R", "A", 100), ("A", "B", 100, middle), ("B", "C", km, *last)], *years)


def fixed_reaches(data, spec):
    return {label for label, status in statuses(data, spec).items() if status == "fixed"}


@pytest.mark.parametrize("spec", [*BAYESIAN, {"method": "ml"}])
def test_every_model_honours_a_declared_twin_anywhere_and_guesses_none(spec):
    assert fixed_reaches(river(("Twin", {}), km=0), spec) == {"B to C"}
    assert fixed_reaches(river(middle="twin"), spec) == {"A to B"}
    assert fixed_reaches(river(), spec) == set()


@pytest.mark.parametrize("spec", [{}, {"preset": "gibson"}, {"models": {"survival": ["~ 1", "~ reach"]}}])
def test_with_a_twin_maximum_likelihood_gives_the_survival_to_the_last_line(spec):
    # 0.8 and 0.5 survive, and each line hears half.
    heard = {"111": 50, "110": 50, "101": 50, "011": 50, "010": 50, "001": 50, "100": 250, "000": 450}
    data = network([("R", "A", 100), ("A", "B", 10), ("B", "C", 1, "twin")], cohort(heard))
    result = fit(data, {"method": "ml", "c_hat": 1, "unheard": "keep", "goodness_of_fit": []} | spec).result
    assert row(result, "survival", "A to B")["estimate"] == pytest.approx(0.5, abs=0.02)
    assert row(result, "survival", "B to C")["status"] == "fixed"


def test_a_value_that_the_user_fixed_stands_and_the_written_specification_repeats_it():
    data = river(("twin", {}))
    model = build_model(data, {"survival": {"where": {"to": "C", "year": "2020"}, "fixed": 0.9}})
    for each in (model, build_model(data, written_spec(model))):
        design = each.designs["survival"]
        assert design.fixed[design.frame.reach == 2].tolist() == [0.9, 1]


def test_a_stored_fit_that_estimated_a_twin_is_rebuilt_as_it_was():
    assert (
        build_model(river(("twin", {})), {"survival": "~ 0 + reach"}, as_fitted=True).designs["survival"].size
        == 3
    )


@pytest.mark.parametrize(
    ("data", "spec", "is_suggested"),
    [
        (river(), {}, True),
        (river(km=6), {}, False),
        (river(("", {"reach_type": "dam"})), {}, False),
        (river(("twin", {})), {}, False),
        (river(), {"survival": {"where": {"to": "C"}, "fixed": 1}}, False),
    ],
)
def test_a_very_short_last_reach_is_suggested(data, spec, is_suggested):
    assert any('the zone "twin"' in text for text in build_model(data, spec).warnings()) == is_suggested


@pytest.mark.parametrize(
    ("stations", "are_two_rows"),
    [
        ([(0, 0), (0, 1), (3, 0), (3, 1)], True),
        ([(north + 0.03 * (east % 2), east) for north in (0, 2) for east in range(8)], True),
        ([(0, 0), (1, 1), (2, 2), (1, -1), (2, 0), (3, 1), (1.5, 0.5)], True),  # and the line's own position
        ([(0.03 * (east % 2), east) for east in range(8)], False),
        ([(0, 0), (0, 1), (0, 8), (0, 9)], False),  # one row, across two channels
        ([(0.1 * east**2, east) for east in range(-3, 4)], False),  # an arc
        ([(0, 0), (0, 1), (3, 0)], False),
    ],
)
def test_a_last_line_in_two_rows_is_suggested(stations, are_two_rows):
    positions = [(north * 0.003, east * 0.003) for north, east in stations]
    reaches = [ReachRecord("R", "A"), ReachRecord("A", "B")]
    assert lines_in_two_rows(reaches, {"A": positions, "B": positions}) == (["B"] if are_two_rows else [])
