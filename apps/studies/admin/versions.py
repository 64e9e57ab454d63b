"""Stored versions of records, merged by time and put into words."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.core.paginator import Paginator
from django.db.models import Field, QuerySet, Value

from apps.studies import models
from apps.studies.models import Study
from apps.studies.times import zoned

VERSIONS_PER_PAGE = 50
ACTIONS = {"added": "+", "changed": "~", "deleted": "-"}
KINDS: dict[str, Any] = {
    str(model._meta.verbose_name): model
    for model in (
        *(models.Deployment, models.Outage, models.Receiver, models.Station, models.SilentLine),
        *(models.Fish, models.Tag, models.TagCode, models.ReleaseGroup),
        *(models.River, models.Place, models.Reach, models.ReachEvent, models.Condition),
        *(models.Member, Study),
    )
}


def versions_in(model: Any, studies: list[Study]) -> QuerySet:
    owner = "id" if model is Study else "study_id"
    return model.history.filter(**{f"{owner}__in": [study.pk for study in studies]})


def page_of_changes(tables: list[QuerySet], studies: list[Study], number: str | None) -> dict[str, Any]:
    """A page of the versions in several tables, newest first."""
    first, *others = (
        versions.order_by().annotate(table=Value(at)).values_list("history_date", "history_id", "table")
        for at, versions in enumerate(tables)
    )
    merged = first.union(*others, all=True).order_by("-history_date", "-history_id")
    page = Paginator(merged, VERSIONS_PER_PAGE).get_page(number)
    found = {
        at: tables[at].select_related("history_user").in_bulk([key for _, key, table in page if table == at])
        for at in {table for *_, table in page}
    }
    by_key = {study.pk: study for study in studies}
    versions = [found[table][key] for _, key, table in page]
    return {
        "page": page,
        "several_studies": len(studies) > 1,
        "changes": [describe_version(each, by_key[getattr(each, "study_id", each.id)]) for each in versions],
    }


def describe_version(version: Any, study: Study) -> dict[str, Any]:
    return {
        "when": zoned(version.history_date, study.zone),
        "who": version.history_user,
        "study": study,
        "action": version.get_history_type_display().replace("Created", "Added"),
        "what": f"{version.instance_type._meta.verbose_name} {_name(version)}",
        "values": list(_values(version, study)),
        "note": version.history_change_reason,
    }


def _values(version: Any, study: Study) -> Iterator[tuple[str, str]]:
    previous = version.prev_record if version.history_type == "~" else None
    for field in version.tracked_fields:
        if field.name in ("id", "study"):
            continue
        if previous is None:
            if getattr(version, field.attname) is not False and (new := _value(version, field, study)):
                yield field.verbose_name, new
        elif getattr(previous, field.attname) != getattr(version, field.attname):
            old, new = (_value(each, field, study) or "–" for each in (previous, version))
            yield field.verbose_name, f"{old} → {new}"


def _name(version: Any) -> str:
    try:
        return str(version.instance)
    except ObjectDoesNotExist:  # its name is made from a record that has since been deleted
        return f"no. {version.id}"


def _value(version: Any, field: Field, study: Study) -> str:
    try:
        value = getattr(version, field.name)
    except ObjectDoesNotExist:
        return f"no. {getattr(version, field.attname)} (deleted)"
    if isinstance(value, datetime):
        return zoned(value, study.zone)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value in (None, {}) else str(value)
