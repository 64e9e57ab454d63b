from datetime import timedelta

from axes.models import AccessAttempt
from django.db.models import F
from django.test import Client

from apps.accounts import tallies


def sign_in(client, name, password=None, **extra):
    return client.post("/accounts/login/", {"username": name, "password": password or name, **extra})


def test_an_empty_site_names_the_command_that_makes_a_user(client, db):
    assert "smoltweb createsuperuser" in client.get("/accounts/login/").text


def test_sign_in_and_out(client, users):
    assert "createsuperuser" not in client.get("/accounts/login/").text
    assert sign_in(client, "crew", next="https://elsewhere.invalid/").url == "/"
    assert client.get("/").status_code == 200
    client.post("/accounts/logout/")
    assert client.get("/").status_code == 302


def test_the_admin_uses_the_sites_sign_in(client, users):
    assert client.get("/admin/", follow=True).redirect_chain[-1][0] == "/accounts/login/?next=/admin/"
    sign_in(client, "viewer")
    assert client.get("/admin/").status_code == 200


def test_wrong_passwords_lock_one_name_for_a_while(client, users, settings):
    for _ in range(settings.AXES_FAILURE_LIMIT):
        sign_in(client, "crew", "wrong")
    locked = sign_in(client, "crew")
    assert (locked.status_code, "15 minutes" in locked.text) == (429, True)
    assert sign_in(client, "viewer").status_code == 302
    assert sign_in(client, "crew").status_code == 429
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=16))
    assert sign_in(client, "crew").status_code == 302


def test_the_admin_checks_no_password_itself(client, browser_as):
    client.post("/admin/login/", {"username": "crew", "password": "crew"})
    assert client.get("/").status_code == 302
    assert browser_as("crew").post("/admin/password_change/", {"old_password": "x"}).url == "/accounts/me/"


def test_wrong_old_passwords_count_towards_the_lock_and_are_not_stored(browser_as, client, users, settings):
    browser, new = browser_as("crew"), dict.fromkeys(["new_password1", "new_password2"], "far downstream")
    for _ in range(settings.AXES_FAILURE_LIMIT):
        browser.post("/accounts/me/", new | {"old_password": "nearly right"})

    assert browser.post("/accounts/me/", new | {"old_password": "crew"}).status_code == 429
    assert sign_in(client, "crew").status_code == 429
    users["crew"].refresh_from_db()
    assert users["crew"].check_password("crew")
    stored = str(AccessAttempt.objects.values().get())
    assert "downstream" not in stored and "nearly" not in stored


def test_many_names_stop_an_address_for_a_minute_but_not_a_known_browser(users, settings, monkeypatch):
    settings.WRONG_SIGN_INS_PER_MINUTE, now = 3, [0]
    monkeypatch.setattr(tallies, "monotonic", lambda: now[0])
    known = Client()
    for _ in range(4):  # sign-ins that succeed are not counted
        assert sign_in(known, "crew").status_code == 302
        known.post("/accounts/logout/")

    assert [sign_in(Client(), f"guess{n}").status_code for n in range(4)] == [200, 200, 200, 429]
    now[0] = 50
    assert sign_in(Client(), "viewer")["Retry-After"] == "10"
    assert sign_in(known, "viewer").status_code == 429
    assert sign_in(known, "crew").status_code == 302
    assert sign_in(Client(REMOTE_ADDR="127.0.0.2"), "viewer").status_code == 302
    now[0] = 60
    assert sign_in(Client(), "viewer").status_code == 302
