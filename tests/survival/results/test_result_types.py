"""Real results have the keys and values that their types give, so that the types cannot drift."""

import ast
import json
import zipfile
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pytest

from apps.survival.engine import Drawings, FitData, PointwiseLoo, Result, fit
from apps.survival.engine.estimands import result_types
from tests.compatibility.kept_sites import KEPT
from tests.compatibility.recorded_fits import read_recorded

CASES = read_recorded()["cases"]
TYPES = [each for each in vars(result_types).values() if is_typeddict(each)]
# The keys that none of the recorded fits has cause to write.
UNRECORDED = {
    *("adjusted", "provisional", "weight_left_out", "bootstrap_model", "model"),
    *("role", "years", "reach_type", "reach_types", "reaches", "route", "arrivals"),
}


def mismatches(value, kind, place="", seen=None):
    origin, inner = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        # In a union, Any stands for None.
        tries = [list(mismatches(value, NoneType if each is Any else each, place, seen)) for each in inner]
        yield from tries[0] if all(tries) else ()
    elif is_typeddict(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        if seen is not None:
            seen.setdefault(kind, set()).update(value)
        yield from (f"{place}.{key} is missing" for key in kind.__required_keys__ - value.keys())
        yield from (f"{place}.{key} has no type" for key in value.keys() - hints.keys())
        for key in value.keys() & hints.keys():
            yield from mismatches(value[key], hints[key], f"{place}.{key}", seen)
    elif origin in (list, dict) and isinstance(value, origin):
        for each in value.values() if origin is dict else value:
            yield from mismatches(each, inner[-1], f"{place}[]", seen)
    elif origin is tuple and isinstance(value, list | tuple) and len(value) == len(inner):
        for each, own in zip(value, inner, strict=True):
            yield from mismatches(each, own, f"{place}[]", seen)
    elif not (
        kind is Any
        or (origin is Literal and value in inner)
        or type(value) is kind
        or (kind is float and type(value) is int)
    ):
        yield f"{place} is {value!r:.40}"


def faults(outcome, seen=None):
    result = {"versions": {}, **outcome["result"]}  # they are not recorded
    found = {*mismatches(result, Result, "", seen), *mismatches(outcome["drawings"], Drawings, "", seen)}
    return found | set(mismatches(outcome["loo"], PointwiseLoo, "", seen) if outcome["loo"] else ())


@pytest.mark.parametrize("name", CASES)
def test_a_recorded_result_has_the_typed_keys(name):
    assert faults(CASES[name]["outcome"]) == set()


def test_a_new_result_has_the_typed_keys():
    case = CASES["fork-ml"]
    spec = {"method": "ml", "bootstrap": 5, "models": {"survival": ["~ 1", "~ reach + fork_length_mm"]}}
    outcome = json.loads(json.dumps(vars(fit(FitData.from_json(case["data"]), spec))))
    assert faults(outcome) == set()


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_result_that_a_release_stored_has_the_typed_keys(release):
    with zipfile.ZipFile(KEPT / f"site-{release}.zip") as site:
        answers = json.loads(site.read("sqlite/answers.json"))["answers"]
    results = [each["result"] for each in answers.values() if isinstance(each, dict) and each.get("result")]
    assert results
    assert [fault for each in results for fault in mismatches(each, Result)] == []


def test_no_type_has_a_key_that_fits_do_not_write():
    seen = {}
    for case in CASES.values():
        faults(case["outcome"], seen)
    faults(vars(fit(FitData.from_json(CASES["chain-ml"]["data"]), {"method": "ml"})), seen)
    written = set().union(*seen.values())
    typed = {key for kind in seen for key in get_type_hints(kind)}
    assert typed - written <= UNRECORDED


def test_a_wrong_key_or_value_is_found():
    outcome = json.loads(json.dumps(CASES["chain-ml"]["outcome"]))
    row = outcome["result"]["estimates"][0]
    row["uper"], row["lower"] = row.pop("upper"), "0.5"
    assert faults(outcome) == {
        ".estimates[].upper is missing",
        ".estimates[].uper has no type",
        ".estimates[].lower is '0.5'",
    }


def test_optional_keys_are_read_by_their_typed_names():
    """mypy checks `row["key"]`, but takes `row.get("key")` on trust."""
    keys = {key for kind in TYPES for key in get_type_hints(kind)}
    apps = Path(result_types.__file__).parents[3]
    read = {
        (path.name, call.args[0].value)
        for folder in ("survival", "reports/report", "dashboard")
        for path in (apps / folder).rglob("*.py")
        if "engine" not in path.parts
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call)
        and ast.unparse(call.func) in ("row.get", "estimate.get", "result.get", "drawings.get")
        and isinstance(call.args[0], ast.Constant)
    }
    assert len(read) > 20
    assert {(file, key) for file, key in read if key not in keys} == set()
