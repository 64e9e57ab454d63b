import re

import pytest
from django.urls import reverse
from knox.models import AuthToken

from apps.accounts.models import User
from apps.studies.models import Study
from tests.tokens.conftest import holding


def test_a_limited_token_is_made_and_listed(browser_as, study):
    browser = browser_as("crew")
    page = browser.post(reverse("token-new"), {"name": "<b>Boat", "days": 30, "upload_to": study.pk})
    script = holding(re.search(r'id="token" value="(\w+)"', page.text)[1])

    assert "No use recorded" in page.text
    assert script.get("/api/v1/studies/").status_code == 403
    listed = browser.get(reverse("account")).text
    assert "&lt;b&gt;Boat" in listed and "<td>Upload to bush" in listed
    assert "No use recorded" not in listed and "Never" not in listed


@pytest.mark.parametrize("fields", [{"days": 0}, {"days": 10**12}, {"name": "a\tb"}, {"upload_to": "x"}])
def test_bad_terms_make_no_token(fields, browser_as):
    assert "errorlist" in browser_as("crew").post(reverse("token-new"), fields).text
    assert not AuthToken.objects.exists()


def test_only_studies_to_which_the_user_may_upload_can_be_chosen(browser_as):
    for study in Study.objects.all():
        page = browser_as("viewer").post(reverse("token-new"), {"upload_to": study.pk})
        assert "Only upload to" not in page.text
    assert not AuthToken.objects.exists()


def test_a_superuser_lists_a_users_tokens_and_revokes_one(client, script_of, users, study):
    script, _ = script_of("crew", name="Boat", upload_to=study), script_of("viewer", name="Office")
    client.force_login(User.objects.create_superuser("root"), "django.contrib.auth.backends.ModelBackend")
    one = f"/admin/knox/authtoken/{AuthToken.objects.get(user=users['crew']).pk}"

    listed = client.get("/admin/knox/authtoken/", {"user__id__exact": users["crew"].pk}).text
    assert "Boat" in listed and "Upload to bush" in listed and "Office" not in listed
    assert "Boat" in client.get(f"{one}/change/").text
    client.post(f"{one}/delete/", {"post": "yes"})
    assert script.get("/api/v1/studies/bush/uploads/").status_code == 401
