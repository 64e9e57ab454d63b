from datetime import datetime
from typing import Any

from django import template
from django.http import HttpRequest
from django.utils.dateparse import parse_datetime

from apps.ingest import wording
from apps.ingest.models import Upload
from apps.ingest.uploads.dropzone.held import held_context, is_edit
from apps.studies.models import Study, fields

register = template.Library()

KINDS = {
    "tags": "Tag details",
    "receivers": "Receiver details",
    "workbook": "Several sheets",
    "stations": "Stations and lines",
    "fish": "Tagged fish",
    "reaches": "Reaches",
    "distances": "Distances between stations",
    "deployments": "Receiver deployments",
    "reach_events": "Events at reaches",
    "tag_life": "A tag-life test",
    "environment": "Daily river conditions",
    "archive": "A zip of files",
    "detections": "Detections",
    "events": "A receiver’s event log",
    "histories": "Capture histories",
}


@register.filter
def in_words(kind: str | None) -> str:
    return KINDS.get(kind, kind.replace("_", " ").capitalize()) if kind else "Not recognised"


register.filter(wording.field_in_words)
register.filter(wording.value_in_words)
register.filter(wording.without_flags)


@register.filter
def as_time(text: str | None) -> datetime | None:
    return parse_datetime(text or "")


@register.filter
def edits_first(changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(changes, key=lambda change: not is_edit(change))


@register.inclusion_tag("ingest/undo_names.html")
def named_records(counts: dict[str, int], names: dict[str, list[str]] | None) -> dict[str, Any]:
    """An undo by 0.2.0 kept no names."""
    listed = ((kind, count, (names or {}).get(kind, [])) for kind, count in counts.items())
    return {"kinds": [(kind, count, own, count - len(own)) for kind, count, own in listed]}


@register.simple_tag
def zone_names() -> list[str]:
    return fields.zone_names()


@register.inclusion_tag("ingest/dropzone/held.html", takes_context=True)
def held_file(context: Any, upload: Upload, may_answer: bool, in_recent: bool = False) -> dict[str, Any]:
    shown = {"study": upload.study, "upload": upload, "may_answer": may_answer, "in_recent": in_recent}
    return shown | held_context(upload) | {"request": context.get("request")}


@register.inclusion_tag("ingest/dropzone/zone.html")
def drop_zone(request: HttpRequest, study: Study, form: Any = None) -> dict[str, Any]:
    from apps.ingest.uploads.dropzone.views import (
        zone_context,  # every command loads this file, and few need readers
    )

    return zone_context(request, study, form)
