"""What a fish is called in lists and histories. Fish of different years may share an ID, never a label."""

import json
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from datetime import datetime
from typing import Any, TypeVar

from django.db.models import Q, QuerySet

from apps.studies.models.study import Study
from smoltweb.queries.row_text import rows_as_json

Key = TypeVar("Key", bound=Hashable)
Labelled = TypeVar("Labelled", bound=Any)


def release_year(study: Study, released: datetime) -> int:
    return released.astimezone(study.zone).year


def labels_of(fish: Mapping[Key, tuple[str, datetime]], study: Study) -> dict[Key, str]:
    """From each one's ID and release. The earliest of an ID keeps it, and a later one is `F1 (2025)`."""
    labels = {key: name for key, (name, _) in fish.items()}
    uses, taken, seen = Counter(labels.values()), set(labels.values()), set()
    for key in sorted((key for key, name in labels.items() if uses[name] > 1), key=fish.__getitem__):
        name, released = fish[key]
        if name in seen:
            year, count = release_year(study, released), 1
            labels[key] = f"{name} ({year})"
            while labels[key] in taken:  # as some fish's own ID
                count += 1
                labels[key] = f"{name} ({year}, {count})"
            taken.add(labels[key])
        seen.add(name)
    return labels


def fish_labels(study: Study) -> dict[int, str]:
    """By key, for all the study's fish."""
    names = dict(json.loads(rows_as_json(study.fish.values_list("pk", "fish_id"))))
    return names if len(set(names.values())) == len(names) else _labels_among(study.fish.all(), study)


def fish_keys(study: Study) -> dict[str, int]:
    """By label."""
    return {label: key for key, label in fish_labels(study).items()}


def label_of(fish: Any) -> str:
    namesakes = type(fish).objects.filter(study=fish.study_id, fish_id=fish.fish_id)
    if not fish.pk or not namesakes.exclude(pk=fish.pk).exists():
        return fish.fish_id
    return _labels_among(_alike(fish.study, fish.fish_id), fish.study).get(fish.pk, fish.fish_id)


def with_labels(fish: Iterable[Labelled]) -> list[Labelled]:
    """The same fish, whose labels then cost no query each."""
    fish, by_study = list(fish), {}
    for each in fish:
        if each.study_id not in by_study:
            by_study[each.study_id] = fish_labels(each.study)
        each.label = by_study[each.study_id].get(each.pk, each.fish_id)
    return fish


def fish_called(study: Study, text: str) -> Any:
    """The fish with this label, or None. The earliest of an ID also answers to that ID with its year."""
    names = [text, text.rpartition(" (")[0]]
    if not (found := list(study.fish.filter(fish_id__in=names).select_related("release_group"))):
        return None
    for each in found:
        if each.label == text:
            return each
    dated = (each for each in found if f"{each.fish_id} ({release_year(study, each.release_time)})" == text)
    return next(dated, None)


def _alike(study: Study, name: str) -> QuerySet:
    """The fish of this ID, and those whose IDs could be taken for their labels."""
    return study.fish.filter(Q(fish_id=name) | Q(fish_id__startswith=f"{name} ("))


def _labels_among(fish: QuerySet, study: Study) -> dict[int, str]:
    rows = fish.values_list("pk", "fish_id", "release_group__release_time")
    return labels_of({key: (name, released) for key, name, released in rows}, study)
