import json
from copy import deepcopy

import pytest

from tests.compatibility.api_changes import api_breaks, present_schema
from tests.compatibility.changelog import assert_listed
from tests.compatibility.keep_interface import keep, kept


def test_the_api_still_offers_all_that_was_kept_but_for_listed_breaks():
    schema = kept("openapi.json")
    assert "/api/v1/studies/{slug}/fits/{id}/" in schema["paths"]
    assert_listed(api_breaks(schema, present_schema()))


def ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


def record(name):
    properties = {
        "name": {"type": "string", "maxLength": 20},
        "mass": {"type": "number", "minimum": 0, "nullable": True},
        "age": {"type": "integer", "default": 1},
        "origin": {"allOf": [ref("Origin")]},
        "codes": {"type": "array", "items": {"type": "string"}},
        "notes": {"type": "object", "additionalProperties": {}},
        "mother": ref(name),
    }
    return {"type": "object", "properties": properties, "required": ["name"]}


SMALL = {
    "paths": {
        "/fish/": {
            "post": {
                "operationId": "fish_create",
                "security": [{"token": []}],
                "parameters": [{"in": "query", "name": "river", "schema": {"type": "string"}}],
                "requestBody": {"content": {"application/json": {"schema": ref("FishRequest")}}},
                "responses": {"201": {"content": {"application/json": {"schema": ref("Fish")}}}},
            }
        }
    },
    "components": {
        "schemas": {
            "Fish": record("Fish"),
            "FishRequest": record("FishRequest"),
            "Origin": {"type": "string", "enum": ["wild", "hatchery"]},
            "Spare": {},
        }
    },
}
GONE = object()
POST = ("paths", "/fish/", "post")
SCHEMAS = ("components", "schemas")
IN, OUT = (*SCHEMAS, "FishRequest", "properties"), (*SCHEMAS, "Fish", "properties")
YEAR = {"in": "query", "name": "year", "schema": {"type": "integer"}}
RIVER = SMALL["paths"]["/fish/"]["post"]["parameters"][0]


def changed(place, value):
    schema = node = deepcopy(SMALL)
    for step in place[:-1]:
        node = node[step]
    if value is GONE:
        del node[place[-1]]
    else:
        node[place[-1]] = value
    return schema


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        (POST[:2], GONE, "/fish/: the route was removed"),
        (POST, GONE, "POST /fish/: the method was removed"),
        ((*POST, "operationId"), "other", "operation id fish_create became other"),
        ((*POST, "security"), [{"cookie": []}], "no longer takes token"),
        ((*POST, "parameters"), [], "parameter river was removed"),
        ((*POST, "parameters"), [RIVER, {**YEAR, "required": True}], "parameter year is now required"),
        ((*POST, "parameters", 0, "schema", "type"), "integer", "river changed type from string to integer"),
        ((*POST, "parameters", 0, "schema", "enum"), ["Bush"], "river was narrowed"),
        ((*POST, "requestBody", "required"), True, "a body is now required"),
        ((*POST, "requestBody", "content"), {}, "body: content type application/json was removed"),
        ((*POST, "responses"), {"200": {}}, "reply 201 was removed"),
        ((*POST, "responses", "201", "content"), {}, "201: content type application/json was removed"),
        ((*SCHEMAS, "Spare"), GONE, "component Spare was removed"),
        ((*SCHEMAS, "Origin", "enum"), ["wild"], "FishRequest.origin lost the value 'hatchery'"),
        ((*IN[:-1], "required"), ["name", "age"], "FishRequest.age is now required"),
        ((*IN, "mass"), GONE, "FishRequest.mass was removed"),
        ((*IN, "mass", "type"), "integer", "FishRequest.mass changed type"),
        ((*IN, "mass", "minimum"), 1, "FishRequest.mass was narrowed"),
        ((*IN, "mass", "maximum"), 9, "FishRequest.mass was narrowed"),
        ((*IN, "mass", "nullable"), GONE, "FishRequest.mass no longer takes null"),
        ((*IN, "name", "maxLength"), 10, "FishRequest.name was narrowed"),
        ((*IN, "name", "pattern"), "^F", "FishRequest.name was narrowed"),
        ((*IN, "name", "format"), "date", "FishRequest.name changed format"),
        ((*IN, "age", "default"), 2, "FishRequest.age changed default"),
        ((*IN, "notes", "additionalProperties"), {"type": "string"}, "FishRequest.notes.* changed type"),
        ((*OUT, "mass"), GONE, "Fish.mass was removed"),
        ((*OUT, "age", "type"), "number", "Fish.age changed type"),
        ((*OUT, "age", "nullable"), True, "Fish.age may now be null"),
        (
            (*OUT, "age"),
            {"oneOf": [{"type": "integer"}, {"type": "string"}]},
            "age may now take another form",
        ),
        ((*OUT, "codes", "items", "type"), "integer", "Fish.codes[] changed type"),
        ((*OUT[:-1], "required"), [], "Fish.name may now be absent"),
    ],
)
def test_a_break_is_named(place, value, said):
    assert said in "\n".join(api_breaks(SMALL, changed(place, value)))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("paths", "/tags/"), {}),
        ((*POST[:2], "get"), {}),
        ((*POST, "description"), "Other words"),
        ((*POST, "parameters"), [YEAR, RIVER]),
        ((*POST, "responses", "429"), {}),
        ((*SCHEMAS, "Origin", "enum"), ["wild", "hatchery", "unknown"]),
        ((*IN, "sex"), {"type": "string"}),
        ((*IN[:-1], "required"), []),
        ((*IN, "name", "maxLength"), 30),
        ((*IN, "mass", "minimum"), -1),
        ((*IN, "age", "type"), "number"),
        ((*IN, "name"), {"oneOf": [{"type": "integer"}, {"type": "string"}]}),
        ((*OUT, "sex"), {"type": "string"}),
        ((*OUT, "notes"), {"type": "object", "properties": {"by": {"type": "string"}}, "required": ["by"]}),
    ],
)
def test_an_addition_passes(place, value):
    assert api_breaks(SMALL, changed(place, value)) == []


def test_the_kept_copy_takes_an_addition_and_refuses_a_break(tmp_path):
    wider = changed((*OUT, "sex"), {"type": "string"})
    for schema in (SMALL, wider):
        keep({"api.json": (schema, api_breaks)}, tmp_path)
    with pytest.raises(SystemExit, match="sex was removed"):
        keep({"other.json": ({}, None), "api.json": (SMALL, api_breaks)}, tmp_path)
    assert [json.loads(each.read_text()) for each in tmp_path.iterdir()] == [wider]
