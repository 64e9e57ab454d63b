"""Program MARK's published results."""

import re

import numpy as np
import pytest

from apps.survival.engine.fitting import fit
from apps.survival.fits.ready_made import read_histories
from tests.survival.engine.made_up import row
from tests.survival.engine.ml.published import published, specification

COUNTS = {"dipper": 19, "penobscot_atlantic_salmon": 11, "rmark_example_simulated": 11}
# The sample size and BIC were published for only some of the models.
WITH_BIC = {"dipper": 2, "penobscot_atlantic_salmon": 7, "rmark_example_simulated": 0}


def near(value, known, printed):
    """Within 0.001, or the digits that were printed."""
    digits = len(f"{known:g}".partition(".")[2]) if printed else 7
    return abs(value - known) <= max(0.001, 0.51 * 10.0**-digits)


def real_of(result, label, km):
    """MARK's labels are such as "Phi gwild2012 c1 a1.9 t2.9", and some were cut short."""
    time = re.search(r" t([\d.]+)$", label)
    occasions = 1 + np.cumsum([0, *km])
    group = re.search(r" g([A-Za-z]\w*)", label)
    kind = ("survival_per_km" if result["spec"]["per_km"] else "survival") if "Phi" in label else "detection"
    place = str(1 + np.argmin(abs(occasions - float(time[1])))) if time else "2"
    (found,) = (
        each
        for each in result["estimates"]
        if each["quantity"] == kind
        and each.get("from", each.get("line")) == place
        and all(level in group[1] for level in each["by"].values())
    )
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "index"), [(name, i) for name, count in COUNTS.items() for i in range(count)]
)
def test_the_result_is_marks(data, name, index):
    fish, expected = published(data / "reference" / name)
    assert len(expected["models"]) == COUNTS[name]
    assert sum("BIC" in each for each in expected["models"]) == WITH_BIC[name]
    known = expected["models"][index]
    result = fit(fish, specification(known["model"], expected)).result
    own, printed = result["fit"], "precision" in known
    assert result["diagnostics"]["converged"]
    assert own["neg2lnl"] == pytest.approx(known["our_check"]["neg2lnL"], abs=0.001)

    # RMark counts both of the last survival and detection. MARK does not count what lies at a boundary.
    confounded = known["model"] == "Phi(~time)p(~time)"
    first_reach = [each for each in result["estimates"] if each["status"] == "boundary"]
    at_boundary = bool(first_reach) * (2 if "time * origin" in known["model"] else 1)
    count = known.get("npar_RMark", known.get("npar_MARK"))
    assert own["parameters"] == count - confounded + at_boundary
    if own["parameters"] != count:
        own = fit(fish, result["spec"] | {"parameters": count}).result["fit"]
    assert own["aicc"] == pytest.approx(known["AICc"], abs=0.5 if printed else 0.01)
    if "BIC" in known:
        assert own["aicc_n"] == known["n_eff"]
        assert own["bic"] == pytest.approx(known["BIC"], abs=0.01)

    for beta, coefficient in (
        zip(known["beta"], result["coefficients"], strict=True) if "beta" in known else ()
    ):
        if beta["se"] == 0:
            assert coefficient["estimate"] is None, beta
        else:
            assert near(coefficient["estimate"], beta["estimate"], printed), (beta, coefficient)
            assert near(coefficient["se"], beta["se"], printed), (beta, coefficient)

    km = expected.get("model_setup", {}).get("time_intervals_km", [1] * 6)
    for real in known.get("real", ()):
        found = real_of(result, real["parameter"], km)
        if confounded and real["se"] == 0:
            assert found["status"] == "not_estimable"
            continue
        keys = {"estimate": "estimate", "se": "se", "lcl": "lower", "ucl": "upper"}
        if found["status"] == "boundary":
            assert found["lower"] < found["upper"] == 1
            keys = {"estimate": "estimate"}
        assert all(near(found[ours], real[key], printed) for key, ours in keys.items() if key in real), real
        if real.get("se") and not printed:  # per km the errors are far below 0.001
            assert found["se"] == pytest.approx(real["se"], rel=0.002, abs=1e-8), real


def test_the_dippers_last_survival_and_detection_are_given_as_a_product(data):
    spec = {"method": "ml", "survival": "~ 0 + reach"}
    result = fit(published(data / "reference" / "dipper")[0], spec).result
    assert row(result, "survival_times_detection", "6 to 7")["estimate"] == pytest.approx(0.5306, abs=1e-4)
    assert (result["fit"]["parameters"], round(result["fit"]["aicc"], 3)) == (11, 679.588)


def test_profile_intervals_are_marks(data):
    fish, expected = published(data / "reference" / "rmark_example_simulated")
    known = expected["profile_intervals"]
    spec = specification(known["model"], expected) | {"at": {"init_age": 0}}
    for intervals, key in (("logit", "wald"), ("profile", "profile")):
        result = fit(fish, spec | {"intervals": intervals}).result
        for real in known["estimates"]:
            _, sex, _, age = real["parameter"].split()
            found = next(
                each
                for each in result["estimates"]
                if (each["quantity"], each["by"].get("sex")) == ("survival", sex.title())
                and each["from"] == ("1" if age == "0" else "2")
                and each["by"].get("since_release", age[0]) == age[0]
            )
            assert found["interval"] == intervals
            assert [found[name] for name in ("estimate", "lower", "upper")] == pytest.approx(
                [real["estimate"], *real[key]], abs=2e-4
            )


@pytest.mark.slow
def test_the_simulated_gulf_has_fixed_rivers_and_years_by_default(data):
    fish = read_histories((data / "reference" / "simulated_gulf" / "histories.csv").read_bytes())
    result = fit(fish, {"method": "ml", "goodness_of_fit": []}).result
    assert result["spec"]["survival"] == [{"formula": "~ 0 + reach:river:year"}]
    assert result["spec"]["detection"] == [{"formula": "~ 0 + line:river:year"}]
    assert result["diagnostics"]["converged"]
    numbered = [each for each in result["estimates"] if each["estimate"] is not None]
    assert {each["status"] for each in numbered} == {"estimated", "boundary"}
    assert all(0 <= each["lower"] <= each["estimate"] <= each["upper"] <= 1 for each in numbered)
    assert min(each["upper"] - each["lower"] for each in numbered) > 0.005
