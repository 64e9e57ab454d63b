from pathlib import Path

import pytest

from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.fits.ready_made import read_histories
from tests.survival.engine.forks.test_multistate import MOVES
from tests.survival.engine.ml.published import published

TWO_PEAKS = Path(__file__).with_name("simulated_two_peaks.csv")


@pytest.mark.parametrize(
    ("survival", "mark", "parameters"), [("~ state", 2587.346, 10), ("~ 1", 2606.639, 8)]
)
def test_the_geese_give_marks_deviance(data, survival, mark, parameters):
    geese, _ = published(data / "reference" / "geese_multistate")
    result = fit(geese, {"method": "ml", "survival": survival, "detection": "~ 1", "route": MOVES}).result

    let_go = [each for each in geese.animals if geese.river.ahead(each.release_site)]
    histories, cohorts = {each.history for each in let_go}, {each.release_site for each in let_go}
    assert result["fit"]["deviance"] == pytest.approx(mark, abs=2e-3)
    assert result["fit"]["deviance_df"] == len(histories) - len(cohorts) - parameters
    release, fletcher = result["goodness_of_fit"]["tests"]
    assert release["c_hat"] is None
    assert "single channel" in release["reason"]
    assert fletcher["df"] == 3 * sum(4**left for left in range(1, 6)) - len(cohorts) - parameters


def test_the_roe_deer_give_marks_deviance(data):
    deer, _ = published(data / "reference" / "roe_deer_local_optimum")
    result = fit(deer, {"method": "ml", "survival": "~ state", "detection": "~ state", "route": MOVES}).result

    assert result["fit"]["deviance"] == pytest.approx(669.3424, abs=1e-3)


def test_the_sacramento_fork_is_saturated(data):
    fish, _ = published(data / "reference" / "sacramento_route_2018")
    spec = {
        "method": "ml",
        "survival": [{"where": {"state": "B"}, "fixed": 1}, {"where": {"occasion": 4}, "fixed": 1}],
        "detection": [{"where": {"state": "B", "line": [2, 3]}, "fixed": 0}],
        "route": [
            {"where": {"state": "A", "to_state": "B", "occasion": [1, 2, 4]}, "fixed": 0},
            {"where": {"state": "B", "to_state": "A"}, "fixed": 0},
        ],
    }
    summary = fit(fish, spec).result["fit"]

    assert (summary["deviance"], summary["deviance_df"]) == (pytest.approx(0, abs=1e-4), 0)


@pytest.mark.parametrize("seed", range(3))
def test_the_starts_find_a_peak_at_which_no_animal_stays_in_a_state(seed):
    closed = [{"where": {"state": each, "to_state": sorted({*"RST"} - {each})}, "fixed": 0} for each in "RST"]
    route = ["~ 0 + state:to_state", *closed]
    spec = {"method": "ml", "survival": "~ 1", "detection": "~ 1", "route": route, "seed": seed}
    fitted = fit_model(read_histories(TWO_PEAKS.read_bytes()), spec)

    assert fitted.maximum.neg2lnl == pytest.approx(727.8036, abs=1e-4)  # the broader peak is 728.0705
    assert fitted.starts_agreeing < fitted.starts
