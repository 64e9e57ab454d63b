import re

from django.urls import reverse
from knox.models import AuthToken
from rest_framework.test import APIClient

NEW = "a long way downstream"


def test_a_password_changes_only_with_the_old_one_and_this_browser_stays_signed_in(users, browser_as):
    browser, fields = browser_as("crew"), {"new_password1": NEW, "new_password2": NEW}

    assert "incorrectly" in browser.post(reverse("account"), fields | {"old_password": "wrong"}).text
    assert (
        "is changed" in browser.post(reverse("account"), fields | {"old_password": "crew"}, follow=True).text
    )
    users["crew"].refresh_from_db()
    assert users["crew"].check_password(NEW)


def test_a_token_is_shown_once_and_only_its_owner_revokes_it(browser_as):
    browser = browser_as("crew")
    page = browser.post(reverse("token-new"))
    token = re.search(r'id="token" value="(\w+)"', page.text)[1]
    script, key = APIClient(headers={"Authorization": f"Token {token}"}), AuthToken.objects.get().token_key

    assert "no-store" in page["Cache-Control"]
    assert token not in browser.get(reverse("account")).text
    browser_as("manager").post(reverse("token-revoke"), {"key": key})
    assert script.get("/api/v1/studies/").status_code == 200
    browser.post(reverse("token-revoke"), {"key": key})
    assert script.get("/api/v1/studies/").status_code == 401
