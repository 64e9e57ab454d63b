"""Sends schemathesis's cases to the site in this process, and holds each reply against the schema."""

import functools
from contextlib import contextmanager

import requests
import schemathesis
from django.core.cache import cache
from django.db import transaction
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer
from rest_framework.test import APIClient
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from apps.tokens.issuing import issue_token

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
ADDRESS = "http://testserver"


@functools.cache
def load_schema():
    document = OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True))
    return schemathesis.openapi.from_file(document.decode())


@contextmanager
def undone():
    """No request changes what the next one finds."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


class Caller:
    def __init__(self, user):
        self.faults, self.statuses = [], []
        self.headers = {"Authorization": f"Token {issue_token(user)}"}
        self.api = APIClient(headers=self.headers, raise_request_exception=False)

    def request(self, case):
        """As it would go over the network."""
        parts = case.as_transport_kwargs(base_url=ADDRESS)
        parts["headers"] = {**parts["headers"], **self.headers}
        return requests.Request(**parts).prepare()

    def send(self, case, request=None):
        """The reply. What is wrong with it is added to `faults`."""
        request = request or self.request(case)
        headers, body = dict(request.headers), request.body or b""
        content_type = headers.pop("Content-Type", "")
        headers.pop("Content-Length", None)
        answer = APIClient(raise_request_exception=False).generic(
            request.method, request.path_url, body, content_type, headers=headers
        )
        reply = requests.Response()
        reply.status_code, reply.request, reply._content = answer.status_code, request, answer.getvalue()
        reply.headers.update(answer.headers)
        self.statuses.append(reply.status_code)
        said = f"{request.method} {request.path_url[:300]} {body[:300]!r} gave {reply.status_code}"
        try:
            case.validate_response(_as_schemathesis_reads(reply), checks=CHECKS)
        except FailureGroup as group:
            cause = repr(answer.exc_info[1])[:300] if answer.exc_info else ""
            self.faults += [
                f"{said}: {each.title} {cause or each.message[:600]}" for each in group.exceptions
            ]
        return reply

    def send_and_undo(self, case, request=None):
        with undone():
            reply = self.send(case, request)
        if case.method.upper() != "GET" and reply.ok:
            cache.clear()  # it may hold what was undone, under a revision that will come again
        return reply


def _as_schemathesis_reads(reply):
    return schemathesis.Response(
        status_code=reply.status_code,
        headers={name: [value] for name, value in reply.headers.items()},
        content=reply.content,
        request=reply.request,
        elapsed=0,
        verify=False,
    )


def case_of(operation, example, **changes):
    parts = {"path_parameters": example.path, "query": example.query}
    if example.body is not None:
        is_form = isinstance(example.body, dict) and "file" in example.body
        parts |= {
            "body": example.body,
            "media_type": "multipart/form-data" if is_form else "application/json",
        }
    return operation.Case(**parts | changes)
