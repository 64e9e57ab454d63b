import re
from datetime import datetime, timedelta
from io import StringIO

import pytest
from django.contrib.auth.tokens import default_token_generator
from django.core.management import call_command
from django.test import Client
from django.urls import reverse

from apps.accounts.links import first_user_path, password_path
from apps.accounts.models import User

NEW = "a long way downstream"


def set_by(link, password=NEW):
    client = Client()
    form = client.get(link, follow=True).request["PATH_INFO"]
    return client.post(form, {"new_password1": password, "new_password2": password}, follow=True)


def signs_in(name, password):
    return Client().post(reverse("login"), {"username": name, "password": password}).status_code == 302


def link_on(page):
    return re.search(r'id="link" value="([^"]+)"', page.text)[1]


@pytest.fixture
def administrator(users, browser_as):
    User.objects.filter(username="outsider").update(is_superuser=True)
    return browser_as("outsider")


def test_the_first_account_needs_the_printed_link_and_is_made_once(db, client):
    fields = {"username": "first", "password1": NEW, "password2": NEW}

    assert client.post(reverse("first-user", args=["0" * 32]), fields).status_code == 404
    assert "Sign out first" in client.post(first_user_path(), fields, follow=True).text
    Client().post(first_user_path(), fields | {"username": "second"})
    assert list(User.objects.values_list("username", "is_superuser")) == [("first", True)]


def test_a_new_colleague_chooses_a_password_through_a_link_that_works_once(administrator):
    link = link_on(administrator.post(reverse("user-list"), {"username": "new"}))

    assert not signs_in("new", "")
    assert "too common" in set_by(link, "password").text
    assert "Sign out new" in set_by(link).text
    assert "no longer works" in set_by(link, "another long password").text
    assert signs_in("new", NEW)
    assert not User.objects.get(username="new").is_superuser


def test_a_reset_lifts_a_lock_and_ends_other_sessions(users, browser_as):
    browser, printed = browser_as("crew"), StringIO()
    for _ in range(10):
        signs_in("crew", "wrong")
    call_command("password_link", "crew", "--site", "http://testserver/", stdout=printed)

    set_by(printed.getvalue().strip())

    assert signs_in("crew", NEW)
    assert browser.get(reverse("account")).status_code == 302


def test_a_link_ends_after_three_days_or_when_the_account_is_closed(users, monkeypatch):
    closed = password_path(users["crew"])
    User.objects.filter(username="crew").update(is_active=False)
    with monkeypatch.context() as earlier:
        earlier.setattr(default_token_generator, "_now", lambda: datetime.now() - timedelta(days=3, hours=1))
        old = password_path(users["viewer"])

    assert all("no longer works" in set_by(link).text for link in (closed, old))


def test_a_manager_can_neither_make_accounts_nor_get_links(users, browser_as):
    manager = browser_as("manager")

    assert manager.post(reverse("user-list"), {"username": "new"}).status_code == 403
    assert manager.post(reverse("user-link", args=[users["crew"].pk])).status_code == 403
    assert not User.objects.filter(username="new").exists()
