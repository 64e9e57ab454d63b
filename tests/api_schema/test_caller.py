"""The conformance tests can fail."""

import pytest
from django.http import HttpResponse
from rest_framework.response import Response

from apps.studies.api.views import RiverViewSet
from tests.api_schema.caller import Caller, load_schema


def crash():
    raise ZeroDivisionError


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (crash, "Server error"),
        (lambda: Response({"id": "one", "name": "Bush"}), "violates schema"),
        (lambda: Response({"reason": "None"}, 404), "violates schema"),
        (lambda: Response({"detail": "Gone"}, 410), "status code"),
        (lambda: HttpResponse("<p>Bush</p>"), "Content-Type"),
        (lambda: Response({"detail": "Wait"}, 429, headers={"Retry-After": "soon"}), "header"),
    ],
)
def test_a_reply_that_departs_from_the_schema_is_a_fault(users, monkeypatch, answer, said):
    monkeypatch.setattr(RiverViewSet, "retrieve", lambda *args, **kwargs: answer())
    caller, operation = Caller(users["viewer"]), load_schema()["/api/v1/studies/{slug}/rivers/{id}/"]["GET"]
    caller.send(operation.Case(path_parameters={"slug": "bush", "id": 1}))
    assert said in "\n".join(caller.faults)
