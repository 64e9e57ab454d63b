from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from apps.studies.models import Deployment, Fish, Line, Place, Reach, ReleaseSite, Station
from tests.studies.records import JUNE, KINDS, MAY


@pytest.mark.parametrize(
    ("kind", "field", "value"),
    [
        ("lines", "latitude", 91),
        ("stations", "longitude", -181),
        ("reaches", "km", -1),
        ("deployments", "end", MAY),
        ("outages", "end", MAY),
        ("tags", "life_days", 0),
        ("fish", "mass_g", 0),
        ("fish", "fork_length_mm", -1),
        ("fish", "tag_life_days", 0),
        ("fish", "fish_id", ""),
        ("members", "role", "owner"),
    ],
)
def test_the_model_and_the_database_both_refuse(kind, field, value, records):
    setattr(records[kind], field, value)
    with pytest.raises(ValidationError):
        records[kind].full_clean()
    with pytest.raises(IntegrityError), transaction.atomic():
        records[kind].save()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("tags", "tag-life", "outages")])
def test_a_second_copy_is_refused(kind, records):
    copy = records[kind]
    copy.pk, copy._state.adding = None, True
    with pytest.raises(ValidationError, match="already"):
        copy.full_clean()
    with pytest.raises(IntegrityError), transaction.atomic():
        copy.save()


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("species", "a\x00"),
        ("mass_g", float("nan")),
        ("mass_g", 1e300),
        ("tag_life_days", 1e9),
        ("covariates", {"a": 10**400}),
        ("covariates", {"a": True}),
        ("covariates", {" ": 1}),
        ("recovered_time", MAY.replace(year=9999)),
    ],
)
def test_a_value_that_cannot_be_used_is_refused_by_field(field, value, records):
    setattr(records["fish"], field, value)
    with pytest.raises(ValidationError) as refusal:
        records["fish"].full_clean()
    assert list(refusal.value.message_dict) == [field]


def test_a_record_stays_in_its_study_and_points_only_into_it(records, other, other_records):
    records["rivers"].study = other
    with pytest.raises(ValidationError, match="another study"):
        records["rivers"].full_clean()
    records["fish"].tag = other_records["tags"]
    with pytest.raises(ValidationError, match="from this study"):
        records["fish"].full_clean()


def test_reaches_make_no_loop(study, records):
    sea = Line.objects.create(study=study, name="Sea")
    Reach(study=study, start=records["lines"], end=sea).validate_and_save()
    with pytest.raises(ValidationError, match="loop"):
        Reach(study=study, start=sea, end=records["lines"]).full_clean()


def test_a_receiver_may_be_moved_at_the_moment_that_it_is_lifted(study, records):
    moved = Deployment(study=study, receiver=records["receivers"], station=records["stations"], start=JUNE)
    moved.full_clean()
    moved.start -= timedelta(seconds=1)
    with pytest.raises(ValidationError, match="already at"):
        moved.full_clean()


def test_a_tag_goes_into_a_second_fish_only_after_its_recovery(study, records):
    first = records["fish"]
    later = study.release_groups.create(
        name="Late", river=records["rivers"], release_site=records["release-sites"], release_time=JUNE
    )
    second = Fish(study=study, fish_id="2", tag=first.tag, release_group=later)
    with pytest.raises(ValidationError, match="still in fish"):
        second.validate_and_save()
    first.recovered_time = JUNE
    first.validate_and_save()
    second.validate_and_save()
    later.release_time -= timedelta(days=1)
    with pytest.raises(ValidationError, match="still in fish"):
        later.full_clean()


def test_a_placeholder_takes_its_role_and_keeps_its_position(study):
    place = Place.objects.create(study=study, name="Weir", latitude=55, longitude=-6)
    ReleaseSite(study=study, name="Weir").validate_and_save()
    assert study.places.values_list("pk", "is_line", "is_release_site", "latitude").get() == (
        place.pk,
        False,
        True,
        55,
    )


def test_a_role_that_is_in_use_stays_while_the_other_may_go(study, records):
    ReleaseSite(study=study, name="Zed line").validate_and_save()
    with pytest.raises(ValidationError, match="1 reach and 1 silent line and 1 station"):
        Line.objects.get(name="Zed line").validate_and_delete()
    ReleaseSite.objects.get(name="Zed line").validate_and_delete()
    assert Station.objects.get().line.is_line


def test_an_inactive_manager_does_not_count_as_one(study, users):
    study.members.filter(role="analyst").update(role="manager")
    users["analyst"].is_active = False
    users["analyst"].save()
    with pytest.raises(ValidationError, match="last manager"):
        study.members.get(user=users["manager"]).validate_and_delete()
