"""What the simulated Penobscot was made with comes back, each within three standard errors."""

import pytest

from apps.demo import tamarack
from apps.demo.penobscot import EFFECTS, simulate
from apps.survival.engine.fitting import fit
from tests.survival.engine.made_up import row

SPEC = {
    "survival": [
        "~ 0 + reach + removal + shutdown + generation_change + scale(discharge_7d)"
        " + I(scale(discharge_7d)^2) + scale(atu) + scale(temperature_7d) + scale(photoperiod)",
        {"where": {"zone": "twin"}, "fixed": 1},
    ],
    "detection": "~ 0 + line + tag_model + scale(discharge_7d)",
    "route": "~ scale(discharge_7d) + origin",
    "questions": [{"ask": "without_dams"}],
    "chains": 1,
    "draws": 1500,  # a seed's draws differ between processors, so the errors themselves must be precise
}
EVENTS = {each.event.kind: each.event.effect for each in tamarack.REACHES if each.event}
FIRST_YEAR = {"year": "2014", "origin": "hatchery"}  # before any event

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study():
    return simulate()


@pytest.fixture(scope="module")
def result(study):
    return fit(study.fit_data(), SPEC).result


def recovers(found, truth, largest_error):
    """A wide enough error would cover anything."""
    return abs(found["estimate"] - truth) < 3 * found["se"] and found["se"] < largest_error


@pytest.mark.parametrize(
    ("on", "term", "truth", "largest_error"),
    [
        ("survival", "scale(discharge_7d)", EFFECTS.survival_discharge, 0.05),
        ("survival", "I(scale(discharge_7d) ^ 2)", EFFECTS.survival_discharge_squared, 0.05),
        ("survival", "scale(atu)", EFFECTS.survival_atu, 0.08),
        ("survival", "scale(temperature_7d)", 0, 0.08),
        ("survival", "scale(photoperiod)", 0, 0.08),
        *(("survival", kind, effect, 1) for kind, effect in EVENTS.items()),
        ("detection", "tag_model", EFFECTS.detection_v9, 0.06),
        ("detection", "scale(discharge_7d)", EFFECTS.detection_discharge, 0.03),
        ("route", "scale(discharge_7d)", EFFECTS.route_discharge, 0.1),
        ("route", "origin", 0, 0.2),
    ],
)
def test_each_effect_is_recovered(result, on, term, truth, largest_error):
    (found,) = (each for each in result["coefficients"] if (each["on"], each["term"]) == (on, term))
    assert recovers(found, truth, largest_error), found


@pytest.mark.parametrize("origin", ["hatchery", "wild"])
def test_the_route_share_is_recovered(result, origin):
    found = row(result, "route", f"{tamarack.FORK} to {tamarack.SIDE_ROUTE}", origin=origin)
    assert recovers(found, EFFECTS.side_share, 0.03), found


@pytest.mark.parametrize("site", tamarack.RELEASES)
def test_the_cost_of_dams_is_recovered(study, result, site):
    (answer,) = result["questions"]
    found = {
        each["measure"]: each for each in answer["rows"] if (each["from"], each["by"]) == (site, FIRST_YEAR)
    }
    actual, undammed = study.cumulative_survival(site), study.cumulative_survival(site, without_dams=True)
    assert recovers(found["actual"], actual, 0.03)
    assert recovers(found["without_dams"], undammed, 0.03)
    assert recovers(found["cost"], undammed - actual, 0.03)
