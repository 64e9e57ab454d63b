"""Fates and activation in the field forms, the admin and the API."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError

from apps.studies.models import Line
from tests.tracks.fieldwork import day
from tests.tracks.records import lay_out, release

RECOVERY = "/admin/field/bush/recovery/"


@pytest.fixture
def smolt(study):
    lay_out(study)
    return release(study, "f1", "A69-1303-7")


def test_the_field_form_records_a_removal_once_and_asks_before_replacing_it(smolt, study, admin_client):
    line = study.places.get(name="B").pk
    typed = {"fish": "7", "fate": "removed", "recovered_at": line, "recovered_time": "2014-05-03 09:00"}
    for _ in range(2):
        assert admin_client.post(RECOVERY, typed).url == f"{RECOVERY}?fate=removed&recovered_at={line}"
    assert (
        "This would replace that" in admin_client.post(RECOVERY, typed | {"fish": "f1", "fate": "dead"}).text
    )
    smolt.refresh_from_db()
    assert (smolt.fate, smolt.recovered_at_id, smolt.history.count()) == ("removed", line, 2)


def test_a_tag_that_was_used_again_names_the_fish_that_had_it_then(smolt, study, admin_client):
    study.fish.update(recovered_time=day(5))
    release(study, "f2", released=10, tag=smolt.tag)
    admin_client.post(RECOVERY, {"fish": "7", "fate": "shed", "recovered_time": "2014-05-20 09:00"})
    assert list(study.fish.values_list("fate", flat=True)) == ["", "shed"]


@pytest.mark.parametrize(
    ("typed", "said"),
    [({"fish": "8"}, "No fish of this study"), ({"recovered_time": "2014-04-03"}, "before its release")],
)
def test_the_field_form_refuses_a_slip(smolt, admin_client, typed, said):
    good = {"fish": "7", "fate": "dead", "recovered_time": "2014-05-03 09:00"}
    assert said in admin_client.post(RECOVERY, good | typed).text


def test_tagging_keeps_the_lot_and_activation_for_the_next_fish(smolt, study, admin_client):
    typed = {"release_group": smolt.release_group_id, "fish_id": "f2", "tag": "9", "tag_lot": "007"}
    late = admin_client.post("/admin/field/bush/fish/", typed | {"activation_time": "2014-05-02T09:00"})
    assert "after the fish&#x27;s release" in late.text
    page = admin_client.post(
        "/admin/field/bush/fish/", typed | {"activation_time": "2014-04-30T01:00"}, follow=True
    )
    assert study.fish.filter(tag_lot="007", activation_time=day(-1)).exists()
    assert 'value="007"' in page.text and 'value="2014-04-30T01:00"' in page.text


@pytest.mark.parametrize(
    ("sent", "field"),
    [
        ({"fate": "dead"}, "fate"),
        ({"fate": "eaten", "recovered_time": "2014-05-03"}, "fate"),
        ({"recovered_at": "B"}, "recovered_at"),
        ({"recovered_at": "Top", "recovered_time": "2014-05-03"}, "recovered_at"),
        ({"activation_time": "2014-05-03"}, "activation_time"),
    ],
)
def test_the_api_refuses_the_same_slips(smolt, admin_client, sent, field):
    reply = admin_client.patch(f"/api/v1/studies/bush/fish/{smolt.pk}/", sent, "application/json")
    assert (reply.status_code, list(reply.json())) == (400, [field])


def test_the_api_takes_a_removal_and_a_lot_that_is_sent_as_a_covariate(smolt, admin_client):
    sent = {
        "fate": "removed",
        "recovered_at": "B",
        "recovered_time": "2014-05-03",
        "covariates": {"tag_lot": 12},
    }
    fish = admin_client.patch(f"/api/v1/studies/bush/fish/{smolt.pk}/", sent, "application/json").json()
    assert [fish[name] for name in ("fate", "recovered_at", "tag_lot", "covariates")] == [
        "removed",
        "B",
        "12",
        {},
    ]


def test_other_records_cannot_undercut_a_fishs(smolt, study):
    smolt.activation_time, smolt.recovered_time = day(-1), day(3)
    smolt.recovered_at = Line.objects.create(study=study, name="Trap", is_release_site=True)
    smolt.validate_and_save()
    with pytest.raises(ValidationError, match="used by 1 fish"):
        Line.objects.get(name="Trap").validate_and_delete()
    smolt.release_group.release_time -= timedelta(days=2)
    with pytest.raises(ValidationError, match="would be activated at"):
        smolt.release_group.validate_and_save()
