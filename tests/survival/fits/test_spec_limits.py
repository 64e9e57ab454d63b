"""A specification past a limit is refused, by every way in, with the limit and nothing stored."""

import json

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from apps.survival.engine.spec.specification import parse_spec
from apps.survival.fits.creating import create_fit
from apps.survival.models import Fit
from smoltweb.common.errors import Refusal

WIDE = "~ a*b*c*d*e*f*g"


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


WITHOUT_DATA = {
    "star": ({"survival": "~ " + "*".join(f"a{n}" for n in range(40))}, "at most 200 terms"),
    "brackets": ({"survival": "~ " + "(" * 500 + "year" + ")" * 500}, "at most 20 deep"),
    "length": ({"survival": "~ " + "year + " * 1000 + "1"}, "at most 2000 characters"),
    "blocks": ({"survival": ["~ 1"] * 5000}, "at most 200 blocks"),
    "terms": ({"method": "ml", "models": {"survival": [[WIDE] * 200] * 64}}, "50,000 terms in all"),
    "where": ({"survival": {"where": {"year": [2021] * 110_000}}}, "100,000 names and values"),
    "at": ({"at": {f"x{n}": 1 for n in range(60_000)}}, "100,000 names and values"),
    "km": ({"km": [1] * 110_000}, "100,000 names and values"),
    "nesting": ({"questions": nested(700)}, "at most 20 deep"),
    "text": ({"preset": "x" * 2_000_001}, "2,000,000 characters"),
    "draws": ({"draws": 10**400}, "10 to 50,000"),
    "chains": ({"chains": 1000}, "1 to 16"),
    "bootstrap": ({"method": "ml", "bootstrap": 10**6}, "0 to 10,000"),
}
WITH_DATA = {
    "questions": ({"questions": [{"ask": "without_dams"}] * 5000}, "at most 50"),
    "models": (
        {"method": "ml", "models": {"survival": ["~ 1"] * 9, "detection": ["~ 1"] * 8}},
        "at most 64",
    ),
    "memory": (
        {"survival": ["~ 1", *["~ 0 + (1 | C(fork_length_mm):reach)"] * 10], "draws": 50_000, "chains": 16},
        "do not fit in memory",
    ),
    "parameters": ({"survival": ["~ 0 + (1 | C(fork_length_mm):reach:year)"] * 60}, "4,000 parameters"),
}


@pytest.mark.slow
def test_the_api_the_builder_its_preview_and_the_command_name_the_limit(
    stocked, api_as, browser_as, tmp_path
):
    api, browser, file = api_as("analyst"), browser_as("analyst"), tmp_path / "spec.json"
    for name, (spec, words) in (WITHOUT_DATA | WITH_DATA).items():
        reply = api.post("/api/v1/studies/bush/fits/", {"spec": spec}, format="json")
        assert reply.status_code == 400 and words in reply.text, name
        form = {"method": spec.get("method", "bayes")}
        form["spec"] = json.dumps({key: value for key, value in spec.items() if key != "method"})
        for page, more in (("fit-new", {}), ("fit-preview", {"check": "1"})):
            assert words in browser.post(reverse(page, args=["bush"]), form | more).text, (name, page)
        file.write_text(json.dumps(spec))
        with pytest.raises(CommandError, match=words):
            call_command("fit", "bush", "--spec", file)
    assert not Fit.objects.exists()


@pytest.mark.parametrize("name", WITHOUT_DATA)
def test_size_is_refused_before_the_study_is_read(study, django_assert_num_queries, name):
    with django_assert_num_queries(0), pytest.raises(Refusal):
        create_fit(study, WITHOUT_DATA[name][0])


def test_a_refusal_quotes_little_of_what_was_pasted_in():
    with pytest.raises(Refusal, match="Choose from: chaput") as refusal:
        parse_spec({"preset": "x" * 100_000})
    assert len(str(refusal.value)) < 3100


def test_large_but_sensible_specifications_are_accepted(stocked):
    formulas = [f"~ reach + I(fork_length_mm > {135 + n})" for n in range(8)]
    for spec in (
        {"draws": 50_000, "chains": 16},
        {"method": "ml", "models": {"survival": formulas, "detection": ["~ line"] * 8}, "bootstrap": 10_000},
        {"survival": {"where": {"year": [2021] * 20_000}, "formula": "~ 1"}},
    ):
        assert create_fit(stocked, spec).spec == spec
    assert parse_spec({"method": "ml", "models": {"survival": [[WIDE] * 6] * 64}}).is_set
