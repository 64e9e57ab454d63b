"""What mended sheets have left behind."""

from collections.abc import Iterator

from django.urls import reverse

from apps.dashboard.health.findings import Finding
from apps.ingest.versions.settling import unsettled, waiting_in_words
from apps.studies.models import Study


def left_behind(study: Study) -> Iterator[Finding]:
    for upload in unsettled(study):
        if words := waiting_in_words(upload):
            page = reverse("upload-leftovers", args=[study.slug, upload.pk])
            yield Finding(upload.name, f"It no longer holds {words}.", {"Remove or keep": page})
