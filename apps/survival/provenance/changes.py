"""What has changed since a fit froze its data. The page and the API both ask here."""

from dataclasses import replace
from typing import Any

from django.core.cache import cache
from django.urls import reverse

from apps.studies.models import Study
from apps.studies.models.labels import fish_keys, fish_labels, release_year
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


def _fish_addresses(study: Study, names: list[str]) -> dict[str, str]:
    """The pages of those that the study still has."""
    keys = fish_keys(study)
    return {name: reverse("fish-track", args=[study.slug, keys[name]]) for name in names if name in keys}


def fitted_fish_addresses(fit: Fit, names: list[str]) -> dict[str, str]:
    """By the names that the fit has for them."""
    labels = _labels_now(fit) if fit.revision != fit.study.revision else {}
    found = _fish_addresses(fit.study, [labels.get(name, name) for name in names])
    return {name: found[label] for name in names if (label := labels.get(name, name)) in found}


def _labels_now(fit: Fit) -> dict[str, str]:
    """For the fit's fish that now go by another label, as a later year's do once an earlier one arrives."""
    study = fit.study
    rows = study.fish.values_list("pk", "fish_id", "release_group__release_time")
    labels = fish_labels(study)
    present = {
        (name, str(release_year(study, released))): labels.get(key, name) for key, name, released in rows
    }
    found = {}
    for animal in FitData.from_json(fit.data).animals:
        names, year = (animal.name, animal.name.rpartition(" (")[0]), animal.released[:4]
        label = next(filter(None, (present.get((name, year)) for name in names)), animal.name)
        if label != animal.name:
            found[animal.name] = label
    return found


def _relabelled(data: FitData, labels: dict[str, str]) -> FitData:
    animals = tuple(
        replace(each, name=labels[each.name]) if each.name in labels else each for each in data.animals
    )
    if not data.screening:
        return replace(data, animals=animals)
    eaten = {labels.get(name, name): lines for name, lines in data.screening.in_predators.items()}
    return replace(data, animals=animals, screening=replace(data.screening, in_predators=eaten))


def _changes(fit: Fit) -> dict[str, Any]:
    study, since = fit.study, fit.job.created
    events = {kind: {"count": 0, "latest": []} for kind in TITLES}
    river: list[str] = []
    fish: list[dict[str, Any]] = []
    problem = None
    if stale := fit.is_stale:
        events = events_since(study, since)
        try:
            then = _relabelled(FitData.from_json(fit.data), _labels_now(fit))
            now = present_data(study, fit.spec_of_data)
            river, fish = river_differences(then, now), fish_differences(then, now)
        except Refusal as refusal:
            problem = f"This model can no longer be given the study’s data. {refusal}"
    addresses = _fish_addresses(study, [row["fish_id"] for row in fish[:MOST_FISH]])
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
