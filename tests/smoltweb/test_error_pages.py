from django.test import Client
from django.views.defaults import server_error


def test_a_missing_page(client):
    assert "There is no such page" in client.get("/absent/").text


def test_a_forbidden_page_names_the_role(browser_as):
    assert "role of crew" in browser_as("viewer").get("/admin/studies/river/add/").text


def test_an_expired_form(db):
    assert "has expired" in Client(enforce_csrf_checks=True).post("/accounts/login/").text


def test_the_page_for_a_fault_needs_no_database(rf):
    assert "Something went wrong" in server_error(rf.get("/")).text
