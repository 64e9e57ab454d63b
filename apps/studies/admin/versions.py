"""Stored versions of records, merged by time and put into words."""

from collections.abc import Iterator
from datetime import datetime
from itertools import product
from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.core.paginator import Paginator
from django.db.models import F, Field, OuterRef, QuerySet, Subquery, Value, prefetch_related_objects

from apps.studies import models
from apps.studies.models import Fish, Study
from apps.studies.models.history import Caused
from apps.studies.models.labels import with_labels
from apps.studies.times import zoned

States = tuple[Any, Any]  # a record as a version has it and, for a change, as it was before

VERSIONS_PER_PAGE = 50
ACTIONS = {"added": "+", "changed": "~", "deleted": "-"}
KINDS: dict[str, Any] = {
    str(model._meta.verbose_name): model
    for model in (
        *(models.Deployment, models.Outage, models.Receiver, models.Station, models.SilentLine),
        *(models.Fish, models.Tag, models.TagCode, models.TestTag, models.ReleaseGroup),
        *(models.River, models.Place, models.Reach, models.ReachEvent, models.Condition),
        *(models.Member, Study),
    )
}
# What a record's name is made from.
NAMED_BY: dict[Any, list[str]] = {
    models.Tag: ["codes"],
    models.ReleaseGroup: ["study", "release_site"],
    models.Reach: ["start", "end"],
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
        at: _read(tables[at], [key for _, key, table in page if table == at])
        for at in {table for *_, table in page}
    }
    by_key = {study.pk: study for study in studies}
    versions = [found[table][key] for _, key, table in page]
    return {
        "page": page,
        "several_studies": len(studies) > 1,
        "changes": [
            describe_version(each, by_key[getattr(each, "study_id", each.id)], states)
            for each, states in versions
        ],
    }


def _read(table: QuerySet, keys: list[int]) -> dict[int, tuple[Any, States]]:
    """Each version with its states, in as many queries for fifty as for one."""
    every = table.model.objects
    earlier = every.filter(id=OuterRef("id"), history_date__lt=OuterRef("history_date"))
    latest = Subquery(earlier.order_by("-history_date", "-history_id").values("history_id")[:1])
    if issubclass(table.model, Caused):
        table = table.annotate(upload_name=F("history_upload__name"))
    versions = table.select_related("history_user").annotate(earlier=latest).in_bulk(keys)
    before = every.in_bulk([each.earlier for each in versions.values() if each.history_type == "~"])
    records = {key: each.instance for key, each in (before | versions).items()}
    _fetch_related(list(records.values()))
    return {
        key: (each, (records[key], records.get(each.earlier) if each.history_type == "~" else None))
        for key, each in versions.items()
    }


def _fetch_related(records: list[Any]) -> None:
    if not records:
        return
    kind = type(records[0])
    links = [field for field in kind._meta.concrete_fields if field.is_relation]
    further = [f"{link.name}__{name}" for link in links for name in NAMED_BY.get(link.related_model, ())]
    prefetch_related_objects(records, *(link.name for link in links), *further, *NAMED_BY.get(kind, ()))
    if kind is Fish:
        with_labels(records)
    for record, link in product(records, links):
        if getattr(record, link.attname) is not None and link.get_cached_value(record) is None:
            link.delete_cached_value(record)  # so that it is known as deleted, and not as left empty


def describe_version(version: Any, study: Study, states: States | None = None) -> dict[str, Any]:
    states = states or (version.instance, version.prev_record if version.history_type == "~" else None)
    return {
        "when": zoned(version.history_date, study.zone),
        "who": version.history_user,
        "study": study,
        "action": version.get_history_type_display().replace("Created", "Added"),
        "what": f"{version.instance_type._meta.verbose_name} {_name(states[0])}",
        "values": list(_values(version, states, study)),
        "note": _note(version),
    }


def _note(version: Any) -> str | None:
    if not getattr(version, "history_cause", None):
        return version.history_change_reason
    cause = version.get_history_cause_display().lower()
    return f"{cause} {version.history_upload_id}: {version.upload_name or version.history_change_reason}"


def _values(version: Any, states: States, study: Study) -> Iterator[tuple[str, str]]:
    record, previous = states
    for field in version.tracked_fields:
        if field.name in ("id", "study"):
            continue
        if previous is None:
            if getattr(record, field.attname) is not False and (new := _value(record, field, study)):
                yield field.verbose_name, new
        elif getattr(previous, field.attname) != getattr(record, field.attname):
            old, new = (_value(each, field, study) or "–" for each in (previous, record))
            yield field.verbose_name, f"{old} → {new}"


def _name(record: Any) -> str:
    try:
        return str(record)
    except ObjectDoesNotExist:  # its name is made from a record that has since been deleted
        return f"no. {record.pk}"


def _value(record: Any, field: Field, study: Study) -> str:
    try:
        value = getattr(record, field.name)
    except ObjectDoesNotExist:
        return f"no. {getattr(record, field.attname)} (deleted)"
    if isinstance(value, datetime):
        return zoned(value, study.zone)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value in (None, {}) else str(value)
