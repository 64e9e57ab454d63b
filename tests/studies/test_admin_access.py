import pytest
from django.contrib.contenttypes.models import ContentType
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.studies.models import Member, River, Study
from tests.studies.records import KINDS, add_records, admin_url


def assert_tells_nothing(reply):
    assert reply.status_code in (200, 400, 403, 404)
    for secret in ("zed ", "1303-zed", "river bush", "(viewer)"):
        assert secret not in reply.content.decode().lower(), reply.request


@pytest.mark.parametrize("kind", KINDS)
def test_an_outsider_sees_nothing(kind, browser_as, records, other_records, study):
    browser, record = browser_as("outsider"), records[kind]
    version = record.history.first().history_id
    for tail in [
        "",
        "?q=e",
        "?q=A69-1303-Z",
        f"?study__id__exact={study.pk}",
        f"?study={study.pk}",
        f"?id={record.pk}",
        "?study__name__startswith=R",
        f"?study__id__exact={'9' * 30}",
        "add/",
        f"add/?study={study.pk}",
        "history/",
        *(f"{record.pk}/{page}/" for page in ("change", "delete", "history", f"history/{version}")),
    ]:
        assert_tells_nothing(browser.get(admin_url(record, tail), follow=True))
    for tail in (f"{record.pk}/change/", f"{record.pk}/delete/", f"{record.pk}/history/{version}/"):
        assert_tells_nothing(browser.post(admin_url(record, tail), {"post": "yes", "name": "x"}, follow=True))
    bulk = {"action": "delete_selected", "_selected_action": record.pk}
    for data in (bulk, bulk | {"post": "yes"}):
        assert_tells_nothing(browser.post(admin_url(record), data, follow=True))
    assert record.history.count() == 1


def test_an_outsider_sees_nothing_of_the_study_itself(browser_as, study):
    browser = browser_as("outsider")
    for tail in ("", "history/", f"{study.pk}/change/", f"{study.pk}/history/", f"{study.pk}/delete/"):
        assert_tells_nothing(browser.get(admin_url(Study, tail), follow=True))
    assert (
        browser.get(f"/admin/r/{ContentType.objects.get_for_model(Study).pk}/{study.pk}/").status_code == 404
    )


def test_a_deleted_records_history_is_for_members_only(browser_as, records):
    url = admin_url(records["outages"], f"{records['outages'].pk}/history/")
    for kind in ("outages", "deployments", "receivers"):
        records[kind].delete()
    assert "Deleted" in browser_as("viewer").get(url).text
    assert browser_as("outsider").get(url).status_code == 404


def test_someone_who_has_left_sees_no_recent_actions(browser_as, study):
    browser = browser_as("crew")
    browser.post(admin_url(River, "add/"), {"name": "Zed fork"}, follow=True)
    assert study.rivers.count() == 1
    study.members.get(role="crew").delete()
    assert_tells_nothing(browser.get("/admin/"))


def test_autocomplete_keeps_to_the_users_studies_and_the_forms_study(
    browser_as, users, records, other_records, study
):
    def found(name, extra=""):
        url = f"/admin/autocomplete/?app_label=studies&model_name=fish&field_name=tag&term=A69-1303{extra}"
        return [each["text"] for each in browser_as(name).get(url).json()["results"]]

    assert found("outsider") == ["A69-1303-FAR"]
    Member.objects.create(study=study, user=users["outsider"])
    assert found("outsider", f"&study={study.pk}") == ["A69-1303-ZED"]


def test_a_user_has_the_right_role_in_each_study(browser_as, users, records, other_records, study):
    Member.objects.create(study=study, user=users["outsider"], role="viewer")
    browser, ours, theirs = browser_as("outsider"), records["outages"], other_records["outages"]
    assert browser.post(admin_url(ours, f"{ours.pk}/change/")).status_code == 403
    assert browser.post(admin_url(River, f"add/?study={study.pk}"), {"name": "x"}).status_code == 403
    bulk = {"action": "delete_selected", "post": "yes"}
    assert browser.post(admin_url(ours), bulk | {"_selected_action": [ours.pk, theirs.pk]}).status_code == 403
    assert browser.post(admin_url(ours), bulk | {"_selected_action": [theirs.pk]}).status_code == 302
    assert list(type(ours).objects.all()) == [ours]


@pytest.mark.parametrize("kind", KINDS)
def test_a_lists_queries_do_not_grow_with_rows(kind, browser_as, records, study):
    browser, counts = browser_as("crew"), []
    for marks in ("a", "bcd"):
        for mark in marks:
            add_records(study, mark)
        with CaptureQueriesContext(connection) as queries:
            browser.get(admin_url(records[kind]))
        counts.append(len(queries))
    assert counts[0] == counts[1]
