import pytest
from django.utils.html import strip_tags

from tests.survival.conftest import fitted, stocked  # noqa: F401

API = "/api/v1/studies/bush/dashboard/"


@pytest.fixture
def words(browser_as):
    client = browser_as("viewer")

    def read(**query):
        reply = client.get("/studies/bush/", query)
        assert reply.status_code == 200
        return " ".join(strip_tags(reply.text.replace("><", "> <")).split())

    return read


@pytest.fixture
def numbers(api_as):
    client = api_as("viewer")

    def read(figure="", **query):
        reply = client.get(f"{API}figures/{figure}/" if figure else API, query)
        assert reply.status_code == 200, reply.text
        return reply.json()

    return read
