"""No request gives a server error, and every reply is as the OpenAPI schema says."""

import json
import os
import re
from itertools import cycle
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.api_schema import awkward
from tests.api_schema.caller import Caller, case_of, load_schema, undone
from tests.api_schema.examples import STUDY, Examples
from tests.api_schema.stock import Stock

EXAMPLES = int(os.environ.get("TEST_SCHEMA_EXAMPLES", 4))
SEED = int(os.environ.get("TEST_SCHEMA_SEED", 1))

SCHEMA = load_schema()
OPERATIONS = [each.ok() for each in SCHEMA.get_all_operations()]

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def each_of(operations):
    return pytest.mark.parametrize("operation", operations, ids=lambda each: each.label.replace(STUDY, "~/"))


@pytest.fixture(scope="module")
def stock(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), undone():
        yield Stock()


@pytest.fixture
def caller(stock, db):
    return Caller(stock.manager)


@pytest.fixture
def examples(stock, caller, operation):
    return Examples(stock, caller.api).of(operation)


def assert_no_faults(caller):
    assert not caller.faults, "\n".join(caller.faults[:10])
    assert 429 not in caller.statuses, "A limit kept requests from their route."


def fields_of(operation):
    """The schemas of the fields of its body."""

    def resolved(schema):
        if "$ref" in schema:
            schema = SCHEMA.raw_schema["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        return resolved(schema["oneOf"][0]) if "oneOf" in schema else schema

    content = operation.definition.raw.get("requestBody", {}).get("content", {})
    return resolved(next(iter(content.values()))["schema"])["properties"] if content else {}


@each_of(OPERATIONS)
def test_real_and_generated_requests(operation, caller, examples):
    replies = [caller.send_and_undo(case_of(operation, each)) for each in examples]
    assert_no_faults(caller)
    assert 200 <= replies[0].status_code < 300, replies[0].text

    # Any text is a valid slug, so a request with nothing else cannot be made invalid.
    inputs = {each.name for each in (*operation.path_parameters, *operation.query)} - {"slug"}
    for mode in GenerationMode if inputs or fields_of(operation) else [GenerationMode.POSITIVE]:

        @seed(SEED)
        @settings(
            max_examples=EXAMPLES,
            derandomize=False,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(case=operation.as_strategy(mode), example=st.sampled_from(examples), mix=st.integers(0, 7))
        def send(case, example, mix):
            if mix < 6:
                case.path_parameters = example.path
            elif mix == 6 and "slug" in example.path:
                case.path_parameters = {**case.path_parameters, "slug": example.path["slug"]}
            if mix % 2 and isinstance(case.body, dict) and isinstance(example.body, dict):
                case.body = {**case.body, **example.body}
            try:
                request = caller.request(case)
            except UnicodeEncodeError:  # no client could send it
                return
            caller.send_and_undo(case, request)

        send()
    assert_no_faults(caller)


@each_of([each for each in OPERATIONS if each.definition.raw.get("parameters")])
def test_awkward_addresses(operation, caller, examples):
    example = examples[0]
    for parameter in operation.definition.raw["parameters"]:
        name = parameter["name"]
        if parameter["in"] == "path":
            for value in (2**63, "9" * 5000) if name != "slug" else ():
                case = case_of(operation, example, path_parameters={**example.path, name: value})
                caller.send_and_undo(case)
            continue
        schema = parameter["schema"]
        for value in awkward.values_for(name, schema.get("items", schema)):
            if value in ("", " ") or (name in ("page", "page_size", "width") and value not in (0, 2**63)):
                continue
            case = case_of(operation, example, query={k: v for k, v in example.query.items() if k != name})
            request = caller.request(case)
            request.url += f"{'&' if case.query else '?'}{name}={quote(str(value), errors='surrogatepass')}"
            caller.send_and_undo(case, request)
    assert_no_faults(caller)


WRITES = [each for each in OPERATIONS if fields_of(each)]
# A record's PUT and PATCH take the path of its POST, but for the lookup.
DISTINCT_WRITES = [each for each in WRITES if not each.path.endswith("{id}/")]


def with_body(caller, case, body, content_type):
    request = caller.request(case)
    request.body, request.headers["Content-Type"] = body, content_type
    return request


def as_form(body):
    parts = b""
    for name, value in body.items():
        is_file = isinstance(value, bytes)
        heading = f'Content-Disposition: form-data; name="{name}"' + '; filename="sent.csv"' * is_file
        content = value if is_file else str(value).encode(errors="surrogatepass")
        parts += f"--cut\r\n{heading}\r\n\r\n".encode() + content + b"\r\n"
    return parts + b"--cut--\r\n"


@each_of(DISTINCT_WRITES)
def test_awkward_fields(operation, caller, examples):
    example = examples[0]
    case = case_of(operation, example)
    for name, schema in fields_of(operation).items():
        values = [*awkward.values_for(name, schema), *awkward.altered(example.body.get(name))]
        for value in values + awkward.OTHER_TYPES:
            body = {**example.body, name: value}
            if case.media_type == "application/json":
                request = with_body(caller, case, json.dumps(body).encode(), case.media_type)
            else:
                request = with_body(caller, case, as_form(body), "multipart/form-data; boundary=cut")
            caller.send_and_undo(case, request)
    assert_no_faults(caller)


@each_of(WRITES)
def test_broken_bodies(operation, caller, examples):
    case, form = case_of(operation, examples[0]), as_form(examples[0].body)
    texts = [b"null", b"[]", b"[1]", b'"a"', b"7", b"{", b"\xff", b"[" * 5000, b"9" * 5000, b'{"\\ud800": 1}']
    for body, content_type in [
        *((text, "application/json") for text in texts),
        (b"{}", "application/json; charset=hex"),
        (b"{}", "text/csv"),
        (b"&".join([b"a=1"] * 1100), "application/x-www-form-urlencoded"),
        (b"a=%ff%00", "application/x-www-form-urlencoded"),
        (b"a=1", "application/x-www-form-urlencoded; charset=utf-16"),
        (form, "multipart/form-data"),
        (form, "multipart/form-data; boundary=other"),
        (form, "multipart/form-data; boundary=cut"),
        (form[:-20], "multipart/form-data; boundary=cut"),
        (form.replace(b"sent.csv", b"\x00\xff/" + b"a" * 400), "multipart/form-data; boundary=cut"),
    ]:
        caller.send_and_undo(case, with_body(caller, case, body, content_type))
    assert_no_faults(caller)
    assert {400, 415} <= set(caller.statuses)


@each_of(OPERATIONS)
def test_refusals_before_the_route(operation, caller, examples):
    case = case_of(operation, examples[0])
    for header, value in {"Authorization": "Token wrong", "Accept": "image/png"}.items():
        request = caller.request(case)
        request.headers[header] = value
        caller.send_and_undo(case, request)
    assert_no_faults(caller)
    assert caller.statuses[0] == 401


@each_of([each for each in OPERATIONS if re.search(r"/(dashboard|migration|health|histories)/", each.path)])
def test_extreme_records_that_were_accepted_can_be_read(operation, stock, caller, examples):
    for reach, km in zip(stock.island.reaches.all(), cycle([5e-324, 40_000])):
        assert caller.api.patch(f"/api/v1/studies/island/reaches/{reach.pk}/", {"km": km}).status_code == 200
    for example in examples:
        if example.path["slug"] == "island":
            caller.send(case_of(operation, example))
    assert_no_faults(caller)
    assert set(caller.statuses) == {200}


@each_of([each for each in OPERATIONS if "width" in {part.name for part in each.query}])
def test_every_figure_can_be_drawn_with_no_room(operation, caller, examples):
    for example in [each for each in examples if each.path["slug"] == examples[0].path["slug"]]:
        caller.send(case_of(operation, example, query={**example.query, "width": 1}))
    assert_no_faults(caller)
    assert 200 in caller.statuses
