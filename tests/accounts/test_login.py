from datetime import timedelta

from axes.models import AccessAttempt
from django.db.models import F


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
