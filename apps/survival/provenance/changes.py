"""What has changed since a fit froze its data. The page and the API both ask here."""

from typing import Any

from django.core.cache import cache
from django.urls import reverse

from apps.studies.models import Study
from apps.studies.models.labels import fish_keys
from apps.survival.engine import FitData
from apps.survival.fits.study_data import present_data
from apps.survival.models import Fit
from apps.survival.provenance.differences import counted_by_kind, fish_differences, river_differences
from apps.survival.provenance.events import TITLES, events_since
from smoltweb.common.errors import Refusal

MOST_FISH, MOST_OF_THE_RIVER = 100, 30
CACHED_SECONDS = 3600


def changes_since(fit: Fit) -> dict[str, Any]:
    key = f"fit-changes:{fit.pk}:{fit.data_digest}:{fit.study.revision}"
    return cache.get_or_set(key, lambda: _changes(fit), CACHED_SECONDS) or {}


def fish_addresses(study: Study, names: list[str]) -> dict[str, str]:
    """The pages of those that the study still has."""
    keys = fish_keys(study)
    return {name: reverse("fish-track", args=[study.slug, keys[name]]) for name in names if name in keys}


def _changes(fit: Fit) -> dict[str, Any]:
    study, since = fit.study, fit.job.created
    events = {kind: {"count": 0, "latest": []} for kind in TITLES}
    river: list[str] = []
    fish: list[dict[str, Any]] = []
    problem = None
    if stale := fit.is_stale:
        events = events_since(study, since)
        try:
            then, now = FitData.from_json(fit.data), present_data(study, fit.spec_of_data)
            river, fish = river_differences(then, now), fish_differences(then, now)
        except Refusal as refusal:
            problem = f"This model can no longer be given the study’s data. {refusal}"
    addresses = fish_addresses(study, [row["fish_id"] for row in fish[:MOST_FISH]])
    return {
        "stale": stale,
        "since": since,
        "problem": problem,
        **events,
        "river": {"count": len(river), "listed": river[:MOST_OF_THE_RIVER]},
        "fish": {
            "count": len(fish),
            "counts": counted_by_kind(fish),
            "listed": [row | {"url": addresses.get(row["fish_id"])} for row in fish[:MOST_FISH]],
        },
    }
