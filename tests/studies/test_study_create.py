import pytest

from apps.studies.models import Member

NEW = {"name": "Bann", "slug": "bann", "timezone": "America/Halifax"}


def test_whoever_makes_a_study_manages_it(browser_as):
    assert browser_as("viewer").post("/new-study/", NEW).url == "/studies/bann/"
    member = Member.objects.get(study__slug="bann")
    assert (member.user.username, member.role, member.study.timezone) == (
        "viewer",
        "manager",
        "America/Halifax",
    )


@pytest.mark.parametrize("bad", [{"slug": "other"}, {"timezone": "BST"}, {"timezone": ""}, {"name": "a\x00"}])
def test_a_bad_value_is_named(bad, browser_as):
    assert list(browser_as("viewer").post("/new-study/", NEW | bad).context["form"].errors) == list(bad)


def test_a_short_name_is_made_where_none_is_given(browser_as):
    client = browser_as("viewer")
    made = [
        client.post("/new-study/", NEW | {"slug": "", "name": name}).url for name in ("Bush", "Å 1", "川")
    ]
    assert made == ["/studies/bush-2/", "/studies/a-1/", "/studies/study/"]
