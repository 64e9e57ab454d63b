import pytest
from knox.models import AuthToken

from apps.accounts.models import User


@pytest.fixture
def root(users, browser_as):
    users["root"] = User.objects.create_user("root", is_superuser=True)
    return browser_as("root")


def test_a_superuser_adds_a_user(root):
    data = {"username": "new", "password1": "weir-and-smolt", "password2": "weir-and-smolt"}
    assert root.post("/admin/accounts/user/add/", data, follow=True).status_code == 200
    assert User.objects.get(username="new").check_password("weir-and-smolt")


def test_a_superuser_revokes_a_token(root, api_as):
    api = api_as("crew")
    root.post(f"/admin/knox/authtoken/{AuthToken.objects.get().pk}/delete/", {"post": "yes"})
    assert api.get("/api/v1/studies/").status_code == 401


@pytest.mark.parametrize("page", ["change", "history", "password", "delete"])
def test_a_manager_cannot_open_a_user(page, browser_as, users):
    reply = browser_as("manager").get(f"/admin/accounts/user/{users['outsider'].pk}/{page}/", follow=True)
    assert "outsider" not in reply.text
