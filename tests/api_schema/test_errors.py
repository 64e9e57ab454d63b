"""Errors that arise outside any operation."""

import pytest


@pytest.mark.parametrize("path", ["/api/", "/api/v2/studies/", "/api/v1/studies/bush/fish/one/"])
def test_an_unknown_api_path_answers_json(client, db, path):
    for reply in (client.get(path), client.post(path)):
        assert reply.status_code == 404
        assert "/api/v1/docs/" in reply.json()["detail"]


def test_an_unknown_page_is_still_a_page(client, db):
    reply = client.get("/nowhere/")
    assert (reply.status_code, reply["Content-Type"]) == (404, "text/html; charset=utf-8")


def test_a_method_that_a_route_lacks_names_those_that_it_has(api_as):
    reply = api_as("manager").delete("/api/v1/studies/bush/histories/")
    assert (reply.status_code, reply["Allow"], list(reply.json())) == (405, "GET, HEAD, OPTIONS", ["detail"])


def test_too_large_a_form_is_refused_in_json(api_as, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 1000
    reply = api_as("manager").post("/api/v1/studies/bush/rivers/", {"name": "a" * 2000})
    assert reply.status_code == 400
    assert "1,000 bytes" in reply.json()["detail"]
