import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.accounts.models import User
from apps.studies.models import Line, Member, Place
from tests.studies.records import KINDS, add_records, revision

API = "/api/v1/studies/bush/"


def new(kind, records):
    return {
        "members": {"user": "outsider", "role": "crew"},
        "rivers": {"name": "Bann"},
        "release-sites": {"name": "Weir", "latitude": 55.2, "longitude": -6.5},
        "lines": {"name": "A9"},
        "reaches": {"from": "Zed line", "to": "Sea", "km": 2.5, "covariates": {"flood": 1}},
        "reach-events": {"reach": records["reaches"].pk, "kind": "shutdown", "first_year": 2010},
        "conditions": {"river": "Zed river", "series": "temperature", "date": "2015-05-01", "value": 9.5},
        "stations": {"name": "North", "line": "Zed line"},
        "receivers": {"serial": "109924", "model": "VR2W"},
        "deployments": {
            "receiver": "Zed receiver",
            "station": "Zed station",
            "start": "2015-05-01T10:00:00Z",
        },
        "outages": {
            "receiver": "Zed receiver",
            "start": "2015-05-01T10:00:00Z",
            "end": "2015-05-02T10:00:00Z",
        },
        "silent-lines": {"line": "Zed line", "year": 2015, "river": "Zed river"},
        "tags": {"codes": ["A69-1303-000344", "A69-9002-3E78"], "life_days": 90},
        "tag-life": {"life_days": 31.5, "failed": False, "tag_lot": "007"},
        "release-groups": {
            "name": "Late",
            "river": "Zed river",
            "release_site": "Zed site",
            "release_time": "2015-05-01T10:00:00Z",
        },
        "fish": {
            "fish_id": "0012",
            "release_group": records["release-groups"].pk,
            "covariates": {"sex": "F"},
        },
    }[kind]


@pytest.fixture
def post(api_as, records):
    client = api_as("manager")
    return lambda kind, **changes: client.post(f"{API}{kind}/", new(kind, records) | changes, format="json")


@pytest.mark.parametrize("kind", KINDS)
def test_a_record_is_made_read_changed_and_deleted_with_a_history(kind, api_as, records, study):
    Line.objects.create(study=study, name="Sea")
    client, sent, revisions = api_as("manager"), new(kind, records), [revision(study)]
    made = client.post(f"{API}{kind}/", sent, format="json")
    assert made.status_code == 201, made.json()
    assert made.json().items() >= sent.items()
    url = f"{API}{kind}/{made.json()['id']}/"
    revisions.append(revision(study))
    assert client.put(url, client.get(url).json(), format="json").json() == made.json()
    revisions.append(revision(study))
    assert client.delete(url).status_code == 204
    revisions.append(revision(study))
    assert client.get(url).status_code == 404
    assert revisions == sorted(set(revisions))
    history = type(records[kind]).history.filter(id=made.json()["id"]).order_by("history_id")
    assert list(history.values_list("history_type", "history_user__username")) == [
        (sign, "manager") for sign in "+~-"
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_each_role_gets_its_answer(kind, api_as, client, records):
    writers = {"members": ["manager"], "silent-lines": ["analyst", "manager"]}.get(
        kind, ["crew", "analyst", "manager"]
    )
    rows, row = f"{API}{kind}/", f"{API}{kind}/{records[kind].pk}/"
    for role in ["viewer", "crew", "analyst", "manager"]:
        api = api_as(role)
        assert api.get(rows).status_code == api.get(row).status_code == 200
        assert api.patch(row, {}, format="json").status_code == (200 if role in writers else 403)
        if role not in writers:
            assert api.post(rows, {}).status_code == api.delete(row).status_code == 403
    for api, status in [(client, 401), (api_as("outsider"), 404)]:
        replies = [
            api.get(rows),
            api.post(rows),
            api.options(rows),
            api.get(row),
            api.patch(row),
            api.delete(row),
        ]
        assert {reply.status_code for reply in replies} == {status}
    assert api_as("outsider").get(row.replace("bush", "other")).status_code == 404


@pytest.mark.parametrize("kind", KINDS)
def test_queries_do_not_grow_with_rows(kind, api_as, records, study):
    client = api_as("viewer")
    client.get(API)  # a token's first use is written down
    with CaptureQueriesContext(connection) as captured:
        before = client.get(f"{API}{kind}/").json()["count"]
    few = len(captured)
    for mark in "abc":
        add_records(study, mark)
        Member.objects.create(study=study, user=User.objects.create_user(mark))
    with CaptureQueriesContext(connection) as captured:
        assert client.get(f"{API}{kind}/").json()["count"] == before + 3
    assert len(captured) == few


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_bad_value_in_any_field_is_a_server_error(kind, api_as, records):
    client, url = api_as("manager"), f"{API}{kind}/{records[kind].pk}/"
    bad = [
        '"a\\u0000"',
        '"\\ud800"',
        '"nan"',
        "1e999",
        "9" * 400,
        "-1",
        "null",
        '""',
        "[]",
        "[[1]]",
        "true",
        '{"\\u0000": 1}',
        '{"a": "\\ud800"}',
        '"0001-01-01T00:00+14:00"',
        '"9999-12-31 23:59"',
    ]
    for field in client.get(url).json():
        for value in bad:
            reply = client.patch(url, f'{{"{field}": {value}}}', content_type="application/json")
            assert reply.status_code in (200, 400), (field, value)
    assert client.patch(url, "[" * 100_000, content_type="application/json").status_code == 400
    assert client.get(f"{API}{kind}/{'9' * 30}/").status_code == 404


@pytest.mark.parametrize(
    ("kind", "changes", "field", "words"),
    [
        ("rivers", {"name": "Zed river"}, "non_field_errors", "already has a river"),
        ("rivers", {"nmae": "x"}, "nmae", "no such field"),
        ("rivers", {"study": 2}, "study", "no such field"),
        ("lines", {"latitude": 91}, "non_field_errors", "decimal degrees"),
        ("reaches", {"to": "Zed site"}, "to", "no line"),
        ("reaches", {"to": "Zed line"}, "non_field_errors", "two different places"),
        ("stations", {"line": "Far line"}, "line", "no line"),
        ("deployments", {"start": "2014-05-20 10:00"}, "non_field_errors", "already at"),
        ("deployments", {"start": "2014-10-26 01:30"}, "start", "repeated or skipped"),
        ("deployments", {"start": "2015-03-29 01:30"}, "start", "repeated or skipped"),
        ("outages", {"end": "2015-01-01"}, "non_field_errors", "after the start"),
        ("tags", {"codes": ["a69-1303-zed"]}, "codes", "already sends"),
        ("tags", {"codes": []}, "codes", "at least one"),
        ("tags", {"codes": ["A69-1303-1|A69-1303-2"]}, "codes", "Write each code"),
        ("fish", {"mass_g": "nan"}, "mass_g", ""),
        ("fish", {"covariates": {"mass_g": 3}}, "covariates", "its own field"),
        ("fish", {"recovered_time": "2014-01-01"}, "non_field_errors", "before its release"),
        ("members", {"user": "nobody"}, "user", "no active user"),
        ("members", {"user": "crew"}, "non_field_errors", "already has this user"),
    ],
)
def test_a_bad_record_is_refused_with_its_reason(kind, changes, field, words, post, study, other_records):
    before = revision(study)
    reply = post(kind, **changes)
    assert reply.status_code == 400
    assert words in reply.json()[field][0]
    assert revision(study) == before


def test_another_studys_ids_are_not_found(post, other_records):
    reply = post("fish", tag=other_records["tags"].pk, release_group=other_records["release-groups"].pk)
    assert set(reply.json()) == {"tag", "release_group"}


def test_a_time_with_no_offset_is_local_and_comes_out_in_utc(post):
    reply = post("deployments", start="2015-07-01 12:00", end="2015-10-25T01:30:00+01:00").json()
    assert (reply["start"], reply["end"]) == ("2015-07-01T11:00:00Z", "2015-10-25T00:30:00Z")


def test_a_fish_shows_its_codes_and_release(api_as, records):
    fish = api_as("viewer").get(f"{API}fish/").json()["results"][0]
    shown = [fish[name] for name in ("codes", "river", "release_site", "release_time")]
    assert shown == [["A69-1303-ZED"], "Zed river", "Zed site", "2014-05-02T12:00:00Z"]


def test_a_tags_codes_are_replaced_only_when_sent(api_as, records):
    client, url = api_as("crew"), f"{API}tags/{records['tags'].pk}/"
    assert client.patch(url, {"model": "V7"}, format="json").json()["codes"] == ["A69-1303-ZED"]
    assert client.patch(url, {"codes": ["4332", "4332"]}, format="json").json()["codes"] == ["4332"]


def test_a_receiver_is_found_with_or_without_its_model(post):
    assert post("receivers", serial="VR2W-5512", model="").json()["serial"] == "5512"
    assert post("receivers", serial="5512").status_code == 400
    assert post("deployments", receiver="VR2W-5512").json()["receiver"] == "5512"


def test_a_record_in_use_is_not_deleted(api_as, records):
    reply = api_as("crew").delete(f"{API}receivers/{records['receivers'].pk}/")
    assert reply.status_code == 409
    assert "1 deployment and 1 outage" in reply.json()["detail"]


def test_a_line_named_as_a_release_site_is_the_same_place(api_as, post, records):
    site = records["release-sites"]
    assert post("lines", name="Zed site").json()["id"] == site.pk
    assert api_as("crew").delete(f"{API}lines/{site.pk}/").status_code == 204
    assert Place.objects.values_list("is_line", "is_release_site").get(pk=site.pk) == (False, True)


def test_the_last_manager_stays(api_as, study):
    client, url = api_as("manager"), f"{API}members/{study.members.get(role='manager').pk}/"
    assert client.delete(url).status_code == 409
    assert client.patch(url, {"role": "crew"}).status_code == 400
    assert client.patch(url, {"user": "outsider"}).status_code == 400


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ("fish/?code=A69-1303-ZED", 1),
        ("fish/?code=zed", 1),
        ("fish/?code=A69-1601-ZED", 0),
        ("fish/?river=Zed river", 1),
        ("fish/?released_from=2014-05-02 13:00", 2),
        ("fish/?released_from=2014-05-02 13:01", 0),
        ("reaches/?from=Zed site", 1),
        ("reaches/?to=Zed site", 0),
        ("deployments/?line=Zed line", 1),
        ("deployments/?open=true", 0),
        ("members/?role=crew", 1),
        ("tags/?code=TWO", 1),
    ],
)
def test_filters(query, count, api_as, records, study):
    add_records(study, "Two")
    assert api_as("viewer").get(API + query).json()["count"] == count


@pytest.mark.parametrize("query", ["tag=x", f"tag={'9' * 30}", "released_from=soon", "species=a%00"])
def test_a_bad_filter_is_refused(query, api_as):
    assert api_as("viewer").get(f"{API}fish/?{query}").status_code == 400


def test_pages(api_as):
    client = api_as("viewer")
    first = client.get(f"{API}members/?page_size=3").json()
    assert [member["user"] for member in client.get(first["next"]).json()["results"]] == ["manager"]
