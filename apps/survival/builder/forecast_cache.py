"""A forecast can take seconds. One is made at a time, each is kept, and a superseded one is never begun."""

from threading import Lock
from typing import Any
from uuid import uuid4

from django.core.cache import cache

from apps.ingest.models import Upload
from apps.studies.models import Study
from apps.survival.builder.forecast import Forecast, forecast
from apps.survival.engine import MissingValues, digest_of, parse_spec
from apps.survival.fits.study_data import check_thresholds, screened_data
from apps.survival.fits.uploaded import uploaded_data
from smoltweb.common.errors import Refusal

KEPT_SECONDS = 3600
LOOK_EVERY_SECONDS = 0.05
WORKING = Lock()


def known_forecast(study: Study, upload: Upload | None, spec: Any) -> Forecast | None:
    known: Forecast | None = cache.get(_key(study, upload, spec))
    return known


def latest_forecast(study: Study, upload: Upload | None, spec: Any, page: str) -> Forecast | None:
    """None if the same page asks for another while this one waits its turn."""
    ticket, latest = uuid4().hex, f"builder-latest:{digest_of(page)}"
    cache.set(latest, ticket, KEPT_SECONDS)
    while not WORKING.acquire(timeout=LOOK_EVERY_SECONDS):
        if cache.get(latest, ticket) != ticket:
            return None
    try:
        if cache.get(latest, ticket) != ticket:
            return None
        return cache.get_or_set(_key(study, upload, spec), lambda: _made(study, upload, spec), KEPT_SECONDS)
    finally:
        WORKING.release()


def _made(study: Study, upload: Upload | None, spec: Any) -> Forecast:
    try:
        if upload:
            return forecast(uploaded_data(upload, parse_spec(spec).coding), spec)
        check_thresholds(study, spec)
        return forecast(screened_data(study, spec)[0], spec)
    except Refusal as refusal:
        return Forecast(refusal=str(refusal), lacks_values=isinstance(refusal, MissingValues))


def _key(study: Study, upload: Upload | None, spec: Any) -> str:
    return f"builder-forecast:{study.pk}:{study.revision}:{upload and upload.pk}:{digest_of(spec)}"
