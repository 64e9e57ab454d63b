import pytest

API = "/api/v1/studies/"


def test_no_token_is_401(client):
    assert client.get(API).status_code == 401


def test_only_ones_own_studies_are_seen(api_as):
    client = api_as("outsider")
    assert [study["slug"] for study in client.get(API).json()["results"]] == ["other"]
    assert client.get(f"{API}bush/").json() == client.get(f"{API}absent/").json()
    assert client.patch(f"{API}bush/", {"name": "Mine"}).status_code == 404


def test_whoever_makes_a_study_manages_it(api_as):
    client = api_as("viewer")
    reply = client.post(API, {"slug": "bann", "name": "Bann", "timezone": "Europe/London"}, format="json")
    assert reply.status_code == 201
    members = client.get(f"{API}bann/members/").json()["results"]
    assert [(each["user"], each["role"]) for each in members] == [("viewer", "manager")]


@pytest.mark.parametrize(
    "bad",
    [
        {"slug": "other"},
        {"slug": "a/b"},
        {"slug": "a\n b"},
        {"timezone": "Mars/Base"},
        {"timezone": "localtime"},
        {"default_tag_life_days": 10**30},
    ],
)
def test_a_bad_study_is_refused(bad, api_as):
    reply = api_as("crew").post(API, {"slug": "bann", "name": "Bann"} | bad, format="json")
    assert (reply.status_code, set(reply.json())) == (400, set(bad))


def test_only_a_manager_changes_settings(api_as, study):
    assert api_as("analyst").patch(f"{API}bush/", {"name": "Bush"}).status_code == 403
    changed = api_as("manager").patch(f"{API}bush/", {"name": "Bush"}).json()
    assert changed["name"] == "Bush"
    assert changed["revision"] > study.revision
    assert study.history.first().history_user.username == "manager"


def test_a_study_keeps_its_slug_and_is_never_deleted(api_as):
    client = api_as("manager")
    assert "cannot be changed" in client.patch(f"{API}bush/", {"slug": "moved"}).json()["slug"][0]
    assert client.delete(f"{API}bush/").status_code == 405
