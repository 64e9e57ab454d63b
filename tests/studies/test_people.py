import pytest
from django.urls import reverse


def roles(study):
    return dict(study.members.values_list("user__username", "role"))


def address(name, study, user):
    return reverse(name, args=[study.slug, study.members.get(user__username=user).pk])


def test_a_manager_adds_a_member_changes_their_role_and_removes_them(study, browser_as):
    manager = browser_as("manager")

    manager.post(reverse("member-add", args=[study.slug]), {"user": "outsider", "role": "crew"})
    assert roles(study)["outsider"] == "crew"
    manager.post(address("member-role", study, "outsider"), {"role": "analyst"})
    assert roles(study)["outsider"] == "analyst"
    manager.post(address("member-remove", study, "outsider"))
    assert "outsider" not in roles(study)


@pytest.mark.parametrize(
    ("user", "message"), [("nobody", "no active user"), ("crew", "this user as a member")]
)
def test_an_unknown_or_present_member_is_refused(study, browser_as, user, message):
    page = browser_as("manager").post(
        reverse("member-add", args=[study.slug]), {"user": user, "role": "manager"}
    )

    assert message in page.text
    assert roles(study)["crew"] == "crew"


def test_the_last_manager_stays_until_there_is_another(study, browser_as):
    manager = browser_as("manager")

    for name in ("member-role", "member-remove"):
        assert (
            "last manager"
            in manager.post(address(name, study, "manager"), {"role": "crew"}, follow=True).text
        )
    assert (
        "not a valid choice"
        in manager.post(address("member-role", study, "crew"), {"role": "x"}, follow=True).text
    )
    manager.post(address("member-role", study, "crew"), {"role": "manager"})
    assert manager.post(address("member-remove", study, "manager")).url == reverse("study-list")


@pytest.mark.parametrize(("user", "reads", "writes"), [("analyst", 200, 403), ("outsider", 404, 404)])
def test_only_a_manager_changes_members(study, browser_as, user, reads, writes):
    browser, before = browser_as(user), roles(study)
    routes = [
        reverse("member-add", args=[study.slug]),
        *(address(f"member-{each}", study, "crew") for each in ("role", "remove")),
    ]

    assert browser.get(reverse("study-members", args=[study.slug])).status_code == reads
    assert {browser.post(each, {"user": "outsider", "role": "manager"}).status_code for each in routes} == {
        writes
    }
    assert roles(study) == before
