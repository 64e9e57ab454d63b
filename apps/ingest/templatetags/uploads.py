from typing import Any

from django import template
from django.http import HttpRequest

from apps.studies.models import Study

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


@register.inclusion_tag("ingest/dropzone/zone.html")
def drop_zone(request: HttpRequest, study: Study, form: Any = None) -> dict[str, Any]:
    from apps.ingest.uploads.dropzone.views import (
        zone_context,  # every command loads this file, and few need readers
    )

    return zone_context(request, study, form)
