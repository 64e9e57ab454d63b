import pytest

from apps.survival.engine.design.data import FitData
from apps.survival.engine.fitting import fit
from apps.survival.engine.ml.estimates import coefficients, estimates
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.fits.ready_made import read_histories
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import row
from tests.survival.engine.ml.published import published

MOVES = "~ 0 + state:to_state"
FEW = b"ch,freq\nAAA,20\nAB0,9\nA0B,6\nABB,7\nA00,12\n"
FEW += b"BBA,8\nB0A,4\nBB0,11\nBA0,5\nB.B,3\nAA0,-2\n0AB,4\nBBB,9\n"


@pytest.mark.parametrize(("index", "survival"), [(0, "~ state"), (1, "~ 1")])
def test_the_geese_give_marks_coefficients(data, index, survival):
    histories, expected = published(data / "reference" / "geese_multistate")
    mark = expected["models"][index]
    fitted = fit_model(histories, {"method": "ml", "survival": survival, "detection": "~ 1", "route": MOVES})

    assert fitted.maximum.neg2lnl == pytest.approx(mark["our_check"]["neg2lnL"], abs=0.01)
    assert fitted.parameters == mark["npar_RMark"]
    ours = sorted(
        coefficients(fitted), key=lambda each: (each["on"] == "route", each["by"].get("to_state", ""))
    )
    rounding = (6e-4, 6e-3)[index]
    assert [each["estimate"] for each in ours] == pytest.approx(
        [each["estimate"] for each in mark["beta"]], abs=rounding
    )
    assert [each["se"] for each in ours] == pytest.approx([each["se"] for each in mark["beta"]], abs=6e-4)
    if matrix := mark.get("transition_matrix"):
        result = {"estimates": estimates(fitted)}
        moves = [row(result, "route", "2 to 3", state=a, to_state=b) for a in "123" for b in "123"]
        assert [each["se"] for each in moves] == pytest.approx(
            [se for own in matrix["se"] for se in own], abs=6e-5
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 9))
def test_the_roe_deer_give_the_global_optimum(data, seed):
    histories, expected = published(data / "reference" / "roe_deer_local_optimum")
    mark = expected["models"][0]
    spec = {"method": "ml", "survival": "~ state", "detection": "~ state", "route": MOVES, "seed": seed}
    fitted = fit_model(histories, spec)

    assert fitted.maximum.neg2lnl == pytest.approx(mark["our_check"]["neg2lnL"], abs=0.01)
    if seed == 1:
        result = {"estimates": estimates(fitted)}
        ours = [
            row(result, kind, place, state=state)
            for kind, place in (("survival", "9 to 10"), ("detection", "9"))
            for state in "12"
        ]
        ours += [row(result, "route", "9 to 10", state=a, to_state=b) for a, b in ("12", "21")]
        assert [each["estimate"] for each in ours] == pytest.approx(
            [each["estimate"] for each in mark["real"]], abs=1e-5
        )
        assert [each["se"] for each in ours] == pytest.approx([each["se"] for each in mark["real"]], abs=1e-4)
        assert ours[3]["status"] == "boundary"


def sacramento(data, *detection):
    histories, expected = published(data / "reference" / "sacramento_route_2018")
    spec = {
        "method": "ml",
        "survival": [{"where": {"state": "B"}, "fixed": 1}, {"where": {"occasion": 4}, "fixed": 1}],
        "detection": [{"where": {"state": "B", "line": [2, 3]}, "fixed": 0}, *detection],
        "route": [
            {"where": {"state": "A", "to_state": "B", "occasion": [1, 2, 4]}, "fixed": 0},
            {"where": {"state": "B", "to_state": "A"}, "fixed": 0},
        ],
    }
    fitted = fit_model(histories, spec)
    result = {"estimates": estimates(fitted)}
    ours = [row(result, "survival", f"{time} to {time + 1}", state="A") for time in (1, 2, 3)]
    return (
        fitted,
        result,
        [*ours, row(result, "route", "3 to 4", state="A", to_state="B")],
        expected["models"][0],
    )


def test_the_sacramento_gives_marks_estimates_where_its_branch_line_is_taken_to_be_perfect(data):
    fitted, result, ours, mark = sacramento(data, {"where": {"state": "B", "line": 4}, "fixed": 1})

    assert (fitted.maximum.neg2lnl, fitted.aicc_n) == (
        pytest.approx(mark["neg2lnL"], abs=1e-4),
        mark["n_eff"],
    )
    for found, theirs in zip(ours, mark["real"], strict=True):
        numbers = [found[key] for key in ("estimate", "se", "lower", "upper")]
        assert numbers == pytest.approx([theirs[key] for key in ("estimate", "se", "lcl", "ucl")], abs=2e-5)
    limit = mark["profile_interval"]["our_check"]["lcl_with_cutoff_3_841459"]
    assert row(result, "detection", "2", state="A")["lower"] == pytest.approx(limit, abs=1e-4)


def test_the_sacramento_fork_lies_on_a_ridge_where_detection_on_its_branch_is_free(data):
    fitted, _, ours, mark = sacramento(data)
    halved, _, others, _ = sacramento(data, {"where": {"state": "B", "line": 4}, "fixed": 0.5})

    assert [fitted.maximum.neg2lnl, halved.maximum.neg2lnl] == pytest.approx([mark["neg2lnL"]] * 2, abs=1e-4)
    assert others[3]["estimate"] == pytest.approx(2 / 3, abs=1e-4)
    assert [each["estimate"] for each in ours[:2]] == pytest.approx(
        [each["estimate"] for each in mark["real"][:2]], abs=1e-6
    )
    assert [each["status"] for each in ours[2:]] == ["not_estimable"] * 2


def test_rows_are_by_occasion_and_name_a_state_only_where_it_matters():
    data = read_histories(FEW)
    spec = {"survival": "~ 1", "detection": "~ state", "route": MOVES, "km": [2, 4], "draws": 200}
    result = fit(data, spec).result

    assert FitData.from_json(data.to_json()) == data
    assert result["fit"]["aicc_n"] == 100 + 69  # releases, and those let go at the second occasion
    survival = row(result, "survival", "2 to 3")["estimate"]
    assert row(result, "survival_per_km", "2 to 3")["estimate"] == pytest.approx(survival**0.25, abs=1e-4)
    assert row(result, "cumulative_survival", "1 to 3", state="B")["estimate"] == pytest.approx(
        survival**2, abs=1e-4
    )
    assert row(result, "detection", "3", state="A")["status"] == "estimated"


def test_histories_of_a_single_state_are_a_chain():
    assert read_histories(b"ch\nAA0\nA0A\n").animals == read_histories(b"ch\n110\n101\n").animals


def test_too_many_states_are_refused():
    with pytest.raises(Refusal, match="Join some states"):
        read_histories(b"ch\nABCDEFGHIJKLMNOP\n")


def test_the_fish_that_entered_an_interval_are_counted_once_in_their_own_state():
    def entered(survival, **by):
        spec = {"method": "ml", "survival": survival, "detection": "~ 1", "route": MOVES}
        result = fit(read_histories(FEW), spec).result
        return [row(result, "survival", place, **by)["fish_entered"] for place in ("1 to 2", "2 to 3")]

    assert entered("~ state", state="A") == [56, 31]
    assert entered("~ state", state="B") == [40, 44]
    assert entered("~ 1")[0] == 96
