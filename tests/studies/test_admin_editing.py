from datetime import UTC, datetime

import pytest

from apps.studies.models import Deployment, Fish, Line, Member, Place, River, Study, Tag
from tests.studies.records import KINDS, admin_url, revision


def as_shown(reply):
    """What the browser would send if the form were saved untouched."""
    return {
        field.name: field.value() for field in reply.context["adminform"].form if field.value() is not None
    }


@pytest.mark.parametrize("kind", KINDS)
def test_saving_a_form_untouched_keeps_the_record_and_is_in_the_history(kind, browser_as, records, study):
    browser, record, before = browser_as("manager"), records[kind], revision(study)
    url, row = admin_url(record, f"{record.pk}/change/"), type(record).objects.filter(pk=record.pk)
    stored = row.values().get()
    assert browser.post(url, as_shown(browser.get(url)) | {"study": study.pk + 1}).status_code == 302
    assert row.values().get() == stored
    assert revision(study) > before
    assert record.history.first().history_user.username == "manager"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_bad_value_in_any_field_is_a_server_error(kind, browser_as, records):
    browser, url = browser_as("manager"), admin_url(records[kind], f"{records[kind].pk}/change/")
    page = browser.get(url)
    good = as_shown(page)
    for value in ("", "a\x00", "NaN", "9" * 5000, "1e308", "0001-01-01"):
        for field in page.context["adminform"].form.fields:
            assert browser.post(url, good | {field: value}).status_code in (200, 302)


def test_a_refused_form_says_why_and_changes_nothing(browser_as, records, study):
    before = revision(study)
    reply = browser_as("crew").post(admin_url(River, "add/"), {"name": "Zed river"})
    assert "already has a river of this name" in reply.text
    assert revision(study) == before


@pytest.mark.parametrize("text", ['{"a": NaN}', '{"a": "\\u0000"}', "[]", '{"a": [1]}', "[" * 5000])
def test_bad_covariates_are_refused(text, browser_as, records):
    data = {"fish_id": "2", "release_group": records["release-groups"].pk, "covariates": text}
    reply = browser_as("crew").post(admin_url(Fish, "add/"), data)
    assert list(reply.context["adminform"].form.errors) == ["covariates"]


def test_with_several_studies_the_study_is_chosen_first(browser_as, users, other, records, other_records):
    Member.objects.create(study=other, user=users["crew"], role="crew")
    browser = browser_as("crew")
    assert "In which study" in browser.get(admin_url(Deployment, "add/")).text
    url = admin_url(Deployment, f"add/?study={other.pk}")
    page = browser.get(url).text
    assert "Far station" in page
    assert "Zed" not in page
    data = {
        "receiver": records["receivers"].pk,
        "station": other_records["stations"].pk,
        "start": "2016-01-01",
    }
    assert list(browser.post(url, data).context["adminform"].form.errors) == ["receiver"]


def test_times_are_entered_and_shown_in_the_studys_zone(browser_as, records):
    browser, url = browser_as("crew"), admin_url(Deployment, "add/")
    assert "In Europe/London" in browser.get(url).text
    data = {"receiver": records["receivers"].pk, "station": records["stations"].pk}
    assert "repeated or skipped" in browser.post(url, data | {"start": "2015-10-25 01:30"}).text
    browser.post(url, data | {"start": "2015-07-01 12:00", "end": "2015-10-25 01:30+00:00"})
    made = Deployment.objects.latest("start")
    assert made.start == datetime(2015, 7, 1, 11, tzinfo=UTC)
    assert "2015-07-01 12:00 BST" in browser.get(admin_url(Deployment)).text
    shown = as_shown(browser.get(admin_url(made, f"{made.pk}/change/")))
    assert (shown["start"], shown["end"]) == ("2015-07-01 12:00:00", "2015-10-25 01:30:00+00:00")


def test_a_tag_is_added_and_found_by_its_codes(browser_as, records):
    browser = browser_as("crew")
    browser.post(admin_url(Tag, "add/"), {"codes": "A69-1303-7 | a69-1303-8"})
    found = browser.get(admin_url(Tag, "?q=A69-1303-8")).context["cl"].result_list
    assert [str(tag) for tag in found] == ["A69-1303-7|A69-1303-8"]
    assert "already sends" in browser.post(admin_url(Tag, "add/"), {"codes": "A69-1303-8"}).text


def test_a_line_joins_and_leaves_the_release_site_of_its_name(browser_as, records):
    browser, site = browser_as("crew"), records["release-sites"]
    roles = Place.objects.filter(name=site.name).values_list("is_line", "is_release_site")
    browser.post(admin_url(Line, "add/"), {"name": site.name})
    assert roles.get() == (True, True)
    browser.post(admin_url(Line), {"action": "delete_selected", "_selected_action": site.pk, "post": "yes"})
    assert roles.get() == (False, True)
    assert [each.history_type for each in Place.history.filter(id=site.pk)] == ["~", "~", "+"]


def test_bulk_delete_raises_the_revision_and_is_in_the_history(browser_as, records, study):
    fish, before = records["fish"], revision(study)
    browser_as("crew").post(
        admin_url(Fish), {"action": "delete_selected", "_selected_action": fish.pk, "post": "yes"}
    )
    assert revision(study) > before
    assert Fish.history.values_list("history_type", "history_user__username").first() == ("-", "crew")


def test_a_record_in_use_is_not_deleted(browser_as, records):
    river = records["rivers"]
    reply = browser_as("crew").post(admin_url(River, f"{river.pk}/delete/"), {"post": "yes"})
    assert "is used by 1 condition and 1 release group" in reply.text
    assert River.objects.filter(pk=river.pk).exists()


def test_a_member_is_added_by_name_with_no_list_of_users(browser_as, study):
    browser, url = browser_as("manager"), admin_url(Member, "add/")
    assert "outsider" not in browser.get(url).text
    assert "no active user" in browser.post(url, {"username": "nobody", "role": "crew"}).text
    browser.post(url, {"username": "outsider", "role": "crew"})
    assert study.members.get(user__username="outsider").role == "crew"


def test_all_managers_cannot_be_deleted_at_once(browser_as, study):
    study.members.update(role="manager")
    data = {
        "action": "delete_selected",
        "post": "yes",
        "_selected_action": [m.pk for m in study.members.all()],
    }
    assert "last manager" in browser_as("manager").post(admin_url(Member), data, follow=True).text
    assert study.members.count() == 4


def test_a_manager_changes_settings_but_not_the_slug(browser_as, study):
    url = admin_url(Study, f"{study.pk}/change/")
    data = {"name": "Bush", "slug": "moved", "timezone": "UTC", "default_tag_life_days": 90}
    assert browser_as("analyst").post(url, data).status_code == 403
    browser_as("manager").post(url, data)
    assert Study.objects.get(slug="bush").default_tag_life_days == 90
    assert browser_as("manager").get(admin_url(Study, f"{study.pk}/delete/")).status_code == 403


def test_the_history_shows_old_and_new_values_as_text(browser_as, records):
    browser, river = browser_as("crew"), records["rivers"]
    browser.post(admin_url(River, f"{river.pk}/change/"), {"name": "<b>Bann"})
    page = browser.get(admin_url(River, f"{river.pk}/history/")).text
    assert "Zed river → &lt;b&gt;Bann" in page
    assert "<b>Bann" not in page
