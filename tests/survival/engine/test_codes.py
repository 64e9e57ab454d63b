"""Programs tell reasons, warnings and refusals apart by their codes."""

import pytest

from apps.survival.engine import MissingValues, SpecError, check_spec, fit
from tests.survival.engine.made_up import chain, cohort, row, silenced


@pytest.mark.parametrize(
    "spec", [{"method": "ml"}, {"method": "ml", "models": {"survival": ["~ reach"]}}, {"draws": 10}]
)
def test_a_withheld_estimate_has_the_code_of_its_reason(spec):
    result = fit(chain(cohort(silenced(0))), spec).result

    assert row(result, "detection", "A")["reason_code"] == "not_listening"
    assert row(result, "survival", "R to A")["reason_code"] == "across_a_gap"
    assert row(result, "survival", "B to C")["reason_code"] == "last_line"
    assert all(("reason_code" in each) == (each["status"] == "not_estimable") for each in result["estimates"])


def test_each_warning_has_its_code():
    data = chain(cohort(mass=3.0), cohort(mass=4.0), cohort())
    result = fit(data, {"survival": "~ reach + mass", "missing": "drop", "draws": 10}).result
    warnings = dict(zip(result["warning_codes"], result["warnings"], strict=True))

    assert "did not converge" in warnings["not_converged"]
    assert "mass is missing" in warnings["data"]


def test_a_refusal_names_its_key_or_variable():
    data = chain(cohort(mass=3.0), cohort(mass=4.0), cohort())
    with pytest.raises(MissingValues) as missing:
        check_spec(data, {"survival": "~ mass"})
    with pytest.raises(SpecError) as wrong:
        check_spec(data, {"chains": 0})

    assert (missing.value.variable, wrong.value.place) == ("mass", "chains")
